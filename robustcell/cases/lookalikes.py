"""When a plant's exports are given in place of a case: say what they look like, and how to import them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from robustcell.files.recognition import every_table_name
from robustcell.files.sheet import Sheet, folded
from robustcell.files.sources import files_in, is_workbook
from robustcell.files.wanted import wanted
from robustcell.models import all_models
from robustcell.uncertainty.errors import InputError

LONG_FILE_BYTES = 2_000_000


def shipped_exports() -> dict[str, Path]:
    """The examples that are exports and no cases: each name, which `import` takes, with its folder."""
    models = all_models().values()
    return {f"{model.name}-exports": path for model in models for path in model.files("examples/exports")}


def refuse_early(path: Path) -> None:
    """A recipe is no case, and nor is a long log, which would take long to read as one."""
    if path.name.lower().endswith(".import.toml"):
        raise InputError(f"{path.name} is a recipe. To make its case, run: robustcell import {path}")
    if path.is_file() and path.stat().st_size > LONG_FILE_BYTES and not is_workbook(path):
        kinds, advice = _advice(path)
        if kinds - {"routings"}:
            raise InputError(advice)


def reminders(path: Path) -> list[str]:
    """For what was read as a matrix, though it says more than which part visits which machine."""
    kinds, advice = _advice(path)
    return [f"Its times are not used. {advice}"] if kinds & {"bookings", "routings"} else []


def advised(faults: Sequence[str], path: Path, sheets: list[Sheet]) -> Sequence[str]:
    """The faults of tables that name no model. Those of plain exports would only mislead, and are dropped."""
    tables = sum(folded(sheet.name) in every_table_name() for sheet in sheets)
    is_text = path.is_file() and not is_workbook(path)
    beside = [file.name.partition(".")[0] for file in files_in(path.resolve().parent)] if is_text else []
    mostly_tables = 2 * tables > len(sheets)
    if mostly_tables and not wanted(sheets, beside):  # a whole case, with a fault in it
        return faults
    kinds, advice = _advice(path)
    are_plain = not mostly_tables and ("bookings" in kinds or len(kinds) > 1)
    return [advice] if are_plain else [*faults, *filter(None, [advice])]


def _advice(path: Path) -> tuple[set[str], str]:
    """The kinds of which `path` has a table with every role that is needed, and what to say, if anything."""
    from robustcell.exports.advice import import_advice, recognised

    readings = recognised(path)
    kinds = {each.kind.name for each in readings if not each.lacking}
    return kinds, import_advice(path, readings) if readings else ""
