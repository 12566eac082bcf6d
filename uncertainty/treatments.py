"""The treatments: what it means for a solution to be best when values are uncertain."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal

from robustcell.uncertainty.covariance import Covariance, Sample
from robustcell.uncertainty.errors import InputError, did_you_mean
from robustcell.uncertainty.values import RULES, Uncertain, between, checked, checked_rule, typed

Side = Literal["low", "high"]
SIDES: tuple[Side, ...] = ("low", "high")
MOST_SCENARIOS = 10_000


@dataclass(frozen=True)
class Treatment(ABC):
    """A way to turn uncertain values into one decision."""

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    def options(self) -> dict[str, Any]:
        """The settings under the command line's names, ready for JSON and for `treatment_named`."""
        return {option: getattr(self, attribute) for option, attribute in _attributes(type(self)).items()}

    def stand_in(self, value: float | Uncertain, adverse: Side) -> float:
        """The one number that stands for a value whose `adverse` side hurts."""
        return self._stand_in(value, adverse) if isinstance(value, Uncertain) else value

    @abstractmethod
    def _stand_in(self, value: Uncertain, adverse: Side) -> float: ...

    def _check(self, attribute: str, what: str, least: float = 0, most: float = float("inf")) -> None:
        object.__setattr__(self, attribute, checked(getattr(self, attribute), what, least, most))

    def __str__(self) -> str:
        defaults = {setting.name: setting.default for setting in fields(self)}
        text = self.name
        for option, attribute in _attributes(type(self)).items():
            number = getattr(self, attribute)
            if option in _needed(type(self)) or option == "scenarios":
                text += f" {typed(number)}"
            elif number != defaults[attribute]:
                text += f", {option.replace('_', ' ')} {typed(number)}"
        return text


@dataclass(frozen=True)
class Defuzzify(Treatment):
    """Replace each value by one number."""

    rule: str = "centroid"

    def __post_init__(self) -> None:
        checked_rule(self.rule)

    @property
    def name(self) -> str:
        return self.rule

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return value.defuzzify(self.rule)


def Centroid() -> Defuzzify:
    """Each value at its centre of gravity."""
    return Defuzzify("centroid")


def Mode() -> Defuzzify:
    """Each value at its most likely number."""
    return Defuzzify("mode")


def Expected() -> Defuzzify:
    """Each value at its fuzzy expected value: (l + 2m + u) / 4 for a triangle."""
    return Defuzzify("expected")


def _end(value: Uncertain, alpha: float, side: Side) -> float:
    if not (alpha or value.bounded):
        raise InputError(
            f"{value} has no end, so no solution is safe against all of it. Keep to its central 95% with "
            "cut=0.05, or choose Scenarios, or Credibility with an alpha below 1."
        )
    cut = value.cut(alpha) if alpha else value
    return cut.high if side == "high" else cut.low


@dataclass(frozen=True)
class Robust(Treatment):
    """One fixed solution that holds over a set of outcomes, judged by its worst cost."""

    @property
    def level(self) -> float:
        """The alpha-cut to which values are first narrowed."""
        return float(vars(self)["cut"])

    def __post_init__(self) -> None:
        self._check("cut", "The cut", 0, 1)

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return _end(value, self.level, adverse)


@dataclass(frozen=True)
class Box(Robust):
    """Every value may be anywhere in its range."""

    cut: float = 0.0


@dataclass(frozen=True)
class Budget(Robust):
    """The values' moves from centre to end, each as a fraction, sum to `gamma` at most.

    `per_row` gives other budgets to constraints or the objective, by name: {"load": 1, "need[3]": 0.5}.
    """

    gamma: float
    cut: float = 0.0
    per_row: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.gamma, Mapping) or not isinstance(self.per_row, Mapping):
            raise InputError("Give budgets for single rows as Budget(gamma, per_row={name: budget}).")
        self._check("gamma", "The budget (gamma)")
        budgets = {str(row): checked(own, f"The budget of '{row}'", 0) for row, own in self.per_row.items()}
        object.__setattr__(self, "per_row", budgets)

    def options(self) -> dict[str, Any]:
        return super().options() | ({"per_row": dict(self.per_row)} if self.per_row else {})


