"""The sizes past which input is refused. docs/cases.md states them."""

from __future__ import annotations

import gc
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from robustcell.uncertainty.errors import InputError

MOST_BYTES = 100_000_000  # of one file
MOST_UNPACKED = 250_000_000  # of a workbook, unzipped
MOST_ROWS = 1_000_000  # of one sheet
MOST_CELLS = 10_000_000  # of one sheet: its rows times its columns
LONGEST_ID = 1000
LARGEST_NUMBER = 1e15  # solvers refuse coefficients beyond this


@contextmanager
def in_bulk() -> Iterator[None]:
    """Pause the garbage collector, which would go over every row again and again while they are made."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """A file's bytes, unpacked if its name ends in .gz. A fault in reading them becomes an InputError."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            yield file
    except (gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path.name} is not gzipped, or is cut short. Copy or pack it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def file_bytes(path: Path) -> bytes:
    with opened(path) as file:
        if path.stat().st_size <= MOST_BYTES:
            content = file.read(MOST_BYTES + 1)  # a pipe has no size, and a packed file not its own
            if len(content) <= MOST_BYTES:
                return content
    raise InputError(f"{path.name} is larger than the limit of {MOST_BYTES // 10**6} MB. Keep only the case.")


def check_extent(origin: str, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{origin} reaches to row {rows:,} and column {columns:,}; the limit is {MOST_ROWS:,} rows and "
            f"{MOST_CELLS:,} cells. Delete any stray cells far from the table."
        )
