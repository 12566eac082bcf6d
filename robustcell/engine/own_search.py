"""A user's own heuristic: how it is registered, and what it is handed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from robustcell.engine.problem import formulate
from robustcell.engine.program import Program
from robustcell.models import all_models, model_named
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design, Key
from robustcell.models.core.model import Model
from robustcell.models.core.own_methods import METHODS, MethodFunction, OwnMethod, add_method
from robustcell.models.core.own_rules import with_rules
from robustcell.models.core.run import Run
from robustcell.models.core.schema import Decision
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import checked


class Search:
    """One turn of a heuristic of your own: read `data`, and `offer` designs until `done`.

    Attributes:
        data: The case's tables with one number for each value, as in `search.data.parts[0].demand`.
        rng: Random numbers, seeded by the solve's `seed`.
        iterations: The solve's `iterations`, for a method that can end by count; else None.
        violations: Why the last design that was offered is no design.
    """

    def __init__(self, model: Model, run: Run, iterations: int | None = None) -> None:
        self._model, self._run = with_rules(model, ()), run
        self.data: Data = run.data
        self.rng = np.random.default_rng([run.seed, next(run.restarts)])
        self.iterations = iterations
        self.violations: tuple[str, ...] = ()

    @property
    def done(self) -> bool:
        """Whether time is up, or the best design is proven."""
        return self._run.done

    @property
    def best(self) -> Design | None:
        """The best design so far."""
        return self._run.best

    def offer(self, design: Mapping[str, Any]) -> float:
        """Have a design checked and costed, and kept if it is the best.

        Args:
            design: For each table of decisions, its entries that are not 0, by their ids:
                `{"machines": {("C1", "M2"): 3}, "contracts": [("T1", "S2")]}`. The tables that are left out
                are solved for, with these held.

        Returns:
            Its cost, or infinity if it breaks a rule.

        Raises:
            InputError: If the design names a table that the model lacks, or ids that do not fit it.
        """
        known = {decision.name: decision for decision in self._model.decisions}
        if not isinstance(design, Mapping):
            raise InputError(f"Offer a design as a mapping by table: {', '.join(known)}.")
        for name in design.keys() - known:
            raise InputError(f"The model has no decision '{name}'.{did_you_mean(str(name), known)}")
        whole: Design | None = {name: self._entries(known[name], given) for name, given in design.items()}
        if whole is not None and whole.keys() != known.keys():
            whole = self._completed(whole)
        verdict = None if whole is None else self._run.incumbent.judge(whole)
        self._run.incumbent.accept(verdict)
        self.violations = (
            ("No design with these decisions was found.",) if verdict is None else verdict.violations
        )
        return math.inf if verdict is None or verdict.violations else verdict.value

    def _entries(self, decision: Decision, given: Any) -> dict[Key, float]:
        entries: dict[Key, float] = {}
        for key, amount in (given if isinstance(given, Mapping) else dict.fromkeys(given, 1)).items():
            ids = key if isinstance(key, tuple) else (key,)
            columns = zip(decision.keys, ids, strict=False)
            if len(ids) != len(decision.keys) or any(x not in self._ids.get(c.name, [x]) for c, x in columns):
                raise InputError(
                    f"{key!r} is no entry of '{decision.name}', whose ids are: {', '.join(decision.key)}."
                )
            if number := checked(amount + 0, f"The entry {key!r} of '{decision.name}'"):
                entries[ids] = int(number) if decision.whole and number.is_integer() else number
        return entries

    @cached_property
    def _ids(self) -> dict[str, set[Any]]:
        """The ids that the case lists, under the name of each column of the decisions that refers to them."""
        columns = {column for decision in self._model.decisions for column in decision.keys if column.refers}
        listed = {c: self.data.schema[c.refers or ""] for c in columns}
        return {
            column.name: {*(row[table.key[0]] for row in self.data[table.name]), *column.reserved}
            for column, table in listed.items()
            if len(table.key) == 1 and self.data[table.name]
        }

    @cached_property
    def _program(self) -> Program:
        return Program.of(self._model, formulate(self._model, self.data, self._run.goal, symmetry=False))

    def _completed(self, partial: Design) -> Design | None:
        program, run = self._program, self._run
        pairs = [
            (column, partial[decision.name].get(key, 0))
            for decision, columns in program.columns.items()
            if decision.name in partial
            for key, column in columns.items()
        ]
        held = program.matrix.fixed(
            np.array([k for k, _ in pairs], np.int64), np.array([x for _, x in pairs], float)
        )
        values = run.solver.solve(held, run.clock, gap=run.incumbent.gap, confirm=False).values
        return None if values is None else self._model.finished(self.data, program.read(values) | partial)


def register_method(name: str, function: MethodFunction, models: str | Iterable[str] = ()) -> None:
    """Make a heuristic of your own a `method` of `solve`, `compare`, `sweep` and `study`.

    Args:
        name: What to call it. Registering a name again for the same models replaces the function.
        function: Takes a `Search`, and offers designs to it.
        models: The name of each model that it serves; by default all.

    Raises:
        InputError: If the name is taken by a method of robustcell, or a model is unknown.
    """
    taken = {*METHODS, "baseline", *(model.baseline for model in all_models().values())}
    if not isinstance(name, str) or not name.strip() or name in taken:
        raise InputError(f"A method of your own cannot be called {name!r}. Give it another name.")
    if not callable(function):
        raise InputError(f"The method '{name}' must be a function that takes a Search, not {function!r}.")
    served = tuple(model_named(each).name for each in ([models] if isinstance(models, str) else models))
    add_method(OwnMethod(name, function, served))


def run_own(method: OwnMethod, model: Model, iterations: int | None, run: Run) -> bool:
    method.function(Search(model, run, iterations))
    return True
