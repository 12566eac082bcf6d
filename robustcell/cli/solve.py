"""`robustcell solve`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice, open_case, showing_progress


@click.command()
@shared.case_argument
@shared.procedure_option
@shared.treatment_option()
@shared.set_options
@shared.scenario_options
@shared.service_option
@shared.judging_options
@shared.effort_options
@shared.model_options
@shared.output_options
def solve(case: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Find the cheapest design for CASE: a workbook, a folder of CSV tables, a JSON file or an example."""
    import robustcell as rc

    loaded = open_case(case, out, options)
    with showing_progress() as progress:
        result = rc.solve(loaded, progress=progress, **shared.as_arguments(options))
    notice(result.solver_note, *(result.reasons if as_json else ()))
    missed = result.risk is not None and result.risk.get("confirmed") is False
    notice(*(result.risk["summary"] if result.risk and missed and as_json else ()))
    has_design = result.design is not None and not missed
    deliver(result, as_json, out, has_design=has_design, interrupted=result.interrupted)
