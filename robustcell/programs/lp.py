"""Read the LP format that CPLEX, Gurobi, HiGHS and Pyomo write."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from robustcell.files.limits import in_bulk
from robustcell.programs.cards import Card, quoted, text_lines
from robustcell.programs.linear import Column, LinearProgram, Row
from robustcell.uncertainty.errors import InputError

_HEADING = re.compile(
    r"\s*(?:(?P<minimise>min(?:imi[sz]e|imum)?)|(?P<maximise>max(?:imi[sz]e|imum)?)"
    r"|(?P<rows>subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints)|(?P<bounds>bounds?)"
    r"|(?P<other>general\s+constraints?|semi(?:s|-continuous)?|user\s+cuts|pwlobj)"
    r"|(?P<binary>bin(?:ary|aries)?)|(?P<general>gen(?:erals?)?|integers?)|(?P<sos>sos)|(?P<end>end))"
    r"(?=\s|$)(?!\s*(?:[:<>=]|free\b))",
    re.IGNORECASE,
)
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?)(?![^\s<>=+\-]))"
    r"|(?P<sense>[<>]=?|=[<>=]?)|(?P<curve>->|[\[\]*^])|(?P<sign>[-+])|(?P<colon>:+)"
    r"|(?P<name>(?:[^\s<>=:+\-*^\[\]]|\[[^\s\[\]]*\])+)"
)


class _Token(NamedTuple):
    kind: str
    text: str
    card: Card


def read_lp(path: Path) -> LinearProgram:
    with in_bulk():
        return _Reader(path).read()


def _tokens(path: Path) -> Iterator[_Token]:
    card, in_comment = Card(path.name, 1, []), False
    for number, line in enumerate(text_lines(path), 1):
        if in_comment or line.lstrip().startswith("\\*"):
            in_comment, line = "*\\" not in line, line.partition("*\\")[2]
        if not (line := line.partition("\\")[0]).strip():
            continue
        card, heading = Card(path.name, number, []), _HEADING.match(line)
        if heading:
            yield _Token("heading", str(heading.lastgroup), card)
        for match in _TOKEN.finditer(line, heading.end() if heading else 0):
            yield _Token(str(match.lastgroup), match[0], card)
    raise card.fault("the file ends without End. Is it cut short? Copy it again.")


class _Reader:
    def __init__(self, path: Path) -> None:
        self.program, self.stream = LinearProgram(path.name.split(".")[0]), _tokens(path)
        self.ahead = [next(self.stream)]

    def read(self) -> LinearProgram:
        sections: dict[str, Callable[[], None]] = {
            "rows": self._row,
            "bounds": self._bound,
            "binary": lambda: self._whole(binary=True),
            "general": lambda: self._whole(binary=False),
            "sos": self._sos,
        }
        self._objective()
        while (heading := self._take("heading", "a section such as Subject To")).text != "end":
            while self._peek().kind != "heading":
                if heading.text not in sections:
                    raise heading.card.fault("this section is not read. Write it with linear rows.")
                sections[heading.text]()
        if not self.program.columns:
            raise heading.card.fault("the file has no variable. Is it an LP file?")
        return self.program

    def _peek(self, further: int = 0) -> _Token:
        while len(self.ahead) <= further:
            self.ahead.append(next(self.stream))
        return self.ahead[further]

    def _take(self, kind: str, wanted: str) -> _Token:
        if self._peek().kind != kind:
            raise self._misplaced(wanted)
        return self.ahead.pop(0)

    def _misplaced(self, wanted: str) -> InputError:
        kind, text, card = self._peek()
        if kind == "curve":
            return card.fault(f"{quoted(text)} starts a term that is not linear. Only linear ones are read.")
        found = "a new section" if kind == "heading" else quoted(text)
        return card.fault(f"{found} stands where {wanted} should.")

    def _label(self) -> str | None:
        if self._peek().kind not in ("name", "number") or self._peek(1).kind != "colon":
            return None
        name, self.ahead = self.ahead[0].text, self.ahead[2:]
        return name

    def _sign(self) -> float:
        sign = 1.0
        while self._peek().kind == "sign":
            sign *= -1 if self.ahead.pop(0).text == "-" else 1
        return sign

    def _number(self) -> float:
        sign, (_, text, card) = self._sign(), self._take("number", "a number")
        return sign * card.number(text, True)

    def _sense(self) -> str:
        return self._take("sense", "<=, = or >=").text.strip("=") or "="

    def _name(self) -> str:
        name = self._take("name", "a variable's name").text
        if name not in self.program.columns:
            self.program.columns[name] = Column()
        return name

    def _sum(self) -> tuple[dict[str, float], float]:
        """Its terms and its constant."""
        terms, constant, first = dict[str, float](), 0.0, True
        while self._peek().kind == "sign" or (first and self._peek().kind in ("name", "number")):
            number, first = self._sign(), False
            if self._peek().kind == "number":
                _, text, card = self.ahead.pop(0)
                number *= card.number(text)
                if self._peek().kind != "name":
                    constant += number
                    continue
            name = self._name()
            terms[name] = terms.get(name, 0.0) + number
        return terms, constant

    def _objective(self) -> None:
        program = self.program
        if self._peek().kind != "heading" or self._peek().text not in ("minimise", "maximise"):
            raise self._misplaced("Minimize or Maximize")
        program.maximise = self.ahead.pop(0).text == "maximise"
        program.objective_name = self._label() or program.objective_name
        program.objective.terms, constant = self._sum()
        program.objective.limit = -constant

    def _row(self) -> None:
        card, rows = self._peek().card, self.program.rows
        if (name := self._label()) in rows:
            raise card.fault(f"two rows are called {quoted(str(name))}. Rename one.")
        terms, constant = self._sum()
        sense, other = self._sense(), None
        if not terms and self._has_second_sense():  # as in 2 <= x + y <= 5
            other, (terms, constant) = constant, self._sum()
            if self._sense() != sense or sense == "=":
                raise card.fault("the two signs of this row differ. Write it as 2 <= x + y <= 5.")
        limit = self._number()
        if math.isinf(limit) and (other is not None or sense != ("<" if limit > 0 else ">")):
            raise card.fault("this limit is infinite. Give a finite one.")
        row = Row() if math.isinf(limit) else Row.of(sense, limit - constant)
        if other is not None:
            row.below, row.above = (other - limit, 0.0) if sense == "<" else (0.0, other - limit)
        row.terms, name = terms, name or f"row{len(rows) + 1}"
        while name in rows:
            name += "_"
        rows[name] = row

    def _has_second_sense(self) -> bool:
        at = 0
        while self._peek(at).kind == "sign":
            at += 1
        if self._peek(at).kind != "number":
            return True
        after = self._peek(at + 1)
        return (
            after.kind == "name" and after.card is self._peek(at).card and self._peek(at + 2).kind != "colon"
        )

    def _bound(self) -> None:
        card, limits = self._peek().card, []
        if self._peek().kind != "name":
            number = self._number()
            limits.append(({"<": ">", ">": "<", "=": "="}[self._sense()], number))
        column = self.program.columns[self._name()]
        if self._peek().text.lower() == "free":
            limits = [(">", -math.inf), ("<", math.inf)]
            self.ahead.pop(0)
        elif self._peek().kind == "sense" or not limits:
            limits.append((self._sense(), self._number()))
        for sense, number in limits:
            column.lower = column.lower if sense == "<" else number
            column.upper = column.upper if sense == ">" else number
        if column.lower == math.inf or column.upper == -math.inf:
            raise card.fault("nothing can reach an infinite bound. Give a finite one.")

    def _whole(self, binary: bool) -> None:
        column = self.program.columns[self._name()]
        column.integer = True
        if binary:
            column.lower, column.upper = max(column.lower, 0.0), min(column.upper, 1.0)

    def _sos(self) -> None:
        """A set's name, its type or one of its members: the first two end in one colon and in two."""
        card, sets = self._peek().card, self.program.sos
        is_type = self._peek().text.upper() in ("S1", "S2") and self._peek(1).text == "::"
        if (name := self._label()) is not None and is_type:
            sets.append((int(name[1]), {}))
        elif name is not None and sets and self._peek().kind != "name":
            self.program.columns.setdefault(name, Column())
            sets[-1][1][name] = self._number()
        elif name is None or self._peek().kind != "name":
            raise card.fault("write a set as name: S1 :: x:1 y:2.")
