"""The demo's optional blocks: each module has `SETTINGS` and `files(world)`."""
