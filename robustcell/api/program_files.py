"""Solve an MPS, LP or SMPS file."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from os import PathLike
from typing import Any

from robustcell.api.own_models import solve_uncertain
from robustcell.cases.arguments import TREATMENT_OPTIONS
from robustcell.programs.reading import format_of, read_model
from robustcell.programs.smps import read_smps
from robustcell.results.answer import Answer
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.perturbation import Perturb
from robustcell.uncertainty.treatments import Scenarios, Treatment, checked_treatment, treatment_named
from robustcell.uncertainty.uncertain_params import EVERY_INEQUALITY, Mark, read_marks

SOLVE_OPTIONS = ("solver", "gap", "threads", "method", "replications", "runner")
NOMINAL_SHARE = 0.3  # of the time
LEAST_SECONDS = 0.1


def solve_file(
    path: str | PathLike[str],
    treatment: Treatment | str | None = None,
    *,
    perturb: float | None = None,
    time_limit: float = 60.0,
    seed: int = 0,
    **options: Any,
) -> Answer:
    """Solve the program in an MPS or LP file, or the two-stage one in SMPS files.

    Args:
        path: An .mps or .lp file, or the .cor file of SMPS. It may be gzipped.
        treatment: By default `box` with `perturb`, and `scenarios` for SMPS.
        perturb: Ben-Tal and Nemirovski's experiment: each coefficient of an inequality that is no simple
            fraction may be out by this share. `answer.nominal` then says how far the ordinary solution may
            break its rows.
        time_limit: Seconds, reading included.
        seed: Seeds the random numbers.
        **options: Those of a treatment that is named as text (`gamma=2`), and `solver`, `gap`, `threads`,
            `method`, `replications` and `runner`, as for `solve_uncertain`.

    Raises:
        InputError: If a file is malformed, or an option does not apply to it.
        SolverError: If the solver that was asked for cannot serve.
    """
    for name in options.keys() - {*TREATMENT_OPTIONS, *SOLVE_OPTIONS}:
        raise InputError(f"--{name.replace('_', '-')} is for cases, not for a program's file. Leave it out.")
    clock, is_smps = Clock(time_limit), format_of(path) == "smps"
    own = {name: options.pop(name) for name in TREATMENT_OPTIONS if name in options}
    treatment = treatment or ("scenarios" if is_smps else "centroid" if perturb is None else "box")
    if own and not isinstance(treatment, str):
        raise InputError(f"Give {next(iter(own))} to the treatment itself, or name the treatment as text.")
    chosen = treatment_named(treatment, **own) if isinstance(treatment, str) else checked_treatment(treatment)

    def solved(model: Any, marks: Any, under: Treatment | str, share: float = 1.0, **more: Any) -> Answer:
        seconds = max(share * clock.remaining, min(time_limit, LEAST_SECONDS))
        answer = solve_uncertain(model, marks, under, time_limit=seconds, seed=seed, **options, **more)
        return replace(answer, seconds=clock.elapsed)

    if is_smps:
        if perturb is not None or not isinstance(chosen, Scenarios):
            raise InputError("SMPS files state their own uncertainty. Leave --perturb and --treatment out.")
        drawn = chosen.count if "scenarios" in own or chosen.count != Scenarios.count else None
        program = read_smps(path, drawn, seed)
        chosen = replace(chosen, count=len(program.outcomes), outcomes=program.outcomes)
        return solved(program.model, {}, chosen, first_stage=program.first_stage)
    model = read_model(path)
    if perturb is None:
        answer = solved(model, {}, chosen)
        note = f"Nothing is uncertain, so '{chosen.name}' changes nothing. Add --perturb 0.1%, say."
        return answer if chosen.name == "centroid" else replace(answer, notes=(*answer.notes, note))
    marks = read_marks(model, {EVERY_INEQUALITY: Perturb(coefficients=perturb, exact_fractions=True)})
    nominal = solved(model, {}, "centroid", NOMINAL_SHARE)
    return _beside_nominal(solved(model, marks, chosen), nominal, model, marks)


def _beside_nominal(answer: Answer, nominal: Answer, model: Any, marks: list[Mark]) -> Answer:
    """A row's violation is a share of its limit, or of 1 if that is larger."""
    if nominal.objective is None:
        return answer
    nominal.load(model)
    reach, rows = defaultdict[int, float](float), {}
    for mark in marks:
        rows[id(mark.param.source)] = mark.param.source
        reach[id(mark.param.source)] += abs(mark.param.place.value) * (mark.value.high - mark.value.low) / 2
    violation, worst = 0.0, None
    for key, row in rows.items():
        level = row()
        for sign, limit in ((-1, row.lb), (1, row.ub)):
            if limit is not None:
                excess = (sign * (level - limit) + reach[key]) / max(1.0, abs(limit))
                violation, worst = (excess, row.name) if excess > violation else (violation, worst)
    note = f"{len(marks):,} coefficients are uncertain. The nominal solution, at {nominal.objective:,.9g}, "
    note += f"may break '{worst}' by {violation:.3%} of its limit." if worst else "keeps every row."
    figures = {"objective": nominal.objective, "violation": violation, "row": worst}
    return replace(answer, nominal=figures, notes=(*answer.notes, note))
