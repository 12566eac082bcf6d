"""`robustcell pareto`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, open_case, showing_progress


@click.command()
@shared.case_argument
@click.option("--between", required=True, metavar="A,B", help="total, cost terms, sums as a+b, or figures.")
@click.option("--points", type=int, help="How many points to look for.  [default: 10]")
@click.option("--step", type=float, help="In place of --points: one for each multiple of this in B.")
@shared.treatment_option(default="centroid")
@shared.set_options
@shared.scenario_options
@click.option("--outcomes", metavar="FILE", help="For scenarios: a table of outcomes to take means over.")
@shared.effort_options_with(60.0, "Seconds for the whole front.")
@shared.model_options
@shared.output_options
def pareto(case: str, between: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Find the designs of CASE that no other beats in every objective.

    Try: robustcell pareto factory-small --between total,outlay
    """
    import robustcell as rc

    loaded = open_case(case, out, options)
    with showing_progress() as progress:
        front = rc.pareto(loaded, between, progress=progress, **shared.as_arguments(options))
    deliver(front, as_json, out, has_design=bool(front.points), interrupted=front.interrupted)
