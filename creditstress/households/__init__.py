"""The Household Risk Assessment Model of Technical Report 113, section 3.1."""