@dataclass(frozen=True)
class Ellipsoid(Robust):
    """The 2-norm of the values' moves, each as a fraction, is `radius` at most, inside the box.

    With a `covariance`, the radius is a Mahalanobis distance from the centres, and the ranges clip the
    ellipsoid. Give a DataFrame headed by the values' names, or an array in the order of the values.
    """

    radius: float
    cut: float = 0.0
    covariance: Any = field(default=None, repr=False, hash=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("radius", "The radius")
        if self.covariance is not None:
            object.__setattr__(self, "covariance", Covariance.read(self.covariance))

    @classmethod
    def fit(cls, outcomes: Any, share: float = 1.0) -> Ellipsoid:
        """The least ellipsoid with a table's mean and covariance that holds a share of its outcomes.

        Args:
            outcomes: A DataFrame with a column for each value, such as `demand[1]`, and perhaps one for
                the `probability`.
            share: How much of the table it holds, above 0 and up to 1.

        Returns:
            An ellipsoid around the table's mean.

        Raises:
            InputError: If the table has fewer than two outcomes, or something in it is no number.
        """
        sample = Sample(outcomes)
        return cls(sample.radius(share), covariance=sample.covariance)

    def options(self) -> dict[str, Any]:
        shape = {} if self.covariance is None else {"covariance": self.covariance.to_dict()}
        return super().options() | shape

    def __str__(self) -> str:
        return super().__str__() + ("" if self.covariance is None else ", with a covariance")


def _outcomes_listed(outcomes: Any) -> Any:
    """Listed outcomes in a form that can be read more than once."""
    outcomes = list(outcomes) if isinstance(outcomes, Iterator) else outcomes
    if not isinstance(outcomes, Sized) or isinstance(outcomes, str | Mapping):
        raise InputError(
            "List the outcomes as a DataFrame, or as mappings from a value's name to its number."
        )
    checked(len(outcomes), "The number of outcomes", 1, MOST_SCENARIOS)
    return outcomes


@dataclass(frozen=True, eq=False)
class Hull(Robust):
    """The values may be any mixture of some `outcomes`, which are listed as for `Scenarios`."""

    outcomes: Any = field(repr=False)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        object.__setattr__(self, "outcomes", _outcomes_listed(self.outcomes))

    @property
    def level(self) -> float:
        return 0.0

    @classmethod
    def fit(cls, outcomes: Any, share: float = 1.0) -> Hull:
        """The hull of the share of a table's outcomes that lie nearest its mean, by Mahalanobis distance.

        Args:
            outcomes: A DataFrame with a column for each value, such as `demand[1]`, and perhaps one for
                the `probability`.
            share: How much of the table it holds at least, above 0 and up to 1.

        Returns:
            The hull, whose `outcomes` are those that were kept.

        Raises:
            InputError: If the table has fewer than two outcomes, or something in it is no number.
        """
        sample = Sample(outcomes)
        return cls(sample.frame(sample.nearest(share)))

    def __str__(self) -> str:
        return f"hull of {len(self.outcomes)} outcomes"


@dataclass(frozen=True, eq=False)
class Polyhedron(Robust):
    """The values keep to their ranges and to linear `rows` in the Params: [m.a[1] + m.a[2] <= 7]."""

    rows: Iterable[Any]
    cut: float = 0.0

    __eq__ = object.__eq__  # comparing Pyomo expressions would build new ones
    __hash__ = object.__hash__

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(
            self, "rows", tuple(self.rows) if isinstance(self.rows, Iterable) else (self.rows,)
        )

    def options(self) -> dict[str, Any]:
        return super().options() | {"rows": [str(row) for row in self.rows]}


@dataclass(frozen=True)
class Affine(Treatment):
    """The variables that adapt are affine in the uncertain values, and hold `over` a robust set."""

    over: Robust = Box()

    def __post_init__(self) -> None:
        object.__setattr__(self, "over", checked_treatment(self.over))
        if not isinstance(self.over, Robust):
            raise InputError(
                f"Affine rules hold over a robust set, which '{self.over}' is not. "
                "Give one such as Affine(Box()) or Affine(Budget(2))."
            )

    def options(self) -> dict[str, Any]:
        return {"over": self.over.name, **self.over.options()}

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return self.over.stand_in(value, adverse)

    def __str__(self) -> str:
        return f"affine rules over {self.over}"


@dataclass(frozen=True)
class Chance(Treatment):
    """Each row holds to the degree `alpha`, and the cost takes each value at its expected value."""

    alpha: float

    def __post_init__(self) -> None:
        self._check("alpha", "The level (alpha)", 0, 1)


@dataclass(frozen=True)
class Credibility(Chance):
    """Each row holds with credibility `alpha` (Liu and Liu)."""

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        if self.alpha >= 0.5:
            return _end(value, 2 - 2 * self.alpha, adverse)
        return _end(value, 2 * self.alpha, "low" if adverse == "high" else "high")


@dataclass(frozen=True)
class Jimenez(Chance):
    """Each row is feasible to the degree `alpha`, by expected intervals (Jimenez and others).

    An equality is read as two rows, "at least" and "at most", each to half that degree.
    """

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        expected = value.expected_interval
        return between(expected.low, expected.high, self.alpha if adverse == "high" else 1 - self.alpha)


@dataclass(frozen=True)
class Adaptive(Treatment):
    """The design can be re-planned whenever at most `gamma` values are at an end of their range.

    Beside them, any `failures` events or fewer may happen.
    """

    gamma: float = field(default=0.0, metadata={"needed": True})  # unless failures are given
    cut: float = 0.0
    failures: int = 0

    def __post_init__(self) -> None:
        self._check("gamma", "The budget (gamma)")
        self._check("cut", "The cut", 0, 1)
        if not checked(self.failures, "The number of failures", 0).is_integer():
            raise InputError(f"The number of failures must be a whole number, not {self.failures}.")
        object.__setattr__(self, "failures", int(self.failures))

    def options(self) -> dict[str, Any]:
        return {name: x for name, x in super().options().items() if name != "failures" or x}

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return _end(value, self.cut, adverse)


@dataclass(frozen=True)
class Scenarios(Treatment):
    """Least (1 - risk) x mean + risk x CVaR over `count` sampled outcomes, re-planning each.

    `outcomes` lists them instead: a DataFrame with a column a value, or a sequence of mappings.
    A column `probability`, or `weight`, weighs them. With `at_least={"meet": 0.9}`, the rows of that
    Constraint need only hold, all together, in that share of the probability.
    """

    count: int = 50
    risk: float = 0.0
    cvar_level: float = 0.95
    outcomes: Any = field(default=None, compare=False, repr=False)
    at_least: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.at_least, Mapping):
            raise InputError("Give chance constraints by Constraint name, as in at_least={'meet': 0.9}.")
        levels = {
            str(k): checked(x, f"The share for '{k}' in at_least=", 0, 1) for k, x in self.at_least.items()
        }
        object.__setattr__(self, "at_least", levels)
        if isinstance(self.outcomes, Iterator):
            object.__setattr__(self, "outcomes", list(self.outcomes))
        listed = isinstance(self.outcomes, Sized) and not isinstance(self.outcomes, str)
        count = len(self.outcomes) if listed else self.count
        if not checked(count, "The number of scenarios", 1, MOST_SCENARIOS).is_integer():
            raise InputError(f"The number of scenarios must be a whole number, not {count}.")
        if self.count not in (count, Scenarios.count):
            raise InputError(
                f"{self.count} scenarios are asked for, but {count} outcomes are listed, and all are used. "
                "Leave the number of scenarios out."
            )
        object.__setattr__(self, "count", int(count))
        self._check("risk", "The weight on CVaR (risk)", 0, 1)
        self._check("cvar_level", "The CVaR level", 0, 1)
        if self.cvar_level == 1:
            raise InputError("The CVaR level must be below 1. Try 0.95.")

    def options(self) -> dict[str, Any]:
        return super().options() | ({"at_least": dict(self.at_least)} if self.at_least else {})

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return value.defuzzify("centroid")


