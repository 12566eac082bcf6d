"""A study's `[[generate]]` tables: random cases, each perhaps in several variants."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from robustcell.cases.case import Case
from robustcell.cases.generation import generate
from robustcell.studies.variations import variation
from robustcell.uncertainty.errors import InputError

MOST_SEEDS = 100_000


class Entrant(NamedTuple):
    """A case of a study."""

    group: str | None  # with none, it joins the other listed cases of its model, whose costs are of one kind
    label: str
    source: Any
    seconds: float | None = None  # its own time limit


@dataclass(frozen=True)
class Block:
    settings: dict[str, list[Any]]  # the generator's
    variants: list[Mapping[str, Any]]
    seconds: float | None

    @classmethod
    def of(cls, table: dict[str, Any]) -> Block:
        """`count` stands for the seeds from 0."""
        if "model" not in table:
            raise InputError('[[generate]] needs a model, as in model = "quality".')
        count, seconds = table.pop("count", 1), table.pop("seconds", None)
        if type(count) is not int or not 1 <= count <= MOST_SEEDS:
            raise InputError(
                f"[[generate]]: count must be a whole number from 1 to {MOST_SEEDS:,}, not {count!r}."
            )
        if seconds is not None and (type(seconds) not in (int, float) or not seconds > 0):
            raise InputError(f"[[generate]]: seconds must be a number above 0, not {seconds!r}.")
        variants = listed("variants", table.pop("variants")) if "variants" in table else []
        if not all(isinstance(each, Mapping) and "name" in each for each in variants):
            raise InputError('variants: each needs a name, as in {name = "dear", "offers.price" = 2}.')
        seeds = table.pop("seeds", table.pop("seed", range(count)))
        return cls(
            {key: listed(key, x) for key, x in (table | {"seed": seeds}).items()}, variants or [{}], seconds
        )

    def __len__(self) -> int:
        return len(self.variants) * math.prod(map(len, self.settings.values()))

    def __iter__(self) -> Iterator[Entrant]:
        for variant, settings in itertools.product(self.variants, combinations(self.settings)):
            shown = [f"{key} {x}" for key, x in settings.items() if key not in ("model", "seed")]
            group = ", ".join(
                [f"generated {settings['model']}", *shown, *[str(variant.get("name"))] * bool(variant)]
            )
            label = f"{group}, seed {settings['seed']}"
            yield Entrant(group, label, _varied(settings, variant), self.seconds)


def _varied(settings: Mapping[str, Any], variant: Mapping[str, Any]) -> Case:
    """A key with a dot is a factor, as in a sweep. `events` is that table. Others are the generator's."""
    own = {key: x for key, x in variant.items() if "." not in key and key not in ("name", "events")}
    options = {**settings, **own}
    case = generate(str(options.pop("model")), **options)
    for target, factor in variant.items():
        if "." in target:
            case = variation(case, target, [factor]).applied(case, factor)
    return case.with_tables(events=variant["events"]) if "events" in variant else case


def listed(key: str, given: Any) -> list[Any]:
    """Its values, each once: a repeat would count twice in the means."""
    every = given if isinstance(given, list | tuple | range) else [given]
    values = list({id(x) if isinstance(x, Case) else repr(x): x for x in every}.values())
    if not values:
        raise InputError(f"{key} is an empty list. Give it a value, or leave it out.")
    return values


def combinations(table: Mapping[str, Iterable[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(table, values, strict=True)) for values in itertools.product(*table.values()))
