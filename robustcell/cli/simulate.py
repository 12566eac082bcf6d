"""`robustcell simulate`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, open_case


@click.command()
@shared.case_argument
@click.argument("result")
@click.option("--orders", type=int, default=5000, show_default=True, help="Orders measured in one run.")
@click.option("--runs", type=int, default=10, show_default=True, help="Independent runs, for the intervals.")
@click.option(
    "--treatment",
    metavar="NAME",
    default="centroid",
    show_default=True,
    help="Where uncertain values stand: centroid, mode and the like, or box for the adverse ends.",
)
@click.option("--time-limit", type=float, default=60.0, show_default=True, help="Start no run after this.")
@shared.seed_option
@shared.output_options
def simulate(case: str, result: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Simulate the design in RESULT order by order, and show real lateness beside the formula's."""
    from robustcell.api import simulation

    answer = simulation.simulate(open_case(case, out), result, **options)
    deliver(answer, as_json, out, interrupted=answer.interrupted)
