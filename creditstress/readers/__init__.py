"""From files as people write them to typed rows."""
