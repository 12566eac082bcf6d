"""`robustcell evaluate` and `robustcell frontier`."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice, open_case, showing_progress

MANY_OUTCOMES = 50_000  # from which it pays to start processes


def _runner(options: dict[str, Any], worth_processes: bool) -> AbstractContextManager[Any]:
    """Takes the options of the workers out of `options`."""
    from robustcell.workers import open_workers

    workers, scheduler = options.pop("workers"), options.pop("scheduler")
    if scheduler is None and (workers == 1 or (workers is None and not worth_processes)):
        return nullcontext(map)
    return open_workers(workers, scheduler, options["threads"] or 1)


@click.command()
@shared.case_argument
@click.argument("design")
@click.option("--against", metavar="DESIGN", help="Another design, to compare on the same outcomes.")
@shared.judging_options
@shared.cvar_option
@shared.seed_option
@click.option("--time-limit", type=float, help="Seconds.  [default: 60, or none with --samples]")
@shared.solver_options
@shared.worker_options
@shared.model_options
@shared.output_options
def evaluate(case: str, design: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Say how often DESIGN meets all the demand of CASE, and what it costs on average.

    DESIGN is a saved result, a workbook or folder with a design's tables, or the name of a design that is
    shipped with an example. Try: robustcell evaluate quality-heydari paper-integrated
    """
    import robustcell as rc

    loaded = open_case(case, out, options)
    with (
        showing_progress() as progress,
        _runner(options, (options["samples"] or 0) >= MANY_OUTCOMES) as runner,
    ):
        arguments = shared.as_arguments(options | {"threads": None})  # each plan is too small to share out
        evaluation = rc.evaluate(loaded, design, runner=runner, progress=progress, **arguments)
    deliver(evaluation, as_json, out, interrupted=evaluation.interrupted)


def _numbers(_: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
    return [number for text in texts for number in _spelt_out(text, param)] or None


def _spelt_out(text: str, param: click.Parameter) -> list[float]:
    if text.count(":") != 2:
        return [shared.SHARE.convert(each, param, None) for each in text.replace(";", ",").split(",")]
    first, last, count = (shared.SHARE.convert(each, param, None) for each in text.split(":"))
    if count not in range(2, 1000):
        raise click.BadParameter(f"In '{text}', end with how many there are, from 2 to 999.", param=param)
    return [float(f"{first + (last - first) * k / (count - 1):.4g}") for k in range(int(count))]


def _dial(name: str, text: str) -> shared.Decorator[Any]:
    return click.option(f"--{name}", multiple=True, callback=_numbers, metavar="LIST", help=text)


@click.command()
@shared.case_argument
@shared.procedure_option
@shared.once("--treatment", metavar="NAME", help="The one to vary.  [default: by the list given, else box]")
@_dial("gamma", "Budgets, as 0,1,2 or from:to:count.")
@_dial("cut", "Alpha-cuts of the box.")
@_dial("alpha", "Levels of credibility or jimenez.")
@_dial("radius", "Radii of the ellipsoid.")
@_dial("risk", "Weights on CVaR, for scenarios.")
@click.option(
    "--points", type=int, default=7, show_default=True, help="How many designs, if none are listed."
)
@shared.failures_option
@click.option("--scenarios", type=int, help="For scenarios: how many outcomes to optimise over.")
@shared.judging_options
@shared.cvar_option
@shared.effort_options_with(10.0, "Seconds for one design.")
@shared.worker_options
@shared.model_options
@shared.output_options
def frontier(case: str, as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Solve CASE ever more safely, and set each design's mean cost against its service level."""
    import robustcell as rc

    loaded = open_case(case, out, options)
    with showing_progress() as progress, _runner(options, worth_processes=True) as runner:
        found = rc.frontier(loaded, runner=runner, progress=progress, **shared.as_arguments(options))
    notice(*(point.result.solver_note for point in found.points))
    has_design = any(point.result.design is not None for point in found.points)
    deliver(found, as_json, out, has_design=has_design, interrupted=found.interrupted)
