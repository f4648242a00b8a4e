"""One module per stage. Each has `steps(settings)`, and is found by being here."""
