import pipelines  # noqa: F401  (sets the numerical libraries' threads as a refresh does)
