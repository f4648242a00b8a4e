"""Scenario generation: the threshold VAR of Technical Report 113, section 2."""
