"""Read MPS, in the free or the fixed format."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from robustcell.files.limits import in_bulk
from robustcell.programs.cards import Card, cards, quoted, text_lines
from robustcell.programs.linear import Column, LinearProgram, Row
from robustcell.uncertainty.errors import InputError

SENSES = {"L": "<", "E": "=", "G": ">"}
BOUNDS_WITH_NUMBERS, BOUNDS_WITHOUT = ("UP", "LO", "FX", "LI", "UI"), ("FR", "MI", "PL", "BV")
NOT_LINEAR = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "INDICATORS", "GENCONS", "PWLOBJ")


def read_mps(path: Path) -> LinearProgram:
    lines = text_lines(path)
    with in_bulk():
        try:
            return _Reader(path).read(cards(path.name, lines))
        except InputError:
            with suppress(InputError):
                return _Reader(path).read(cards(path.name, lines, fixed=True))
            raise


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.program = path, LinearProgram(path.name.split(".")[0])
        self.rows: dict[str, Row] = {}  # the objective and other free rows too
        self.in_marker = self.has_objective = False
        self.unbounded_integers: set[str] = set()
        self.first_sets: dict[str, str] = {}
        self.sections: dict[str, Callable[[Card], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "ROWS": self._row,
            "LAZYCONS": self._row,
            "COLUMNS": self._column,
            "RHS": self._limit,
            "RANGES": self._range,
            "BOUNDS": self._bound,
            "SOS": self._sos,
        }

    def read(self, given: Iterable[Card]) -> LinearProgram:
        section: Callable[[Card], None] | None = None
        card = Card(self.path.name, 1, [])
        for card in given:
            word = card.words[0].upper() if card.is_heading else ""
            if word in NOT_LINEAR:
                raise card.fault(f"the section {word} is not linear. Only linear programs are read.")
            if word in self.sections and (len(card.words) == 1 or word.startswith("OBJSENS")):
                section = self.sections[word]
                if len(card.words) > 1:
                    section(card)
            elif word == "NAME" and section is None:
                continue
            elif section is None or (word and len(card.words) == 1 and section != self._sense):
                raise card.fault(f"{quoted(card.words[0])} is no section of MPS, such as ROWS or COLUMNS.")
            else:
                section(card)
        if not self.program.columns:
            raise card.fault("the file has no COLUMNS. Is it an MPS file?")
        for name in self.unbounded_integers:  # the format's own default
            self.program.columns[name].upper = 1.0
        self.program.limit_set = self.first_sets.get("RHS", "RHS")
        return self.program

    def _sense(self, card: Card) -> None:
        if (word := card.words[-1][:3].upper()) not in ("MIN", "MAX"):
            raise card.fault(f"{quoted(card.words[-1])} is no sense. Write MIN or MAX.")
        self.program.maximise = word == "MAX"

    def _row(self, card: Card) -> None:
        card.expect(2, form="N, L, E or G, and the row's name")
        kind, name, program = card.words[0].upper(), card.words[1], self.program
        if name in self.rows:
            raise card.fault(f"the row {quoted(name)} is declared twice. Rename one.")
        if kind in SENSES:
            self.rows[name] = program.rows[name] = Row.of(SENSES[kind])
        elif kind != "N":
            raise card.fault(f"{quoted(kind)} is no type of row. Write N, L, E or G.")
        elif self.has_objective:
            self.rows[name] = Row()
        else:
            self.rows[name], program.objective_name, self.has_objective = program.objective, name, True

    def _column(self, card: Card) -> None:
        words = card.words
        if len(words) >= 3 and words[1].upper() == "'MARKER'":
            self.in_marker = "INTORG" in words[2].upper()
            return
        card.expect(3, 5, form="column, row, number, and perhaps another row and number")
        if (name := words[0]) not in self.program.columns:
            self.program.columns[name] = Column(integer=self.in_marker)
            if self.in_marker:
                self.unbounded_integers.add(name)
        for at in range(1, len(words), 2):
            terms = card.find(words[at], self.rows, "row").terms
            if name in terms:
                raise card.fault(f"{quoted(name)} stands in {quoted(words[at])} twice. Keep one.")
            terms[name] = card.number(words[at + 1])

    def _of_first_set(self, card: Card, section: str, name: str) -> None:
        if self.first_sets.setdefault(section, name) != name:
            raise card.fault(f"{quoted(name)} is a second set of {section}. Keep the one that is meant.")

    def _pairs(self, card: Card, section: str) -> Iterator[tuple[Row, float]]:
        card.expect(2, 3, 4, 5, form="set, row, number, and perhaps another row and number")
        named = len(card.words) % 2
        pairs = [
            (card.find(card.words[at], self.rows, "row"), card.number(card.words[at + 1], True))
            for at in range(named, len(card.words), 2)
        ]
        if named:
            self._of_first_set(card, section, card.words[0])
        return iter(pairs)

    def _limit(self, card: Card) -> None:
        for row, number in self._pairs(card, "RHS"):
            if math.isinf(number):
                if row is self.program.objective or math.isfinite(row.below if number > 0 else row.above):
                    raise card.fault("nothing can reach an infinite limit. Give a finite one.")
                row.below, row.above = -math.inf, math.inf
            else:
                row.limit = number

    def _range(self, card: Card) -> None:
        for row, number in self._pairs(card, "RANGES"):
            if row.below == row.above:
                row.below, row.above = min(number, 0.0), max(number, 0.0)
            elif row.above == 0:
                row.below = -abs(number)
            elif row.below == 0:
                row.above = abs(number)

    def _bound(self, card: Card) -> None:
        kind, words, number = card.words[0].upper(), card.words, 0.0
        if kind in BOUNDS_WITH_NUMBERS:
            card.expect(3, 4, form=f"{kind}, set, column, number")
            name, number = words[-2], card.number(words[-1], True)
        elif kind in BOUNDS_WITHOUT:
            card.expect(2, 3, 4, form=f"{kind}, set, column")
            name = words[min(2, len(words) - 1)]
        elif kind == "SC":
            raise card.fault("semi-continuous columns are not read. Write it with a binary column.")
        else:
            known = ", ".join(BOUNDS_WITH_NUMBERS + BOUNDS_WITHOUT)
            raise card.fault(f"{quoted(kind)} is no type of bound. Write one of {known}.")
        column = card.find(name, self.program.columns, "column")
        self.unbounded_integers.discard(name)
        column.integer |= kind in ("LI", "UI", "BV")
        if kind in ("UP", "UI") and number < 0 == column.lower:  # the format's own rule
            column.lower = -math.inf
        lowers = {"LO": number, "LI": number, "FX": number, "FR": -math.inf, "MI": -math.inf, "BV": 0.0}
        uppers = {"UP": number, "UI": number, "FX": number, "FR": math.inf, "PL": math.inf, "BV": 1.0}
        column.lower, column.upper = lowers.get(kind, column.lower), uppers.get(kind, column.upper)
        if column.lower == math.inf or column.upper == -math.inf:
            raise card.fault("nothing can reach an infinite bound. Give a finite one.")

    def _sos(self, card: Card) -> None:
        words, sets = " ".join(card.words).replace(":", " ").split(), self.program.sos
        if card.words[0].upper() in ("S1", "S2") and card.words[0] not in self.program.columns:
            sets.append((int(words[0][1]), {}))
        elif sets and len(words) > 1:
            card.find(words[-2], self.program.columns, "column")
            sets[-1][1][words[-2]] = card.number(words[-1])
        else:
            raise card.fault("open each set with S1 or S2, and then give a column and its weight a line.")
