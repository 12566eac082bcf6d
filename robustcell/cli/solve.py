"""`robustcell solve`."""

from __future__ import annotations

from contextlib import nullcontext
from typing import Any

import click
from click.core import ParameterSource

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice, open_case, showing_progress, spare_inputs


@click.command()
@shared.case_argument
@shared.procedure_option
@shared.treatment_option()
@shared.set_options
@shared.scenario_options
@shared.once("--replications", type=int, help="For scenarios: further samples, to bound the true gap.")
@shared.once("--perturb", type=shared.SHARE, help="For MPS and LP files: how far coefficients may be out.")
@click.option("--scheduler", metavar="ADDRESS", help="For SMPS files: solve scenarios on this Dask cluster.")
@shared.service_option
@shared.judging_options
@shared.effort_options
@shared.model_options
@shared.output_options
def solve(case: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Find the cheapest design for CASE: a workbook, a folder of CSV tables, a JSON file or an example.

    CASE may also be a program: an MPS or LP file, or the .cor file of SMPS.
    """
    import robustcell as rc
    from robustcell.programs.reading import format_of

    if format_of(case):
        _solve_program(case, as_json, out, options)
        return
    for name in ("perturb", "scheduler"):
        if options.pop(name) is not None:
            raise click.UsageError(f"--{name} is for MPS, LP and SMPS files, not for a case. Leave it out.")
    loaded = open_case(case, out, options)
    with showing_progress() as progress:
        result = rc.solve(loaded, progress=progress, **shared.as_arguments(options))
    notice(result.solver_note, *(result.reasons if as_json else ()))
    missed = result.risk is not None and result.risk.get("confirmed") is False
    notice(*(result.risk["summary"] if result.risk and missed and as_json else ()))
    has_design = result.design is not None and not missed
    deliver(result, as_json, out, has_design=has_design, interrupted=result.interrupted)


def _solve_program(path: str, as_json: bool, out: tuple[str, ...], options: dict[str, Any]) -> None:
    import robustcell as rc
    from robustcell.uncertainty.lp.clock import interrupted, interruptible

    source = click.get_current_context().get_parameter_source
    given = shared.as_arguments({k: x for k, x in options.items() if source(k) != ParameterSource.DEFAULT})
    spare_inputs(out)
    address = given.pop("scheduler", None)
    workers = nullcontext() if address is None else rc.open_workers(scheduler=address)
    with interruptible(), workers as runner, showing_progress():
        answer, stopped = rc.solve_file(path, runner=runner, **given), interrupted()
    deliver(answer, as_json, out, has_design=answer.objective is not None, interrupted=stopped)
