"""The deterministic counterpart of a Pyomo model, as another Pyomo model."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.core.expr.visitor import identify_mutable_parameters, identify_variables, replace_expressions

from robustcell.uncertainty.data_marks import tied_to_data
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.fuzzy import Verdegay
from robustcell.uncertainty.lp.matrix import Matrix
from robustcell.uncertainty.lp.pyomo_access import families, using_pyomo
from robustcell.uncertainty.parametric.logic import Logic, has_logic
from robustcell.uncertainty.parametric.program import Parametric
from robustcell.uncertainty.perturbation import RowNumber
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.sets import by_entry
from robustcell.uncertainty.robust.worst_cases import static_table
from robustcell.uncertainty.treatments import Centroid, Defuzzify, Treatment, checked_treatment
from robustcell.uncertainty.uncertain_params import Mark, Marks, check_model, load_values, read_marks


def counterpart(model: Any, uncertain: Marks, treatment: Treatment) -> Any:
    """A new, ordinary Pyomo model whose optimum is the best solution under the treatment.

    Args:
        model: A linear or mixed-integer Pyomo model. It is left as it was.
        uncertain: The uncertain values, by the name of a mutable Param, and then by its index.
        treatment: A treatment with one fixed plan.

    Returns:
        The new model. It keeps the components' names, and holds what it adds in the block `protection`.

    Raises:
        InputError: If the model or the treatment has no such counterpart.
    """
    treatment = checked_treatment(treatment)
    with using_pyomo():
        uncertain, treatment = tied_to_data(model, uncertain, treatment)
        marks = read_marks(model, uncertain)
        if isinstance(treatment, Verdegay):
            if has_logic(model):
                Parametric(model, marks, curves=True).refuse_loosening(
                    by_entry(model, treatment.tolerances, pyo.Constraint)
                )
            return _softened(counterpart(model, marks, Centroid()), treatment)
        if isinstance(treatment, Defuzzify) and not (
            has_logic(model) or any(mark.is_immutable for mark in marks)
        ):
            return _Copy(model, marks, [treatment.stand_in(mark.value, "high") for mark in marks]).model
        table = static_table(model, marks, treatment, curves=True)
        exposure = Exposure(table, treatment)
        centres = [*exposure.reach.objective_centre.tolist(), *(mark.value.low for mark in table.steady)]
        copy = _Copy(model, table.marks + table.steady, centres)
        _write(copy, exposure)
        return copy.model


def copy_back(crisp: Any, model: Any) -> None:
    """Give the variables of `model` the values that they have in its solved counterpart.

    Args:
        crisp: The counterpart, solved.
        model: The model that it was made from.
    """
    check_model(crisp)
    check_model(model)
    free = [variable for variable in crisp.component_data_objects(pyo.Var) if not variable.fixed]
    if free and all(variable.value is None for variable in free):
        raise InputError("The counterpart holds no solution. Solve it first.")
    values = {}
    for family in families(model, pyo.Var):
        solved = crisp.find_component(pyo.ComponentUID(family, context=model))
        if getattr(solved, "ctype", None) is pyo.Var:
            values[family.name] = solved.extract_values()
    for family in families(model, pyo.BooleanVar):
        solved = crisp.find_component(pyo.ComponentUID(family, context=model))
        binaries = {
            index: member.get_associated_binary()
            for index, member in ({} if solved is None else solved).items()
        }
        values[family.name] = {
            k: x.value > 0.5 for k, x in binaries.items() if x is not None and x.value is not None
        }
    load_values(values, model, "The counterpart", "Call copy_back(counterpart, its model).")


class _Copy:
    """A clone, with numbers in its uncertain Params, that knows the twin of each component."""

    def __init__(self, model: Any, marks: list[Mark], numbers: list[float]) -> None:
        self._twins: dict[Any, Any] = {}
        self.model = model.clone(self._twins)
        for mark, number in zip(marks, numbers, strict=True):
            if mark.param.__class__ is RowNumber:
                continue
            twin = self.twin(mark.param)
            if mark.is_immutable:
                twin._mutable = True  # Pyomo has no public way
            # The centre of whole numbers need not be whole, so the Param's own checks are lifted.
            twin.parent_component().domain = pyo.Reals
            if hasattr(twin.parent_component(), "_validate"):  # private, so it may go
                twin.parent_component()._validate = None
            twin.set_value(number)

    def twin(self, component: Any) -> Any:
        return self._twins.get(id(component), component)

    def expression(self, original: Any) -> Any:
        leaves = [*identify_variables(original), *identify_mutable_parameters(original)]
        return replace_expressions(original, {id(leaf): self.twin(leaf) for leaf in leaves})

    def take_over(self, logic: Logic, block: Any) -> set[int]:
        """Give the block the binaries of the logical forms, and deactivate those. Returns their ids."""
        if len(logic.block.choice):
            block.choice = pyo.Var(range(len(logic.block.choice)), domain=pyo.Binary)
            self._twins.update(zip(map(id, logic.block.choice.values()), block.choice.values(), strict=True))
        for boolean, binary in logic.booleans.values():
            self.twin(boolean).associate_binary_var(self.twin(binary))
        twins = [self.twin(component) for component in logic.components]
        for twin in twins:
            indicator = getattr(twin, "indicator_var", None)
            if indicator is None:
                twin.deactivate()
            else:  # a disjunct, whose own way to deactivate would rule it out
                BlockData.deactivate(twin)
        for family in {id(each := twin.parent_component()): each for twin in twins}.values():
            if family.is_indexed() and not any(member.active for member in family.values()):
                ActiveComponent.deactivate(family)
        return set(map(id, twins))


def _softened(crisp: Any, treatment: Verdegay) -> Any:
    tolerances = by_entry(crisp, treatment.tolerances, pyo.Constraint)
    for row in crisp.component_data_objects(pyo.Constraint):
        if id(row) in tolerances:
            room = tolerances[id(row)] * (1 - treatment.degree)
            low, body, high = row.to_bounded_expression()
            row.set_value((None if low is None else low - room, body, None if high is None else high + room))
    return crisp


def _write(copy: _Copy, exposure: Exposure) -> None:
    """Replace the uncertain rows and the objective, and add what protects them."""
    table, protection = exposure.table, protect(exposure)
    matrix, block = protection.matrix, pyo.Block(concrete=True)
    copy.model.add_component(unique_component_name(copy.model, "protection"), block)
    block.cover = pyo.Var(range(matrix.width - table.width), bounds=(0, None))
    for helper in range(exposure.helpers):
        block.cover[helper].setlb(None)
    replaced = copy.take_over(table.logic, block)
    variables = [*map(copy.twin, table.variables), *block.cover.values()]
    rows = _relations(matrix, variables, len(protection.certain))
    added = []
    for row, sign in zip(exposure.sides.row[:-1].tolist(), exposure.sides.sign.tolist(), strict=False):
        source, relation = copy.twin(table.sources[row]), next(rows)
        if source.ctype is pyo.Var:
            added += _bounded(source, relation, sign)
        elif id(source) in replaced:
            added.append(relation)
        else:
            source.set_value(relation)
            replaced.add(id(source))
    added += _certain_halves(copy, table, protection.certain.tolist(), replaced)
    added += rows
    block.rows = pyo.Constraint(range(len(added)))
    for number, relation in enumerate(added):
        block.rows[number] = relation
    block.cones = pyo.ConstraintList()
    for cone in matrix.cones:
        block.cones.add(sum(variables[column] ** 2 for column in cone.tail) <= variables[cone.head] ** 2)
    used = np.flatnonzero(matrix.cost)
    goal = _linear((table.sense * matrix.cost[used]).tolist(), used.tolist(), variables)
    curved = [copy.expression(curve.expression) for curve in table.curves if curve.source is table.objective]
    if table.objective is not None:
        copy.twin(table.objective).set_value(sum(curved, goal + table.sense * matrix.offset))


def _certain_halves(copy: _Copy, table: Parametric, certain: list[int], replaced: set[int]) -> Iterator[Any]:
    """The certain rows of logical forms, and the certain limit of a ranged row that was rewritten."""
    halves = [row for row in certain if id(copy.twin(table.sources[row])) in replaced]
    if halves:
        matrix = table.matrix(table.centre)
        others = np.setdiff1d(np.arange(table.height), halves)
        yield from _relations(matrix.without_rows(others), list(map(copy.twin, table.variables)), 0)


def _bounded(variable: Any, relation: Any, sign: float) -> list[Any]:
    """Set a protected bound. Returns it as a row instead where it needs other columns."""
    low, body, high = relation
    alone = body.nargs() == 1 and body.linear_vars[0] is variable and body.linear_coefs[0] == 1
    if sign > 0:
        variable.setub(high if alone else None)
    else:
        variable.setlb(low if alone else None)
    return [] if alone else [relation]


def _relations(matrix: Matrix, variables: list[Any], first: int) -> Iterator[Any]:
    starts, columns, numbers = (
        a.tolist() for a in (matrix.rows.indptr, matrix.rows.indices, matrix.rows.data)
    )
    lows, highs = matrix.row_lower.tolist(), matrix.row_upper.tolist()
    for row in range(first, matrix.height):
        span = slice(starts[row], starts[row + 1])
        body = _linear(numbers[span], columns[span], variables)
        yield (
            (None if lows[row] == -math.inf else lows[row]),
            body,
            (None if highs[row] == math.inf else highs[row]),
        )


def _linear(numbers: list[float], columns: list[int], variables: list[Any]) -> Any:
    terms = zip(numbers, columns, strict=True)
    return LinearExpression([MonomialTermExpression((number, variables[column])) for number, column in terms])
