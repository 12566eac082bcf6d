"""Cases from whatever names one: a folder, a workbook, a JSON file or a shipped example."""

from __future__ import annotations

import csv
import json
from pathlib import Path

from robustcell.case import Case
from robustcell.files.atomic import PathLike
from robustcell.files.sheet import Sheet, grid
from robustcell.models import all_models
from robustcell.uncertainty.errors import InputError, did_you_mean


def examples() -> dict[str, Path]:
    """The shipped examples: each name, which `load` takes, with its folder."""
    return {name: path for model in all_models().values() for name, path in model.examples.items()}


def load(source: PathLike | Case) -> Case:
    if isinstance(source, Case):
        return source
    path = Path(source) if Path(source).exists() else examples().get(str(source))
    if path is None:
        raise InputError(f"There is no case '{source}'.{did_you_mean(str(source), examples())}")
    if path.suffix == ".json":
        return Case.from_dict(json.loads(path.read_text()))
    sheets = [
        Sheet(file.stem, file.name, grid(list(csv.reader(file.read_text().splitlines()))))
        for file in sorted(path.glob("*.csv"))
    ]
    about = path / "SOURCE.md"
    return Case._from_sheets(None, sheets, path.name, about.read_text() if about.exists() else "")
