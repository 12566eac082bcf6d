"""`robustcell check`, `new`, `convert` and `history`: getting one's data into a case."""

from __future__ import annotations

from pathlib import Path

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice
from robustcell.models import all_models
from robustcell.uncertainty.errors import InputError

_force = click.option("--force", is_flag=True, help="Overwrite the target if it exists.")
_MODELS = "\b\nThe models:\n" + "\n".join(
    f"  {name:<16}{model.title}" for name, model in all_models().items()
)


@click.command()
@click.argument("case")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def check(case: str, as_json: bool) -> None:
    """Say what was read from CASE, what was assumed and ignored, and what looks wrong.

    Exits with 0 if nothing stands in the way of a solve, 1 if no design is possible, and 2 for bad input.
    """
    import robustcell as rc

    checked = rc.check(case)
    deliver(checked, as_json, (), has_design=checked.ok)


@click.command(epilog=_MODELS)
@click.argument("model", required=False)
@click.argument("target", required=False)
@_force
def new(model: str | None, target: str | None, force: bool) -> None:
    """Write a case to fill in, with a small example in it and each column explained.

    MODEL is factory unless you name another. TARGET is a workbook (by default plant.xlsx), a .json file,
    or a folder for CSV tables.
    """
    from robustcell.cases import converting

    definition, path = converting.model_and_target(model, target)
    converting.new(definition.name, path, overwrite=force)
    notice(f"Saved {path}. Put your own rows in place of the example's, then run: robustcell check {path}")


@click.command()
@click.argument("source")
@click.argument("target")
@click.option("--model", help="Such as factory, for a case of subcontracting or quality.")
@_force
def convert(source: str, target: str, model: str | None, force: bool) -> None:
    """Write the case SOURCE as TARGET: a workbook (.xlsx), a .json file, or a folder for CSV tables."""
    import robustcell as rc

    case = rc.convert(source, target, overwrite=force, model=model)
    notice(*(f"Note: {note}" for note in case.notes), f"Saved {target}")


@click.command()
@click.argument("file")
@click.option("--by", metavar="COLUMNS", help="The ids, such as part or material,supplier.")
@click.option("--value", metavar="COLUMN", help="The observations. By default, every other column holds one.")
@click.option("--per", metavar="COLUMN", help="Make a pooled rate, as of rejects by units delivered.")
@click.option(
    "--period", metavar="COLUMN|week|month|...", help="Total the rows by this, as order lines by month."
)
@click.option(
    "--quantiles",
    default="5%,50%,95%",
    show_default=True,
    help="Two for intervals, three for triangles, four for trapezoids.",
)
@click.option("--sheet", help="The sheet, if FILE is a workbook with several.")
@click.option("--case", metavar="CASE", help="Put the values in a copy of this case, saved as --out.")
@click.option("--into", metavar="TABLE.COLUMN", help="Where in the case they go. By default, --value.")
@click.option(
    "--keep-periods", is_flag=True, help="Also keep each period in the case's table history, for back-tests."
)
@click.option("--out", metavar="TARGET", help="Save as .csv or .xlsx, or with --case as a case.")
@_force
def history(
    file: str,
    by: str | None,
    value: str | None,
    per: str | None,
    period: str | None,
    quantiles: str,
    sheet: str | None,
    case: str | None,
    into: str | None,
    keep_periods: bool,
    out: str | None,
    force: bool,
) -> None:
    """Make triangles or intervals from FILE, a table of past demand or rejects.

    \b
    robustcell history sales.csv --by part --value demand
    robustcell history sales.csv --value demand --case plant.xlsx --out next.xlsx
    """
    import robustcell as rc
    from robustcell.cases.converting import free_path
    from robustcell.cases.history import uncertain_column

    target, column = free_path(out, force) if out else None, into or value
    if (case and not (target and column)) or ((into or keep_periods) and not case):
        raise InputError("To change a case, give --case, --out, and --into or --value.")
    loaded = rc.load(case) if case else None
    ids = [name.strip() for name in by.split(",")] if by else []
    ids = ids or (list(uncertain_column(loaded, column)[0].key) if loaded and column else [])
    levels = [shared.SHARE.convert(level.strip(), None, None) for level in quantiles.split(",")]
    past = rc.from_history(file, ids, value, quantiles=levels, per=per, sheet=sheet, period=period)
    notice(*(f"Note: {note}" for note in past.notes))
    if loaded and target and column:
        past.into(loaded, column, keep_periods).save(target)
    else:
        _show_or_save(past.records(f"{value} per {per}" if per else value or "value"), target)
    if target:
        notice(f"Saved {target}")


def _show_or_save(records: list[dict[str, object]], target: Path | None) -> None:
    from robustcell.files.writing import write_csv, write_workbook
    from robustcell.reports.page import Listing
    from robustcell.reports.terminal import console, table

    if target is None:
        console().print(table(Listing("history", records, brief=len(records))))
    elif target.suffix.lower() == ".xlsx":
        write_workbook(target, {"history": records})
    elif target.suffix.lower() == ".csv":
        write_csv(target, records)
    else:
        raise InputError(f"{target}: end the name in .csv or .xlsx.")
