"""Credit stress testing: the models, readers and tables, with no orchestration."""
