"""The most that a file may hold. Each is well above real use; docs/inputs.md lists them."""

MEGABYTE = 10**6
GIGABYTE = 10**9

FILE_BYTES = 200 * GIGABYTE
LINE_BYTES = 4 * MEGABYTE
COLUMNS = 16_384
# What has to fit in memory: a sheet of a workbook, a JSON or XML file, and the rows of one file.
SHEET_CELLS = 30_000_000
# Up to the first figure a sheet may be nearly empty; beyond it, one cell in so many is filled.
ALWAYS_READ_CELLS = 1_000_000
CELLS_PER_FILLED_CELL = 50
WORKBOOK_BYTES = 2 * GIGABYTE
DOCUMENT_BYTES = 200 * MEGABYTE
ROWS = 50_000_000
# Up to the first figure anything may be unpacked; beyond it, so many times the packed size.
ALWAYS_UNPACKED_BYTES = 50 * MEGABYTE
COMPRESSION_RATIO = 250
ARCHIVE_MEMBERS = 2_000
ARCHIVE_DEPTH = 3
DOCUMENT_DEPTH = 50
# The header must be among a sheet's first rows.
HEADER_ROWS = 2_000
