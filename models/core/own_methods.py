"""Users' own heuristics, by name."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from robustcell.models.core.fingerprints import fingerprint_of
from robustcell.models.core.model import Model

METHODS = ("auto", "exact", "milp", "search")  # that every model has, besides its paper's

MethodFunction = Callable[[Any], object]
"""Takes a `Search`, and offers designs to it until it is done."""


@dataclass(frozen=True)
class OwnMethod:
    name: str
    function: MethodFunction
    models: tuple[str, ...] = ()  # those that it serves; none stands for all

    def serves(self, model: Model) -> bool:
        return not self.models or model.name in self.models

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint_of(self.function)

    def to_dict(self) -> dict[str, str]:
        """What tells its saved runs from others."""
        return {"name": self.name, "code": self.fingerprint}

    def __str__(self) -> str:
        return self.name


_registered: dict[str, list[OwnMethod]] = {}


def add_method(method: OwnMethod) -> None:
    _registered[method.name] = [method, *_registered.get(method.name, ())]


def registered_methods(model: Model | None = None) -> list[str]:
    return [name for name, each in _registered.items() if model is None or any(x.serves(model) for x in each)]


def own_method(method: object, model: Model) -> OwnMethod | None:
    """The user's method that a name or a function stands for, if there is one for the model."""
    if isinstance(method, OwnMethod):
        return method
    if callable(method):
        named = getattr(method, "func", method)  # of a partial
        return OwnMethod(getattr(named, "__name__", type(named).__name__), method)
    return next((each for each in _registered.get(str(method), ()) if each.serves(model)), None)
