"""Sizes past which a user's file is refused. `docs/input-files.md` lists them."""

MAX_BYTES = 512 * 2**20
"""The size of a file, and of what a compressed file unpacks to."""

MAX_STUDY_BYTES = 2**20
MAX_DEPTH = 64
MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 50_000_000
MAX_ARCHIVE_MEMBERS = 1_000
MAX_VERTICES = 20_000_000
