"""The time-series models of the companion papers."""
