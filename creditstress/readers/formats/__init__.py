"""File formats. Each turns bytes into sheets of cells, and knows nothing of what they mean."""
