"""What may happen to a Pyomo model's Params: their ranges and events, or else outcomes that are listed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.correlation import INDEPENDENT, Pairs, copulas_of, pairs_of
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.events import Effects, Event, events_from, extremes, heeded, reach
from robustcell.uncertainty.lp.matrix import Floats
from robustcell.uncertainty.sampling import Drawn, GaussianCopula
from robustcell.uncertainty.scenarios import ScenarioSet, weighs_outcomes
from robustcell.uncertainty.stratification import stratified_scenarios
from robustcell.uncertainty.targets import Target
from robustcell.uncertainty.treatments import Scenarios, Treatment
from robustcell.uncertainty.uncertain_params import Mark, Marks, component_named, entries_of, read_marks
from robustcell.uncertainty.values import Discrete, Interval, Triangular, Uncertain, checked


class ParamOutcomes:
    """Read the model with `marks`, which hold every outcome, and then ask for outcomes over `table.marks`.

    Listed outcomes are the whole story: no event is added to them, and a value that they leave out stands
    at its centre. `events` are those that may happen under the treatment, and `notes` tells of the others.
    """

    def __init__(
        self,
        model: Any,
        uncertain: Marks,
        events: object,
        treatment: Treatment,
        correlation: object = None,
        outcomes: object = None,
    ) -> None:
        """`outcomes` are listed in place of the treatment's, and may be more than one can optimise over."""
        self._model, self._correlation = model, correlation
        self.marks = read_marks(model, uncertain)
        self._as_given = self.marks
        given = [self._resolved(event) for event in events_from(events)]
        self.events, self.notes = heeded(given, treatment)
        if outcomes is None and isinstance(treatment, Scenarios):
            outcomes = treatment.outcomes
        if outcomes is not None and correlation is not None:
            raise InputError("Listed outcomes carry their own correlation. Leave out one of the two.")
        self.listed = None if outcomes is None else self._read(outcomes)
        if self.listed is not None:
            held = {name: self._spanning(name, column) for name, column in _columns(self.listed)}
            held = {name: Interval(*[mark.value.centre] * 2) for name, mark in self._given.items()} | held
        elif not self.events:
            return
        else:
            held = {name: mark.value for name, mark in self._given.items()}
            held |= {name: self._widened(name, factors) for name, factors in extremes(self.events).items()}
        self.marks = [replace(self._given[name], value=value) for name, value in held.items()]

    @cached_property
    def _given(self) -> dict[str, Mark]:
        return {mark.param.name: mark for mark in self._as_given}

    def drawn(self, marks: Sequence[Mark], seed: int = 0) -> Drawn:
        """An endless stream from the ranges and events. Its values are as given, before any event."""
        names = [mark.param.name for mark in marks]
        values, links = [self._given[name].value for name in names], self.links(marks)[0]
        return Drawn(values, seed, links=links, events=Effects(self.events, names))

    def links(self, marks: Sequence[Mark]) -> tuple[list[GaussianCopula], str]:
        """How the values move together, and a sentence that states it."""
        given = self._correlation
        if given is None or not marks:
            return [], INDEPENDENT
        if isinstance(given, Real):
            link = GaussianCopula.evenly(range(len(marks)), float(given))
            return [link], f"Every two values have a correlation of {float(given):g} (Gaussian copula)."
        names = [mark.param.name for mark in marks]
        groups: dict[Any, list[int]] = {name: [k] for k, name in enumerate(names)}
        for k, mark in enumerate(marks):
            if mark.name != names[k]:
                groups.setdefault(mark.name, []).append(k)
        if len({mark.name for mark in marks}) == 1:  # the indices of the only Param are names enough
            groups = {mark.index: [k] for k, mark in enumerate(marks)} | groups

        def positions_of(key: Any) -> list[int]:
            if (name := getattr(key, "name", key)) not in groups:
                near = did_you_mean(str(name), map(str, groups))
                raise InputError(f"The correlation names '{name}', which has no range.{near}")
            return groups[name]

        return copulas_of(_correlations(given, names, marks[0].name), names, positions_of)

    def scenarios(self, marks: Sequence[Mark], count: int, seed: int = 0) -> ScenarioSet:
        """The listed outcomes, or else about `count` that stand for the ranges and events."""
        if self.listed is not None:
            return self.listed.over({mark.param.name: mark.value.centre for mark in marks})
        return stratified_scenarios([mark.param.name for mark in marks], self.drawn(marks, seed), count)

    def every_combination(self, marks: Sequence[Mark], most: int) -> ScenarioSet | None:
        """The whole distribution, where only events and discrete values are uncertain, and they are few."""
        values = [value for value in self.drawn(marks).values if value.low < value.high]
        if self._correlation is not None or not all(isinstance(value, Discrete) for value in values):
            return None
        sizes = [len(value.numbers) for value in values if isinstance(value, Discrete)]
        return self.scenarios(marks, most) if math.prod(sizes) * 2 ** len(self.events) <= most else None

    def _named(self, target: str) -> list[str]:
        """The full names of the entries that a target stands for. Each is given a mark if it had none."""
        if target in self._given:
            return [target]
        entries = _entries(self._model, target)
        names = [entry.name for entry in entries]
        for name, entry in zip(names, entries, strict=True):
            if name not in self._given:
                number = entry(exception=False)
                if number is not None and not math.isfinite(number):
                    raise InputError(
                        f"Param '{name}' is {number}, so it cannot vary. Give it a finite value."
                    )
                family = {entry.parent_component().name: {entry.index(): number}}
                (self._given[name],) = read_marks(self._model, family)
        return names

    def _resolved(self, event: Event) -> Event:
        factors: dict[str, float] = {}
        try:
            for target, factor in event.factors.items():
                for name in self._named(target):
                    factors[name] = factors.get(name, 1.0) * factor
        except InputError as error:
            raise InputError(f"The event '{event.name}': {error}") from None
        return replace(event, factors=factors)

    def _widened(self, name: str, factors: Iterable[float]) -> Uncertain:
        value, param = self._given[name].value, self._given[name].param
        low, high = reach(value.low, value.high, factors)
        domain = param.parent_component().domain
        least, most = domain.bounds() or (None, None)
        if (least is not None and low < min(least, value.low)) or (
            most is not None and high > max(most, value.high)
        ):
            raise InputError(
                f"Events take Param '{name}' as far as {low:g} to {high:g}, out of its domain {domain}. "
                "Mend their factors."
            )
        return Triangular(low, value.centre, high)

    def _spanning(self, name: str, column: Floats) -> Uncertain:
        low, high = float(column.min()), float(column.max())
        return Triangular(low, min(max(self._given[name].value.centre, low), high), high)

    def _read(self, outcomes: object) -> ScenarioSet:
        if isinstance(outcomes, ScenarioSet):
            names = [name for heading in outcomes.names for name in self._named(heading)]
            return replace(outcomes, names=names)
        records = [_flattened(self._model, record) for record in _records(outcomes)]
        headings = list(dict.fromkeys(heading for record in records for heading in record))
        weighing = [heading for heading in headings if _weighs(self._model, heading)]
        if len(weighing) > 1:
            raise InputError(f"The outcomes have both '{weighing[0]}' and '{weighing[1]}'. Keep one.")
        columns: dict[str, Floats] = {}
        for heading in (heading for heading in headings if heading not in weighing):
            numbers = _numbers(records, heading)
            for name in self._heading_names(heading, numbers):
                earlier = columns.get(name, np.full(len(records), np.nan))
                if (~np.isnan(earlier) & ~np.isnan(numbers)).any():
                    raise InputError(f"The outcomes give '{name}' twice, once as '{heading}'. Keep one.")
                columns[name] = np.where(np.isnan(numbers), earlier, numbers)
        table = np.empty((len(records), len(columns)))
        for k, (name, column) in enumerate(columns.items()):
            table[:, k] = np.nan_to_num(column, nan=self._given[name].value.centre)
        listed = ScenarioSet.equally_likely(list(columns), table)
        return listed.weighted_by(weighing[0], _numbers(records, weighing[0])) if weighing else listed

    def _heading_names(self, heading: str, numbers: Floats) -> list[str]:
        try:
            return self._named(heading)
        except InputError as error:
            first = int(np.argmax(~np.isnan(numbers))) + 1
            raise InputError(
                f"Outcome {first} names '{heading}', which is no uncertain value. {error}"
            ) from None


