"""The largest inputs that are accepted. Below them, no sum of milliseconds can overflow."""

MAX_FILE_BYTES = 128 * 2**20  # also once unpacked
MAX_TABLE_BYTES = 256 * 2**20  # a file that may hold many days
MAX_WORKBOOK_BYTES = 1024 * 2**20  # once unpacked
MAX_ROWS = 2**20  # of a table, as of a spreadsheet
MAX_CELLS = 30_000_000  # a sheet's rows times its columns
MAX_NESTING = 32
MAX_JOBS = 200_000  # a day
MAX_MACHINES = 500
MAX_BREAKS = 10_000  # a machine
MAX_SETUP_RULES = 32
MAX_ALLOWED_RULES = 1_000
MAX_MATRIX_VALUES = 4_000  # attribute values that one rule's matrix names and jobs use
MAX_SECONDS = 10**10  # any one date or duration; Unix times fit
MAX_HORIZON_SECONDS = 10**12  # all jobs in a row on the slowest machine; a float still holds its milliseconds
MAX_SPEED = 10**6
MAX_WEIGHT = 10**9
