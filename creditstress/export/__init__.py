"""A release's tables as a workbook, or as CSV or Parquet files."""
