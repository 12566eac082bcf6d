"""`robustcell export`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import notice, open_case


@click.command()
@shared.case_argument
@click.argument("file", required=False)
@click.option("--out", metavar="FILE", help="The same as FILE.")
@shared.treatment_option()
@shared.set_options
@shared.model_options
def export(case: str, file: str | None, out: str | None, **options: Any) -> None:
    """Write the integrated MILP of CASE to FILE, which ends in .lp or .mps."""
    import robustcell as rc

    if (path := file or out) is None or (file and out):
        raise click.UsageError("Name one file to write, such as model.lp or model.mps.")
    rc.export(open_case(case, options=options), path, **shared.as_arguments(options))
    notice(f"Saved {path}")
