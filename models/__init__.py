"""The models: each subpackage that offers a `MODEL` is one."""

from __future__ import annotations

import importlib
import pkgutil
from functools import cache

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Costing
from robustcell.models.core.model import Model
from robustcell.models.core.schema import (
    INTEGRATED,
    Column,
    Decision,
    Procedure,
    Table,
    choice,
    count,
    identifier,
    number,
)
from robustcell.uncertainty.errors import InputError, did_you_mean

__all__ = [
    "INTEGRATED",
    "Column",
    "Costing",
    "Data",
    "Decision",
    "Model",
    "Procedure",
    "Row",
    "Table",
    "all_models",
    "choice",
    "count",
    "identifier",
    "model_named",
    "number",
    "register",
]

_registered: dict[str, Model] = {}


@cache
def _shipped() -> dict[str, Model]:
    packages = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    return {package.MODEL.name: package.MODEL for package in packages if hasattr(package, "MODEL")}


def register(model: Model) -> None:
    """Make a model of one's own known by its name.

    Args:
        model: An instance of a subclass of `Model`.

    Raises:
        InputError: If a shipped model has its name.
    """
    if model.name in _shipped():
        raise InputError(f"A shipped model is called '{model.name}'. Give yours another name.")
    _registered[model.name] = model


def all_models() -> dict[str, Model]:
    """The shipped and the registered models, by name."""
    return _shipped() | _registered


def model_named(name: str) -> Model:
    """A shipped or registered model.

    Args:
        name: The model's name, in any case.

    Raises:
        InputError: If there is no such model.
    """
    models = all_models()
    for known, model in models.items():
        if known.casefold() == name.strip().casefold():
            return model
    raise InputError(
        f"There is no model '{name}'.{did_you_mean(name, models)} Use one of: {', '.join(models)}."
    )
