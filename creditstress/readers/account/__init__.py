"""The third stage: nothing in a file goes unused without being recognised, or reported."""
