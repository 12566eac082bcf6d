"""`robustcell stress`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, open_case, showing_progress


@click.command()
@shared.case_argument
@click.argument("design")
@click.option("--pairs", is_flag=True, help="Also take every two failures together.")
@click.option(
    "--remedies", type=int, default=3, show_default=True, help="For how many of the worst to seek a remedy."
)
@click.option("--time-limit", type=float, default=60.0, show_default=True, help="Seconds.")
@shared.solver_options
@shared.model_options
@shared.output_options
def stress(case: str, design: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Say what DESIGN costs and delivers when a supplier stops, a machine is down, or an event of CASE comes.

    DESIGN is a saved result, a workbook or folder with a design's tables, or the name of a design that is
    shipped with an example. Try: robustcell stress quality-heydari paper-integrated
    """
    import robustcell as rc

    loaded = open_case(case, out, options)
    with showing_progress() as progress:
        test = rc.stress(loaded, design, progress=progress, **shared.as_arguments(options))
    deliver(test, as_json, out, interrupted=test.interrupted)
