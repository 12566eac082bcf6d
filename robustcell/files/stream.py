"""A long text file, read in blocks of rows so that it is never held whole."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, cast

from robustcell.files.encodings import code_page, decoded, unicode_encoding
from robustcell.files.limits import opened
from robustcell.files.text import DECLARED_DELIMITER, likeliest_delimiter, long_cells, open_quote
from robustcell.uncertainty.errors import InputError

MOST_STREAMED_BYTES = 2_000_000_000
MOST_STREAMED_ROWS = 5_000_000
BLOCK_ROWS = 5_000
_BLOCK_BYTES = 2**20


class StreamedText:
    """Cells keep their spaces: one that begins with a space may be the rest of a name with a comma in it."""

    def __init__(self, path: Path, words: Collection[str], encoding: str | None = None) -> None:
        """`words` are folded names that a header may hold, which help to tell the delimiter."""
        self.path = path
        start, foreign = self._scan()
        self.encoding = (None if foreign else unicode_encoding(start)) or encoding or code_page([foreign])
        self.note = decoded(path.name, foreign, self.encoding)[1] if foreign else ""
        self.note = self.note.replace("in the setting encoding", "as `encoding` in the recipe")
        text = start.decode(self.encoding, "ignore").lstrip("\ufeff")
        self.declared = DECLARED_DELIMITER.match(text)
        with long_cells():
            self.delimiter = self.declared[1] if self.declared else likeliest_delimiter(text, words, "|\t;,")
        self._spaced = bool(re.search(f'{re.escape(self.delimiter)} +"', text))

    def _scan(self) -> tuple[bytes, bytes]:
        """The first bytes, and the first block that is not Unicode, if there is one."""
        with opened(self.path) as file:
            start = block = file.read(_BLOCK_BYTES)
            foreign, size, lines = b"", self.path.stat().st_size, 0
            is_wide = b"\0" in start[:400] and unicode_encoding(start) not in (None, "utf-8")
            while block and max(size, file.tell()) <= MOST_STREAMED_BYTES and lines <= MOST_STREAMED_ROWS:
                block += file.readline(_BLOCK_BYTES)
                lines += block.count(b"\n")
                if not (foreign or is_wide or _is_utf8(block)):
                    foreign = block.removeprefix(codecs.BOM_UTF8)
                block = file.read(_BLOCK_BYTES)
        if block or lines > MOST_STREAMED_ROWS + 1:
            raise InputError(
                f"{self.path.name} is past the limit of {MOST_STREAMED_ROWS:,} rows or "
                f"{MOST_STREAMED_BYTES // 10**6:,} MB. Export a shorter time, or split it into several files."
            )
        start = start[:100_000]
        return (start if is_wide else start.decode(errors="ignore").encode()), foreign

    def blocks(self) -> Iterator[list[list[str]]]:
        with opened(self.path) as file, long_cells():
            encoding = "utf-8-sig" if self.encoding == "utf-8" else self.encoding
            text = io.TextIOWrapper(cast(BinaryIO, file), encoding, newline="")
            reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=self._spaced)
            rows = lines = 0
            try:
                while block := list(islice(reader, BLOCK_ROWS)):
                    if reader.line_num - lines > len(block):
                        self._check_quotes(block, rows)
                    if self.declared and not rows:
                        block[0] = []
                    rows, lines = rows + len(block), reader.line_num
                    yield block
            except (UnicodeError, csv.Error):
                raise InputError(
                    f"{self.path.name} is not text in {self.encoding} after row {rows:,}. "
                    "Save it as 'CSV UTF-8'."
                ) from None

    def _check_quotes(self, block: list[list[str]], before: int) -> None:
        """A remark may run over several lines, but a quote that is left open swallows whole rows."""
        delimiters = max(1, min(map(len, filter(None, block[-2:])), default=0) - 1, len(block[0]) - 1)
        for number, row in enumerate(block, before + 1):
            for cell in row:
                if any(line.count(self.delimiter) >= delimiters for line in cell.splitlines()[1:]):
                    raise open_quote(self.path.name, number)


def _is_utf8(block: bytes) -> bool:
    try:
        block.decode()
    except UnicodeDecodeError:
        return False
    return b"\0" not in block.rstrip(b"\0")
