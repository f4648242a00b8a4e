# Read by `dagster dev` in this folder. `creditstress ui` writes its own for each project.
telemetry:
  enabled: false
nux:
  enabled: false
