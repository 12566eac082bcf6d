"""Starting a case, and turning one format into another."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from pathlib import Path

from robustcell.cases.case import Case
from robustcell.cases.generation import generate
from robustcell.cases.loading import load
from robustcell.files.atomic import PathLike
from robustcell.files.saving import save
from robustcell.models import Model, all_models, model_named
from robustcell.uncertainty.errors import InputError


def free_path(target: PathLike, overwrite: bool) -> Path:
    """The path, unless writing there would overwrite something unasked."""
    path = Path(target).expanduser()
    try:
        taken = os.path.lexists(path) and (not path.is_dir() or any(path.iterdir()))
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    if taken and not overwrite:
        raise InputError(f"{path} exists already. Choose another name, or add --force (overwrite=True).")
    return path


def general_model() -> Model:
    """The model of a whole plant, which `new` and `import` write."""
    return next(model for model in all_models().values() if model.general)


def model_and_target(model: PathLike | None, target: PathLike | None) -> tuple[Model, PathLike]:
    if model is not None and target is None and re.search(r"[./\\]", os.fspath(model)):
        return general_model(), model
    return general_model() if model is None else model_named(os.fspath(model)), target or "plant.xlsx"


def new(model: str | None = None, target: PathLike | None = None, *, overwrite: bool = False) -> Case:
    """Write a case to fill in: every table and column of the model, explained, holding a small example.

    Args:
        model: The model's name; by default `factory`. A file's name that is given alone is the target.
        target: A workbook (.xlsx), a JSON file (.json), or a folder for CSV tables. By default plant.xlsx.
        overwrite: Whether to replace a target that exists.

    Returns:
        The example case.

    Raises:
        InputError: If there is no such model, or the target cannot be written.
    """
    definition, target = model_and_target(model, target)
    path = free_path(target, overwrite)
    folder = definition.examples.get(definition.template or "") or next(
        iter(definition.examples.values()), None
    )
    example = load(folder) if folder else generate(definition.name)
    # The example's source would go on to describe the user's own data.
    name = path.stem if path.suffix.lower() in (".xlsx", ".json") else path.resolve().name
    save(replace(example._contents, name=name, source=""), path, blanks=True)
    return load(path)


def convert(
    source: Case | PathLike, target: PathLike, *, overwrite: bool = False, model: str | None = None
) -> Case:
    """Write a case in another format, or for another model.

    Args:
        source: A `Case`, a path, or an example's name.
        target: A workbook (.xlsx), a JSON file (.json), or a folder for CSV tables.
        overwrite: Whether to replace a target that exists.
        model: Such as "factory", for a case of `subcontracting` or `quality`.

    Returns:
        The case. Its `notes` say what was re-read or dropped.

    Raises:
        InputError: If the source is wrong, or the target cannot be written.
    """
    path = free_path(target, overwrite)
    case = load(source) if model is None else load(source).reduced_to(model)
    case.save(path)
    return case
