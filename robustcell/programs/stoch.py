"""The .sto file of SMPS: which numbers of the core are random, and how."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustcell.programs.cards import Card, cards, quoted, text_lines
from robustcell.programs.linear import LinearProgram, Row
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import MOST_SCENARIOS, Scenarios
from robustcell.uncertainty.values import PROBABILITY_TOLERANCE

DRAWN = 200  # outcomes, where they cannot all be listed
MOST_NUMBERS = 20_000_000  # outcomes times random entries
BOUNDS = {"UP": ("upper",), "LO": ("lower",), "FX": ("lower", "upper")}
MODES: dict[str, Callable[[Any, Any], Any]] = {
    "REPLACE": lambda _, number: number,
    "ADD": operator.add,
    "MULTIPLY": operator.mul,
}
LAWS: dict[str, Callable[[np.random.Generator, float, float, int], Any]] = {
    "UNIFORM": lambda rng, low, high, count: rng.uniform(low, high, count),
    "NORMAL": lambda rng, mean, variance, count: rng.normal(mean, math.sqrt(variance), count),
}


class Entry(NamedTuple):
    """A number of the core: a coefficient, a limit, or a bound of one of the kinds in `BOUNDS`."""

    kind: str
    column: str
    row: str

    def _row(self, program: LinearProgram) -> Row:
        return program.rows.get(self.row, program.objective)

    def number_in(self, program: LinearProgram) -> float:
        if self.kind in BOUNDS:
            bound = getattr(program.columns[self.column], BOUNDS[self.kind][0])
            return bound if isinstance(bound, float) and math.isfinite(bound) else 0.0
        row = self._row(program)
        return float(row.terms.get(self.column, 0.0) if self.column else row.limit)

    def replace_in(self, program: LinearProgram, param: Any) -> None:
        if self.kind in BOUNDS:
            for side in BOUNDS[self.kind]:
                setattr(program.columns[self.column], side, param)
        elif self.column:
            self._row(program).terms[self.column] = param
        else:
            self._row(program).limit = param


@dataclass
class _Block:
    """Entries that change together, and independently of all others."""

    card: Card
    chances: list[float] = field(default_factory=list)
    cases: list[dict[int, float]] = field(default_factory=list)  # numbers by their entries' places

    def add(self, card: Card, chance: str, case: dict[int, float]) -> dict[int, float]:
        if not 0 <= (number := card.number(chance)) <= 1:
            raise card.fault(f"the probability is {number:g}. Give one from 0 to 1.")
        self.chances.append(number)
        self.cases.append(case)
        return case


@dataclass
class Distribution:
    program: LinearProgram
    entries: dict[Entry, int] = field(default_factory=dict)
    blocks: dict[Hashable, _Block] = field(default_factory=dict)
    laws: dict[int, Callable[[np.random.Generator, int], Any]] = field(default_factory=dict)

    def outcomes(self, count: int | None, seed: int) -> ScenarioSet:
        """With a column for each of the `entries`, and no names."""
        blocks = list(self.blocks.values())
        chances = [np.array(block.chances) / sum(block.chances) for block in blocks]
        possible = [np.flatnonzero(each) for each in chances]
        total = math.inf if self.laws else math.prod(map(len, possible))
        exact = total <= (MOST_SCENARIOS if count is None else Scenarios(count).count)
        count = int(total) if exact else count or DRAWN
        if count * len(self.entries) > MOST_NUMBERS:
            raise InputError(
                f"{count:,} outcomes of {len(self.entries):,} random numbers are past the limit of "
                f"{MOST_NUMBERS:,} numbers. Draw fewer, with --scenarios."
            )
        table = np.tile([entry.number_in(self.program) for entry in self.entries], (count, 1))
        rng, weights, stride = np.random.default_rng(seed), np.ones(count), 1
        for block, each, cases in zip(blocks, chances, possible, strict=True):
            if exact:
                picked = cases[np.arange(count) // stride % len(cases)]
                weights, stride = weights * each[picked], stride * len(cases)
            else:
                picked = rng.choice(len(each), count, p=each)
            for line, case in zip(table, picked, strict=True):
                line[list(block.cases[case])] = list(block.cases[case].values())
        for place, law in self.laws.items():
            table[:, place] = law(rng, count)
        note = f"{count:,} outcomes were drawn from the file's distribution. The figures are that sample's."
        return replace(ScenarioSet([], table, weights / weights.sum(), exact), notes=(note,) * (not exact))


def read_stoch(path: Path, program: LinearProgram) -> Distribution:
    reader, card = _Reader(program), Card(path.name, 1, [])
    for card in cards(path.name, text_lines(path)):
        reader.take(card)
    if not reader.found.entries:
        raise card.fault("nothing is random. Add a section SCENARIOS, INDEP or BLOCKS.")
    for block in reader.found.blocks.values():
        if abs((total := sum(block.chances)) - 1) > PROBABILITY_TOLERANCE + 1e-12:
            raise block.card.fault(f"the probabilities that start here sum to {total:.6g}. Make that 1.")
    return reader.found


class _Reader:
    def __init__(self, program: LinearProgram) -> None:
        self.program, self.found = program, Distribution(program)
        self.rows = program.rows | {program.objective_name: program.objective}
        self.section, self.law, self.mode = "", "", MODES["REPLACE"]
        self.scenarios: dict[str, dict[int, float]] = {"ROOT": {}}
        self.case: dict[int, float] | None = None
        self.block: Hashable = None
        self.owners: dict[int, Hashable] = {}
        self.size = 0

    def take(self, card: Card) -> None:
        word = card.words[0].upper()
        if card.is_heading and word in ("SCENARIOS", "INDEP", "BLOCKS"):
            self._open(card)
        elif word in ("STOCH", "NAME") and not self.section:
            return
        elif not self.section or (card.is_heading and len(card.words) < 3):
            raise card.fault(f"{quoted(word)} is no section that is read. Use SCENARIOS, INDEP or BLOCKS.")
        elif self.section == "INDEP":
            self._independent(card)
        elif word == self.section[:2] and (len(card.words) < 2 or card.words[1] not in self.rows):
            self._new_case(card)
        elif self.case is None:
            raise card.fault(f"a line that starts with {self.section[:2]} must come first.")
        else:
            card.expect(3, 4, 5, form="column or RHS, row, number")
            words = card.words
            for named in [words] if len(words) < 5 else [words[:3], [words[0], *words[3:]]]:
                entry, place = self._entry(card, named[:-1], self.block)
                self.case[place] = self.mode(entry.number_in(self.program), card.number(named[-1]))

    def _open(self, card: Card) -> None:
        self.section, *options = (word.upper() for word in card.words)
        self.law, self.mode, self.case = "DISCRETE", MODES["REPLACE"], None
        for option in options:
            if option in MODES:
                self.mode = MODES[option]
            elif option == "DISCRETE" or (option in LAWS and self.section == "INDEP"):
                self.law = option
            else:
                raise card.fault(f"{quoted(option)} is not read. Use DISCRETE, or INDEP UNIFORM or NORMAL.")

    def _new_case(self, card: Card) -> None:
        """A scenario starts as its parent, and a block's later cases as its first."""
        words, blocks = card.words, self.found.blocks
        if self.section == "SCENARIOS":
            card.expect(4, 5, form="SC, name, parent, probability, period")
            self.block, parent = "scenarios", card.find(words[2].strip("'"), self.scenarios, "scenario")
        else:
            card.expect(4, form="BL, block, period, probability")
            self.block = "block", words[1]
            parent = blocks[self.block].cases[0] if self.block in blocks else {}
        self.size += len(parent)
        if self.size > MOST_NUMBERS:
            raise card.fault(f"the outcomes are past the limit of {MOST_NUMBERS:,} numbers. List fewer.")
        self.case = blocks.setdefault(self.block, _Block(card)).add(card, words[3], dict(parent))
        if self.section == "SCENARIOS":
            self.scenarios[words[1]] = self.case

    def _independent(self, card: Card) -> None:
        card.expect(4, 5, 6, form="column or RHS, row, number, period, probability")
        words = card.words
        named = 3 if words[0].upper() in BOUNDS and len(words) > 4 and words[1] not in self.rows else 2
        entry, place = self._entry(card, words[:named], self.law)
        given, first = entry.number_in(self.program), card.number(words[named])
        if self.law == "DISCRETE":
            block = self.found.blocks.setdefault(entry, _Block(card))
            block.add(card, words[-1], {place: self.mode(given, first)})
            return
        second, mode, law = card.number(words[-1]), self.mode, LAWS[self.law]
        if second < (first if self.law == "UNIFORM" else 0):
            raise card.fault("the range is upside down, or the variance is negative. Mend it.")
        self.found.laws[place] = lambda rng, count: mode(given, law(rng, first, second, count))

    def _entry(self, card: Card, names: list[str], owner: Hashable) -> tuple[Entry, int]:
        if len(names) == 3:
            card.find(names[0].upper(), BOUNDS, "type of bound")
            card.find(names[2], self.program.columns, "column")
            entry = Entry(names[0].upper(), names[2], "")
        elif names[0] in self.program.columns:
            card.find(names[1], self.rows, "row")
            entry = Entry("coefficient", *names)
        else:
            card.find(names[1], self.rows, "row")
            if names[0].upper() not in ("RHS", self.program.limit_set.upper()):
                raise card.fault(f"{quoted(names[0])} is no column of the core, nor its RHS. Mend the name.")
            entry = Entry("limit", "", names[1])
        place = self.found.entries.setdefault(entry, len(self.found.entries))
        if self.owners.setdefault(place, owner) != owner:
            raise card.fault("this number is random in another block or section too. Keep one.")
        return entry, place
