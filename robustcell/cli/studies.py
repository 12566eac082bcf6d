"""`robustcell sweep` and `robustcell study`."""

from __future__ import annotations

from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import deliver, notice, open_case, showing_progress, spare_inputs


@click.command()
@shared.case_argument
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="NAME=VALUES",
    help="Factors on a column (parts.demand=0.8:1.2:5), or values of a setting or option (gamma=0,1,2).",
)
@click.option(
    "--one-at-a-time", is_flag=True, default=None, help="Make each change alone, for a tornado chart."
)
@shared.procedure_option
@shared.treatment_option()
@shared.set_options
@shared.scenario_options
@click.option("--samples", type=int, help="Also judge each design on this many outcomes.")
@shared.effort_options
@shared.worker_options
@shared.model_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
@click.option(
    "--out", multiple=True, metavar="FILE", help="Save as .json, .xlsx, .html, .csv, .png, .svg or .pdf."
)
def sweep(case: str, vary: tuple[str, ...], as_json: bool, out: tuple[str, ...], **options: Any) -> None:
    """Solve CASE again as values change; several --vary give a grid. Run again to resume after a crash."""
    import robustcell as rc

    spare_inputs(out, rc.Sweep.suffixes)
    varied = dict(shared.split(text, "=", "--vary parts.demand=0.8:1.2:5") for text in vary)
    if len(varied) < len(vary):
        raise click.UsageError("The same name is varied twice. List its values once, as in gamma=0,1,2.")
    loaded = open_case(case, (), options)
    with showing_progress() as progress:
        found = rc.sweep(loaded, varied, progress=progress, **shared.as_arguments(options))
    results = [result for result in found.results if result]
    notice(*(result.solver_note for result in results))
    has_design = any(result.design is not None for result in results)
    deliver(found, as_json, out, has_design=has_design, interrupted=found.interrupted)


@click.command()
@click.argument("source", metavar="STUDY")
@click.option("--out", metavar="FOLDER", help="Where runs and tables are saved.  [default: STUDY-results]")
@shared.worker_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def study(source: str, out: str | None, as_json: bool, **options: Any) -> None:
    """Run STUDY: a TOML file, or a shipped one: integration, integration-quick, papers, methods, sizes.

    Each run is saved as it ends. Run the same command again to resume.
    """
    import robustcell as rc
    from robustcell.studies.study import folder_for

    with showing_progress() as progress:
        found = rc.study(source, out, progress=progress, **options)
    notice(f"Saved in {out or folder_for(source)}")
    has_design = any(row.get("total_cost") is not None for row in found.rows)
    deliver(found, as_json, (), has_design=has_design, interrupted=found.interrupted)