@dataclass(frozen=True)
class Wasserstein(Treatment):
    """Least worst mean over the distributions on the ranges that lie within `radius` of some `outcomes`.

    A unit of mass pays the sum of its moves, each as a share of its range's width. The outcomes are listed
    as for `Scenarios`. Without a radius, one is chosen by cross-validation.
    """

    radius: float | None = None
    outcomes: Any = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.radius is not None:
            self._check("radius", "The radius")
        if self.outcomes is not None:
            object.__setattr__(self, "outcomes", _outcomes_listed(self.outcomes))

    def _stand_in(self, value: Uncertain, adverse: Side) -> float:
        return value.defuzzify("centroid")


_OPTIONS = {name: name for name in ("gamma", "alpha", "radius", "cut", "failures")}
_OPTIONS |= {"count": "scenarios", "risk": "risk", "cvar_level": "cvar_level"}
_KINDS: dict[str, type[Treatment]] = dict.fromkeys(RULES, Defuzzify)
_KINDS |= {"credibility": Credibility, "jimenez": Jimenez, "box": Box, "budget": Budget}
_KINDS |= {"ellipsoid": Ellipsoid, "adaptive": Adaptive, "scenarios": Scenarios, "wasserstein": Wasserstein}

TREATMENTS = tuple(_KINDS)
"""The names that the command line takes."""


