"""Decision rules as an answer holds them: plain numbers, by the names of variables and Params."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.uncertain_params import Outcome, entry_name
from robustcell.uncertainty.values import checked


@dataclass(frozen=True)
class Rule:
    """A variable is `constant`, plus each value that it sees times its slope."""

    constant: float
    slopes: Outcome  # by Param name and index

    def terms(self) -> Iterator[tuple[str, Any, float]]:
        """The Param's name, the index and the slope of each value that it sees."""
        for name, slopes in self.slopes.items():
            for index, slope in slopes.items():
                yield name, index, slope

    def at(self, outcome: Outcome) -> float:
        """The variable's value in an outcome that holds every value with a slope."""
        return self.constant + sum(slope * outcome[name][index] for name, index, slope in self.terms())

    def __str__(self) -> str:
        terms = (
            f" {'-' if slope < 0 else '+'} {abs(slope):.6g} {entry_name(name, index)}"
            for name, index, slope in self.terms()
        )
        return f"{self.constant:.6g}{''.join(terms)}"


@dataclass(frozen=True)
class Rules(Mapping[str, Any]):
    """By the name of each Var that adapts, its `Rule`, or its rules by index."""

    by_variable: dict[str, dict[Any, Rule]]  # a scalar's index is None
    centre: Outcome  # of every uncertain value

    def __getitem__(self, variable: Any) -> Any:
        rules = self.by_variable[str(variable)]
        return rules.get(None, rules)

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_variable)

    def __len__(self) -> int:
        return len(self.by_variable)

    def applied(self, values: Mapping[str, Any], outcome: Mapping[Any, Any]) -> dict[str, Any]:
        """The variables in an outcome: those with a rule follow it, and the others keep their `values`."""
        whole, result = self._completed(outcome), dict(values)
        for name, rules in self.by_variable.items():
            numbers = {index: rule.at(whole) for index, rule in rules.items()}
            result[name] = numbers[None] if None in numbers else values[name] | numbers
        return result

    def _completed(self, outcome: Mapping[Any, Any]) -> Outcome:
        """Every value, with those that the outcome leaves out at their centre."""
        if not hasattr(outcome, "items"):
            raise InputError(
                "Give the outcome by Param name, as in {'demand': {1: 70}} or {'demand[1]': 70}."
            )
        whole = {name: dict(numbers) for name, numbers in self.centre.items()}
        keys = {entry_name(name, index): (name, index) for name in whole for index in whole[name]}
        for heading, given in outcome.items():
            for index, number in given.items() if hasattr(given, "items") else [(None, given)]:
                entry = entry_name(str(heading), index)
                if entry not in keys:
                    mend = did_you_mean(entry, keys) or " Leave it out."
                    raise InputError(f"The outcome names '{entry}', which is no uncertain value.{mend}")
                whole[keys[entry][0]][keys[entry][1]] = checked(number, f"'{entry}' in the outcome")
        return whole
