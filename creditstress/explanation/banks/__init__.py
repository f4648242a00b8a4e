"""A capital ratio of the full bank block, taken apart."""