def _correlations(given: object, names: list[str], example: str) -> Pairs:
    """A matrix with no labels is in the order of the values."""
    if not isinstance(given, np.ndarray | list):
        return pairs_of(given, example)
    if len(given) != len(names) or any(np.shape(line) != (len(names),) for line in given):
        raise InputError(
            f"The matrix of correlations needs a row and a column for each of the {len(names):,} values with "
            "a range, in the order in which they are given."
        )
    return {(a, b): given[i][j] for i, a in enumerate(names) for j, b in enumerate(names)}


def _columns(listed: ScenarioSet) -> Iterable[tuple[str, Floats]]:
    return zip(listed.names, listed.table.T, strict=True)


def _entries(model: Any, text: str) -> list[Any]:
    """The entries of mutable Params that a name or a pattern stands for."""
    opening = text.rfind("[") if text.endswith("]") else len(text)  # earlier brackets are those of blocks
    target = Target.parse(text[opening:])
    family = component_named(model, text[:opening], pyo.Param)
    read_marks(model, {family.name: {}})  # refuses an immutable Param
    if None not in target.ids:
        try:
            return entries_of(component_named(model, text, pyo.Param))
        except InputError:  # it may leave ids off the end
            pass
    keys = {index: index if isinstance(index, tuple) else (index,) for index in family.index_set()}
    if found := [family[index] for index, key in keys.items() if target.matches(key)]:
        return found
    known = ", ".join(repr(index) for index, _ in zip(keys, range(3), strict=False))
    raise InputError(f"'{text}' names no entry of Param '{family.name}', whose indices are such as {known}.")


