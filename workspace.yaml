# `dagster dev -w workspace.yaml` shows ./demo, or the project in $CREDITSTRESS_PROJECT.
load_from:
  - python_module:
      module_name: pipelines.workspace
      location_name: creditstress
      working_directory: .
