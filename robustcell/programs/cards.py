"""The lines of a program's file, and faults that name them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from robustcell.files.limits import LARGEST_NUMBER, MOST_BYTES, opened
from robustcell.uncertainty.errors import InputError

T = TypeVar("T")
INFINITE = 1e20  # solvers write no bound as this, or more
FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))


def text_lines(path: Path) -> list[str]:
    with opened(path) as file:
        content = b"" if path.stat().st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
    if max(len(content), path.stat().st_size) > MOST_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {MOST_BYTES // 10**6} MB, unpacked.")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


@dataclass(slots=True)
class Card:
    """A line, or a part of one, split into its words."""

    file: str
    line: int
    words: list[str]
    is_heading: bool = False

    def fault(self, text: str) -> InputError:
        return InputError(f"{self.file}, line {self.line}: {text}")

    def number(self, word: str, may_be_infinite: bool = False) -> float:
        try:
            number = float(word)
        except ValueError:
            try:
                number = float(word.upper().replace("D", "E"))  # Fortran's exponent
            except ValueError:
                number = math.nan
        if abs(number) <= LARGEST_NUMBER:
            return number
        if math.isnan(number):
            raise self.fault(f"{quoted(word)} stands where a number should. Write it as 1.5 or 2e3.")
        if may_be_infinite and abs(number) >= INFINITE:
            return math.copysign(math.inf, number)
        raise self.fault(f"{word[:40]} is past the limit of {LARGEST_NUMBER:g}. Choose larger units.")

    def find(self, name: str, among: Mapping[str, T], what: str) -> T:
        if name not in among:
            raise self.fault(f"there is no {what} {quoted(name)}. Declare it first, or mend the name.")
        return among[name]

    def expect(self, *counts: int, form: str) -> None:
        if len(self.words) not in counts:
            raise self.fault(f"this line has {len(self.words)} fields. Write it as: {form}.")


def quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")


def cards(file: str, lines: list[str], fixed: bool = False) -> Iterator[Card]:
    """Those before ENDATA. In the `fixed` format fields are told by position, so a name may hold spaces."""
    last = 1
    for number, line in enumerate(lines, 1):
        if line[:1] == "*" or not (words := line.split()):
            continue
        is_heading, last = not line[0].isspace(), number
        if words[0].upper() == "ENDATA":
            return
        if fixed and not is_heading:
            words = [word for start, end in FIXED_FIELDS if (word := line[start:end].strip())] or words
        yield Card(file, number, words, is_heading)
    raise Card(file, last, []).fault("the file ends without ENDATA. Is it cut short? Copy it again.")
