"""The committee's brief, and the figures that it shares with the short workbook."""
