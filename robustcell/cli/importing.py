"""`robustcell import`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice
from robustcell.exports.kinds import KINDS
from robustcell.exports.recipe import PERIODS
from robustcell.files.dates import ORDERS

_KINDS = "\b\nThe kinds, with their roles:\n" + "\n".join(
    f"  {name:<17}{' '.join(role.name for role in kind.roles)}" for name, kind in KINDS.items()
)


@click.command("import", epilog=_KINDS)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--out",
    default="plant.xlsx",
    show_default=True,
    metavar="TARGET",
    help="A workbook, a .json file, or a folder for CSV tables.",
)
@click.option("--period", type=click.Choice(PERIODS), help="What the case plans. By default a month.")
@click.option(
    "--map",
    "maps",
    multiple=True,
    metavar="KIND.ROLE=COLUMN",
    help="The column of a role, or nothing for none. A unit may follow: 'Duration (minutes)'.",
)
@click.option("--from", "start", metavar="DATE", help="Leave out the rows before this date.")
@click.option("--to", "end", metavar="DATE", help="Leave out the rows after this date.")
@click.option(
    "--periods", type=float, metavar="N", help="How many periods the log covers, if it has no dates."
)
@click.option("--currency", metavar="NAME", help="What to call the money, if no file names it.")
@click.option("--dates", type=click.Choice(ORDERS), help="How to read 01/02/2024, if no date shows it.")
@click.option(
    "--decimal-mark", type=click.Choice([".", ","]), help="How to read 1,234, if no number shows it."
)
@click.option("--unusable", type=shared.SHARE, help="The share of a file's rows that may be left out.")
@click.option("--force", is_flag=True, help="Overwrite the case and its recipe even if they were edited.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def import_(
    files: tuple[str, ...], out: str, maps: tuple[str, ...], force: bool, as_json: bool, **given: Any
) -> None:
    """Make a case of a plant from its exports: a log of bookings, orders, routings, a bill, quotes and more.

    Each FILE is a CSV file, a workbook or a folder of them, and may be named as KIND:FILE. What each is taken
    for is saved beside TARGET as a recipe, to edit and to give as FILE next time.
    """
    from robustcell.importing.making import imported, recipe_path
    from robustcell.importing.request import request

    asked = request(files, maps, **given)
    deliver(imported(asked, out, force), as_json, ())
    notice(
        f"Saved {out}, with the recipe {recipe_path(out).name}. Next: robustcell compare {out} --out "
        "report.html"
    )
