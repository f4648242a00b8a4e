"""The second stage: the cells of an outlined table as typed rows."""
