"""Text files as people save them: any usual encoding, and commas, semicolons or tabs."""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from robustcell.files.findings import quoted
from robustcell.files.limits import MOST_BYTES, MOST_ROWS, check_extent
from robustcell.files.sheet import Sheet, error_cell, folded, grid
from robustcell.files.writing import unguarded
from robustcell.uncertainty.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 936, 949, 950)]
# Western text has no long run of accented letters, and no sign inside a word.
_NOT_WESTERN = re.compile(
    r"[À-ÿ]{4}|\b[À-ÿ]{3}\b|[^\W\d][¡-¬®-³¶¸-¿\ufffd][^\W\d]|[¡-¿][À-ÿ]|[À-ÿ]{2}[¡-¿]|\ufffd"
)
_ERRORS = re.compile(r"#(REF!|N/A|DIV/0!|VALUE!|NAME\?|NUM!|NULL!|SPILL!|CALC!|BEZUG!|WERT!|NV)")
_DELIMITERS = "\t;,"


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) // 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def code_page(contents: Iterable[bytes]) -> str:
    """The likeliest Windows code page of the files that are not Unicode; one for all, so that ids agree."""
    lines = (line for each in contents if not _unicode_encoding(each) for line in each.splitlines())
    sample = b"\n".join(islice((line for line in lines if not line.isascii()), 300))
    if (own := locale.getencoding()) in _CODE_PAGES and own != "cp1252":
        return own  # what Excel saves on this computer
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", sample)))
    guesses = from_bytes(words, cp_isolation=_CODE_PAGES, threshold=1.0)
    # A few Chinese words also read as Korean, but then with Chinese characters among the syllables.
    likely = (each for each in guesses if each.encoding != "cp949" or not re.search("[一-鿿]", str(each)))
    return next((each.encoding for each in likely), "cp1252")


def decoded(name: str, content: bytes, page: str | None = None) -> tuple[str, str]:
    """The text, and a note if it was not Unicode and so was read in a code page."""
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{name} is a workbook or an archive, not text. Name it .xlsx, or save it as CSV.")
    unicode = _unicode_encoding(content)
    encoding = unicode or page or code_page([content])
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise InputError(f"There is no encoding {quoted(encoding)}. Give one such as cp1250.") from None
    except UnicodeError:
        raise InputError(f"{name} is not text in {encoding}. Save it as 'CSV UTF-8'.") from None
    if not unicode and re.search(r"[\x00-\x08]", text):
        raise InputError(f"{name} is not a text file. Save it as 'CSV UTF-8'.")
    word = None if unicode else re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    if word is None:
        return text, ""
    return text, (
        f"{name} is not UTF-8, and was read as {encoding}, which gives {quoted(word[0])}. "
        "If that is wrong, save it as 'CSV UTF-8', or name its code page in the setting encoding."
    )


def csv_sheet(
    name: str, origin: str, content: bytes, words: Collection[str], page: str | None = None
) -> Sheet:
    """`words` are folded names that a header may hold, which help to tell the delimiter."""
    text, note = decoded(origin, content, page)
    if (lines := text.count("\n")) > MOST_ROWS + 1:
        check_extent(origin, lines, 1)
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    with _long_cells():
        delimiter = declared[1] if declared else _delimiter(text[:100_000], words)
        rows = _rows(origin, text, delimiter)
    if re.search(r"[(\[]", text):
        rows = [_rejoined(row, delimiter) for row in rows] if len({*map(len, rows)} - {0}) > 1 else rows
    cells = grid(origin, rows)
    if re.search(r"['#=]", text):
        cells = [[cell and _meant(cell) for cell in row] for row in cells]
    return Sheet(name, origin, cells, "csv", delimiter, [len(row) for row in rows], note=note)


@contextmanager
def _long_cells() -> Iterator[None]:
    before = csv.field_size_limit(MOST_BYTES)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _reader(text: str, delimiter: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _delimiter(start: str, words: Collection[str]) -> str:
    def fit(delimiter: str) -> tuple[int, float, float]:
        rows = list(islice(filter(None, _reader(start, delimiter)), 60))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return 0, 0, delimiter == ","
        names = max(len({folded(cell[:80]) for cell in row[:60]}.intersection(words)) for row in rows[:30])
        return names * (names > 1), widths.total() / len(rows), max(widths.values()) / len(rows)

    return max(_DELIMITERS, key=fit)


def _rows(origin: str, text: str, delimiter: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, delimiter, strict=True))
    except csv.Error:
        # A space after a closing quote does no harm. A quote left open swallows the rows below it.
        at, rows = len(rows), list(_reader(text, delimiter))
        for position, row in enumerate(rows[at:], at):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise InputError(
                    f'{origin}, row {position + 1}: a quote (") is not closed. Close it.'
                ) from None
    return rows


def _rejoined(row: list[str], delimiter: str) -> list[str]:
    """Put together an uncertain value that was typed without quotes, and so split at its commas."""
    for first, cell in enumerate(row):
        if cell[:1] in ("(", "[") and re.fullmatch(r"[(\[][\d\s.,%+−-]+", cell):
            for last in range(first + 1, min(first + 4, len(row))):
                if re.fullmatch(r"[\d\s.,%+−-]+[)\]]\s*", row[last]):
                    value = f"{delimiter} ".join(row[first : last + 1])
                    return [*row[:first], value, *_rejoined(row[last + 1 :], delimiter)]
    return row


def _meant(cell: str) -> Any:
    if cell[0] == "#" and _ERRORS.fullmatch(cell):
        return error_cell(cell)
    if cell[0] == "=" and re.fullmatch(r'="[^"]+"', cell):  # how exports keep Excel from dropping zeros
        return cell[2:-1]
    return unguarded(cell)
