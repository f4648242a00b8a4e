"""How two releases differ, and why the headline moved."""
