"""A project folder's storage: archive, content store, manifests and warehouse."""