def _attributes(kind: type[Treatment]) -> dict[str, str]:
    """The attribute behind each command-line option of a treatment."""
    return {_OPTIONS[setting.name]: setting.name for setting in fields(kind) if setting.name in _OPTIONS}


def _needed(kind: type[Treatment]) -> list[str]:
    """The options that a treatment cannot be named without."""
    needed = (each for each in fields(kind) if each.default is MISSING or each.metadata.get("needed"))
    return [_OPTIONS[setting.name] for setting in needed if setting.name in _OPTIONS]


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def options_of(name: str) -> tuple[str, ...]:
    """The names of the options that a treatment uses.

    Args:
        name: A key of `TREATMENTS`.
    """
    if name not in _KINDS:
        near = did_you_mean(str(name), TREATMENTS)
        raise InputError(f"'{name}' is no treatment.{near} Choose from {', '.join(TREATMENTS)}.")
    return tuple(_attributes(_KINDS[name]))


def treatment_named(name: str, **options: Any) -> Treatment:
    """The treatment that has this name on the command line.

    Args:
        name: A key of `TREATMENTS`.
        **options: Its options, such as `gamma`. One that is None counts as not given.

    Raises:
        InputError: If there is no such treatment, or it does not use an option.
    """
    used, kind = options_of(name), _KINDS[name]
    given = {option: value for option, value in options.items() if value is not None}
    faults = [_unused(name, option) for option in given if option not in used]
    needed = [] if "failures" in given and kind is Adaptive else _needed(kind)
    faults += [f"The treatment '{name}' needs {_flag(option)}." for option in needed if option not in given]
    if faults:
        raise InputError(*faults)
    settings = {_attributes(kind)[option]: value for option, value in given.items()}
    return Defuzzify(name) if kind is Defuzzify else kind(**settings)


def checked_treatment(treatment: Any) -> Treatment:
    """A treatment, which may be given by its name if it needs no option."""
    if isinstance(treatment, str):
        kind = _KINDS.get(treatment, Defuzzify)
        if needed := _needed(kind):
            raise InputError(
                f"The treatment '{treatment}' needs a number. Pass {kind.__name__}({needed[0]})."
            )
        return treatment_named(treatment)
    if isinstance(treatment, type) and issubclass(treatment, Treatment):
        raise InputError(f"{treatment.__name__} is a kind of treatment. Call it, as in Box() or Budget(2).")
    if not isinstance(treatment, Treatment):
        raise InputError(f"{treatment!r} is no treatment. Pass one such as Box() or Budget(2).")
    return treatment


def _unused(name: str, option: str) -> str:
    users = " or ".join(other for other in TREATMENTS if option in options_of(other))
    instead = f", or choose --treatment {users}" if users else ""
    return f"The treatment '{name}' does not use {_flag(option)}. Leave it out{instead}."
