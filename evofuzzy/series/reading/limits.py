"""How much the reader takes. Each limit lies well above ten years of readings by the minute."""

FILE_BYTES = 2 * 2**30
UNPACKED_BYTES = 2 * 2**30
# Tables of measurements shrink 5 to 50 times. Small files may shrink as much as they like.
PACKING_RATIO = 300
FREELY_PACKED_BYTES = 32 * 2**20
ARCHIVE_DEPTH = 3
ARCHIVE_MEMBERS = 20_000
COLUMNS = 20_000
ROWS = 50_000_000
WORKBOOK_CELLS = 50_000_000
JSON_CHARACTERS = 512 * 2**20
GRID_STEPS = 20_000_000
FIRST_YEAR, LAST_YEAR = 1900, 2199
SERIES = 100_000
