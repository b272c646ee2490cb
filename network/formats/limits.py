"""How large a network file may be. The manual states the same figures."""

from network.errors import InputError

MAX_BUSES = 100_000
MAX_BRANCHES = 200_000
MAX_TABLE_BYTES = 20_000_000  # CSV
MAX_CASE_BYTES = 50_000_000  # MATPOWER, and workbooks as stored
MAX_JSON_BYTES = 200_000_000  # SimBench nets carry a year of profiles
MAX_UNPACKED_BYTES = 200_000_000  # workbooks and .mat files are compressed
MAX_CELLS = 3_000_000  # of a CSV file or a workbook
MAX_NUMBERS = 6_000_000  # of a MATPOWER case
MAX_SCRIPT_BYTES = 500_000_000  # all the files of an OpenDSS script, with its load shapes
MAX_SCRIPT_FILES = 50_000  # each counts as often as it is read
MAX_SCRIPT_DEPTH = 30  # of files that redirect to others
MAX_SCRIPT_SECONDS = 120.0
MAX_SCRIPT_MEMORY_BYTES = 4_000_000_000
MAX_FAULTS = 20


def check_size(origin: object, buses: int, branches: int) -> None:
    for count, limit, what in ((buses, MAX_BUSES, "buses"), (branches, MAX_BRANCHES, "branches")):
        if count > limit:
            raise InputError(f"{origin}: has more than the limit of {limit:,} {what}")
