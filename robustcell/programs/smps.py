"""Read a two-stage program in SMPS: its core, and the .tim and .sto files beside it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from robustcell.programs.cards import Card, cards, quoted, text_lines
from robustcell.programs.linear import LinearProgram, add_named, fill_model, new_model
from robustcell.programs.mps import read_mps
from robustcell.programs.stoch import Entry, read_stoch
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.scenarios import ScenarioSet

ENDINGS = {"core": ("cor", "core", "mps"), "time": ("tim", "time"), "stoch": ("sto", "stoch")}


@dataclass(frozen=True)
class StochasticProgram:
    """Give `solve_uncertain` its `model` and `first_stage`, and `Scenarios(outcomes=outcomes)`."""

    model: Any
    first_stage: list[Any]
    outcomes: ScenarioSet


def read_smps(path: str | PathLike[str], scenarios: int | None = None, seed: int = 0) -> StochasticProgram:
    """A two-stage program from SMPS files, with SCENARIOS, INDEP or BLOCKS.

    Args:
        path: The core file. The .tim and .sto files of the same name stand beside it.
        scenarios: Draw this many outcomes. By default all are listed, or 200 are drawn if there are more
            than 10,000 or a distribution is continuous.
        seed: Seeds those draws.

    Returns:
        The Pyomo model, in which each random number is a mutable Param, with its first stage and outcomes.

    Raises:
        InputError: If a file is missing or malformed, or there are more than two stages.
    """
    core, time, stoch = (sibling(Path(path), kind) for kind in ENDINGS)
    program = read_mps(core)
    first = _first_stage(time, program)
    distribution = read_stoch(stoch, program)
    outcomes = distribution.outcomes(scenarios, seed)
    model = new_model(program.name)
    names = [_make_random(model, program, entry) for entry in distribution.entries]
    variables = fill_model(model, program)
    outcomes = ScenarioSet(names, outcomes.table, outcomes.probabilities, outcomes.exact, outcomes.notes)
    return StochasticProgram(model, [variables[name] for name in first], outcomes)


def sibling(path: Path, kind: str) -> Path:
    """The file of this kind that has the same name, in any case of letters, and perhaps gzipped."""
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    stem = Path(path.stem if path.suffix.lower() == ".gz" else path.name).stem
    beside = {each.name.lower(): each for each in path.parent.iterdir()} | {path.name.lower(): path}
    names = [f"{stem}.{ending}{packed}".lower() for ending in ENDINGS[kind] for packed in ("", ".gz")]
    for name in sorted(names, key=lambda name: name != path.name.lower()):
        if name in beside:
            return beside[name]
    raise InputError(f"SMPS needs a {kind} file beside {path.name}. Put {stem}.{ENDINGS[kind][0]} there.")


def _make_random(model: Any, program: LinearProgram, entry: Entry) -> str:
    """Put a Param in the entry's place, and give its name."""
    import pyomo.core as pyo

    name = re.sub(r"\W", "_", f"{entry.kind}_{entry.column}_{entry.row}".replace("__", "_").strip("_"))
    while name in program.columns or name in program.rows:
        name += "_"
    param = add_named(model, name, "_", pyo.Param(initialize=entry.number_in(program), mutable=True))
    entry.replace_in(program, param)
    return str(param.name)


def _first_stage(path: Path, program: LinearProgram) -> list[str]:
    """The columns before the second period's first, or those that the explicit form puts in the first."""
    periods: list[Card] = []
    explicit: dict[str, str] = {}
    section, card = "", Card(path.name, 1, [])
    for card in cards(path.name, text_lines(path)):
        if card.is_heading and card.words[0].upper() in ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"):
            section = card.words[0].upper()
        elif section == "PERIODS":
            card.expect(1, 3, form="the period's first column, its first row, and its name")
            periods.append(card)
            if len(periods) > 2:
                raise card.fault("this is a third period. Only programs of two stages are read.")
        elif section == "COLUMNS":
            card.expect(2, form="column, period")
            card.find(card.words[0], program.columns, "column")
            card.find(card.words[1], {period.words[-1]: period for period in periods}, "period")
            explicit[card.words[0]] = card.words[1]
        elif section != "ROWS":
            raise card.fault(f"{quoted(card.words[0])} stands before PERIODS. Is this a time file?")
    if len(periods) < 2:
        raise card.fault("there are fewer than two periods. List both under PERIODS.")
    names, second = list(program.columns), periods[1]
    if explicit:
        return [name for name in names if explicit.get(name) != second.words[-1]]
    second.find(second.words[0], program.columns, "column")
    return names[: names.index(second.words[0])]
