"""What an answer says of how the user's model was read."""

from __future__ import annotations

from collections import defaultdict

from robustcell.uncertainty.errors import some_of
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.two_stage.stages import Stages


def idle_notes(table: Parametric) -> list[str]:
    """A Param with ranges is named alone where none of them matters, and else by its idle entries."""
    idle = defaultdict(list)
    for k in table.idle_marks():
        idle[table.marks[k].name].append(table.marks[k].param.name)
    names = [name for name, _ in table.keys] if idle else []
    return [
        f"The range of {some_of([name] if len(entries) == names.count(name) else entries)} changes nothing: "
        "no active row, bound or objective holds it. If one should, write it with the Param itself, not with "
        "its value()."
        for name, entries in idle.items()
    ]


def immutable_notes(table: Parametric) -> list[str]:
    families = {mark.name: mark for mark in (*table.marks, *table.steady)}
    return [
        f"Param '{name}' is immutable. Its range counts in the bounds and named Expressions that hold it "
        "alone; elsewhere Pyomo has put its plain number. Declare it with mutable=True to be sure."
        for name, mark in families.items()
        if mark.is_immutable
    ]


def substitution_notes(table: Parametric, has_worst_outcome: bool) -> list[str]:
    if not table.substituted:
        return []
    names = some_of(table.variables[column].parent_component().name for column in table.substituted)
    where = (
        "in the objective's worst outcome" if has_worst_outcome else "at the values that the objective takes"
    )
    return [
        f"An uncertain equality defines {names}, which therefore follows the outcome. It is shown {where}."
    ]


def stage_notes(stages: Stages, listed: bool) -> list[str]:
    table, notes = stages.table, []
    if not listed:
        notes.append(
            "Nothing adapts: one solution must serve every scenario. Name the variables that are chosen once "
            "the outcome is known in adapt=, or the others in first_stage=."
        )
    if defined := [table.variables[column] for column in stages.following]:
        names = some_of(variable.parent_component().name for variable in defined)
        notes.append(f"An uncertain equality defines {names}, which therefore follows the outcome.")
    return notes
