"""Series that are computed from others, and scenarios turned into levels."""
