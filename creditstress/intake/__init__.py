"""From rows as filed to the rows that count: restatements, corrections and their checks."""
