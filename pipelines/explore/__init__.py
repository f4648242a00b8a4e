"""The what-if page: a form, and the results that answer it."""