def _records(outcomes: object) -> list[Mapping[Any, Any]]:
    if hasattr(outcomes, "columns") and hasattr(outcomes, "to_dict"):
        outcomes = outcomes.to_dict("records")
    if not isinstance(outcomes, Iterable) or not all(isinstance(record, Mapping) for record in outcomes):
        raise InputError(
            "List the outcomes as a DataFrame, or as mappings from a value's name to its number."
        )
    return list(outcomes)


def _flattened(model: Any, record: Mapping[Any, Any]) -> dict[str, Any]:
    """A record with a heading for each number, where it gave some Params' numbers by index."""
    flat = {}
    for name, given in record.items():
        if not hasattr(given, "items"):
            flat[str(name)] = given
            continue
        param = component_named(model, str(name), pyo.Param)
        read_marks(model, {param.name: {}})
        for index, number in given.items():
            flat[param[index].name if index in param else f"{name}[{index}]"] = number
    return flat


def _weighs(model: Any, heading: str) -> bool:
    """A heading that names one value stays that value."""
    found = model.component(heading)
    is_value = getattr(found, "ctype", None) is pyo.Param and found.mutable and not found.is_indexed()
    return weighs_outcomes(heading) and not is_value


def _numbers(records: Sequence[Mapping[str, Any]], heading: str) -> Floats:
    """One column. It is not a number where an outcome leaves the heading out."""
    return np.array(
        [
            checked(record[heading], f"'{heading}' in outcome {count}") if heading in record else np.nan
            for count, record in enumerate(records, 1)
        ]
    )
