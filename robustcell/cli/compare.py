"""`robustcell compare`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice, open_case, showing_progress


@click.command()
@shared.case_argument
@shared.treatment_option(multiple=True)
@shared.set_options
@shared.scenario_options
@shared.service_option
@shared.judging_options
@shared.effort_options
@shared.model_options
@shared.output_options
def compare(case: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Solve CASE by every procedure, and say what deciding everything together saves.

    On uncertain data every design is then judged on the same outcomes.
    """
    import robustcell as rc

    loaded = open_case(case, out, options)
    with showing_progress() as progress:
        comparison = rc.compare(loaded, progress=progress, **shared.as_arguments(options))
    results = [result for each in comparison.treatments for result in each.results.values()]
    notice(*(each.results["integrated"].solver_note for each in comparison.treatments))
    has_design = any(result.design is not None for result in results)
    deliver(comparison, as_json, out, has_design=has_design, interrupted=any(r.interrupted for r in results))
