"""Which failures no design survives, and what would mend that."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.ccg import ColumnAndConstraintGeneration
from robustcell.uncertainty.lp.elastic import elastic, freed
from robustcell.uncertainty.lp.matrix import Floats, Matrix
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.failures import fatal_combinations

MOST_MENDS = 4
ADVICE = (
    "Or guard against fewer failures, or use --treatment scenarios, which weighs them by their probability."
)


def why_no_survivor(search: ColumnAndConstraintGeneration, problem: Problem) -> list[str]:
    """Empty if events are not the cause, or there is no time to tell. `problem` gives the time."""
    if not search.events:
        return []
    recourse_model, failures = search.recourse_model(False), search.failures(False)
    assert recourse_model is not None
    centre = recourse_model.table.centre

    def has_no_design(outcomes: list[Floats]) -> bool:
        matrix = ExtensiveForm(recourse_model.stages, np.array(outcomes)).matrix
        return problem.solver.solve(matrix, problem.clock.part(0.5)).status == "infeasible"

    def under(chosen: tuple[int, ...]) -> Floats:
        return centre * failures.events.factors(chosen, len(centre))

    if has_no_design([centre]):
        return []
    reasons = []
    for chosen in fatal_combinations(
        failures.combinations[1:], lambda chosen: has_no_design([under(chosen)]), problem.clock.part(0.6)
    ):
        names = " together with ".join(f"'{failures.events.names[k]}'" for k in chosen)
        reasons.append(f"No design survives {names}.{_mends(search, problem, [under(chosen)])}")
    if reasons:
        return [*reasons, ADVICE]
    needed = search.outcomes_so_far()
    for outcome in list(needed):  # drop each outcome that the conflict does not need
        if (others := [each for each in needed if each is not outcome]) and has_no_design(others):
            needed = others
    behind = (search.events_in(outcome) for outcome in needed)
    if not (named := dict.fromkeys(" with ".join(f"'{name}'" for name in each) for each in behind if each)):
        return []
    moves = ", with the values that move beside" * bool(search.gamma)
    which = (
        f"No one design survives each of {' and '.join(named)}"
        if len(named) > 1
        else f"No design survives {next(iter(named))}"
    )
    return [f"{which}{moves}.{_mends(search, problem, needed)}", ADVICE]


def _mends(search: ColumnAndConstraintGeneration, problem: Problem, outcomes: list[Floats]) -> str:
    """Let one family of the model's limits give way at a time, and name those that must."""
    recourse_model, templates = search.recourse_model(False), problem.model.mends
    assert recourse_model is not None
    extensive = ExtensiveForm(recourse_model.stages, np.array(outcomes))
    sources = [recourse_model.table.sources[row] for row in extensive.source_rows.tolist()]
    families = defaultdict(list)
    for row, source in enumerate(sources):
        families[source.parent_component().local_name].append(row)
    matrix = freed(extensive.matrix, [row for name in problem.model.limit_cuts for row in families[name]])
    ways = []
    for name, template in templates.items():
        rows = _eased(problem, matrix, families[name])
        keys = (key if isinstance(key := sources[row].index(), tuple) else (key,) for row in rows)
        if phrases := list(dict.fromkeys(template.format(*key) for key in keys)):
            more = [f"{len(phrases) - MOST_MENDS} more"] * (len(phrases) > MOST_MENDS)
            ways.append(" and ".join([*phrases[:MOST_MENDS], *more]))
    return f" What would mend it: {'; or '.join(ways)}." if ways else ""


def _eased(problem: Problem, matrix: Matrix, rows: list[int]) -> list[int]:
    """Those of the rows that must give way for there to be a design; none if that does not help."""
    if not rows:
        return []
    values = problem.solver.solve(elastic(matrix, rows), problem.clock.part(0.3), gap=0.01).values
    return [] if values is None else [rows[k] for k in np.flatnonzero(values[matrix.width :] > 1e-6)]
