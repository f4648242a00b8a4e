"""The challengers. Each module has `challengers(settings)`, and is found automatically."""
