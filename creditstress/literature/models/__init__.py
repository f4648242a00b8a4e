"""The companion papers' models, as challengers."""
