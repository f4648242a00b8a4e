# Read by `dagster dev` in this folder. `creditstress ui` writes its own for each project.
telemetry:
  enabled: false
nux:
  enabled: false
python_logs:
  python_log_level: CRITICAL  # of the console; the UI has every event
