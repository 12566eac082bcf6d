"""Affine decision rules (Ben-Tal, Goryashko, Guslitzer and Nemirovski 2004).

Each adapting variable is replaced by a constant plus a slope for each value that it sees. What is left has
one fixed solution, the rules' coefficients, so the robust counterpart of any set protects it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.core as pyo

from robustcell.uncertainty.answers import Answer, answer_from, explained
from robustcell.uncertainty.conflicts import conflict_under, looked_for
from robustcell.uncertainty.decision_rules import Rule, Rules
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Floats, Ints
from robustcell.uncertainty.lp.solver import Solution, SolveContext
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.program import Parametric, Terms
from robustcell.uncertainty.robust.deviations import Exposure
from robustcell.uncertainty.robust.dualisation import protect
from robustcell.uncertainty.robust.monotonicity import members, numbered, sides_of
from robustcell.uncertainty.robust.sets import reach_of
from robustcell.uncertainty.robust.worst_cases import worst_case_at
from robustcell.uncertainty.treatments import Affine, Robust
from robustcell.uncertainty.two_stage.information import Information

INTERIOR_FROM = 2000  # rows of a counterpart; from here the interior-point method beats the simplex
MOST_SLOPE_TERMS = 5_000_000  # a counterpart of more would need several gigabytes


def solve_affine(
    table: Parametric, information: Information, treatment: Affine, context: SolveContext
) -> Answer:
    """The rules of least worst cost. The adapting variables are shown in the objective's worst outcome."""
    program = AffineProgram(table, information, treatment.over)
    found = program.solve(context)
    if found.status == "infeasible":
        hint = "No affine rule holds in every outcome. Let the rules see more, or try Adaptive."
        conflict = looked_for(partial(conflict_under, program.exposure), context)
        return explained(answer_from(table, treatment, found, notes=(hint,)), conflict)
    if found.values is None:
        return answer_from(table, treatment, found)
    outcome = worst_case_at(program.exposure, found.values, rows=False).outcome
    plan = program.plan(found.values, table.outcome(outcome))
    return answer_from(
        table, treatment, replace(found, values=plan), outcome=outcome, rules=program.rules(found.values)
    )


class AffineProgram:
    """The model with the rules written in, and exposed to a robust set.

    Its first columns are the model's own, at the centre. Then comes one for each pair in the `information`:
    by how much that variable changes over the width of that value's range.
    """

    def __init__(self, table: Parametric, information: Information, over: Robust) -> None:
        self._table, self._information = table, information
        self._widths = np.array([value.high - value.low for value in table.values])[information.value]
        _refuse_what_cannot_follow(table, information.column)
        ruled = self._with_slopes(_with_bounds_as_rows(table, np.unique(information.column)))
        solid = reach_of(table, sides_of(table), over).solid
        self.exposure = Exposure(_matching_coefficients(ruled) if solid else _with_two_sides(ruled), over)

    def _with_slopes(self, table: Parametric) -> Parametric:
        terms, count = table.terms, len(self._widths)
        term, pair = members(self._information.column, terms.column)
        value, weight = self._information.value[pair], terms.weight[term] / self._widths[pair]
        row, column = terms.row[term], table.width + pair
        return table.altered(
            terms=_joined(
                replace(terms, column=terms.column + count * (terms.column == table.width)),
                Terms(row, column, value + 1, weight),
                Terms(row, column, np.full(len(row), ONE), -weight * table.centre[value]),
            ),
            width=table.width + count,
            shape=(table.shape[0], table.shape[1] + count),
            lower=np.append(table.lower, np.full(count, -math.inf)),
            upper=np.append(table.upper, np.full(count, math.inf)),
            integer=np.append(table.integer, np.zeros(count, dtype=bool)),
        )

    def solve(self, context: SolveContext, share: float = 1.0) -> Solution:
        """The solution's values are the columns of this program, without the counterpart's."""
        matrix = protect(self.exposure).matrix
        found = context.solver.solve(
            matrix, context.clock.part(share), gap=context.gap, interior=matrix.height > INTERIOR_FROM
        )
        width = self.exposure.table.width
        return found if found.values is None else replace(found, values=found.values[:width])

    def _slopes(self, values: Floats) -> Floats:
        return np.asarray(values[self._table.width :] / self._widths)

    def plan(self, values: Floats, outcome: Floats) -> Floats:
        """The model's columns in an outcome."""
        table, information = self._table, self._information
        changes = self._slopes(values) * (outcome - table.centre)[information.value]
        return np.asarray(values[: table.width] + np.bincount(information.column, changes, table.width))

    def rules(self, values: Floats) -> Rules:
        table, information = self._table, self._information
        constants = self.plan(values, np.zeros(len(table.values))) + 0.0
        rules = {k: Rule(float(constants[k]), {}) for k in np.flatnonzero(information.adapts).tolist()}
        pairs = information.column.tolist(), information.value.tolist(), self._slopes(values).tolist()
        for column, value, slope in zip(*pairs, strict=True):
            if slope:
                name, index = table.keys[value]
                rules[column].slopes.setdefault(name, {})[index] = slope
        by_variable = {
            family.name: {k: rules[table.column(v)] for k, v in family.items() if table.column(v) in rules}
            for family in table.model.component_objects(pyo.Var)
        }
        centre = table.named(table.centre)
        for mark in table.steady:
            centre.setdefault(mark.name, {})[mark.index] = mark.value.low
        return Rules({name: found for name, found in by_variable.items() if found}, centre)


def _refuse_what_cannot_follow(table: Parametric, columns: Ints) -> None:
    slopes, terms = np.bincount(columns, minlength=table.width + 1), table.terms
    for column in columns[table.integer[columns]][:1]:
        raise InputError(
            f"'{table.variables[column].name}' is a whole number, which cannot follow an affine rule. "
            "Leave it out of adapt=, or use Adaptive or Scenarios, under which whole numbers may adapt."
        )
    for term in np.flatnonzero((slopes[terms.column] > 0) & (terms.product != ONE))[:1]:
        value = table.algebra.factors[table.factors_of[terms.product[term], 0]].positions[0]
        variable = table.variables[terms.column[term]].name
        raise InputError(
            f"In '{table.name_of(terms.row[term])}', the uncertain '{table.marks[value].param.name}' "
            f"multiplies '{variable}', which follows a rule, so the row is no longer linear in the values. "
            f"Leave '{variable}' out of adapt=, or use Adaptive or Scenarios."
        )
    if (count := int(slopes[terms.column].sum())) > MOST_SLOPE_TERMS:
        raise InputError(
            f"The rules would add {count:,} terms to the model, and {MOST_SLOPE_TERMS:,} is the most. "
            "Let each variable see fewer values, as in adapt={'make': lambda t: [m.demand[t - 1]]}."
        )


def _joined(*parts: Terms) -> Terms:
    """All these terms but the zeros, in order of row."""
    row, column, product, weight = map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True))
    kept = np.flatnonzero(weight)
    order = kept[np.argsort(row[kept], kind="stable")]
    return Terms(row[order], column[order], product[order], weight[order])


def _with_rows(
    table: Parametric, added: Terms, sources: list[object], low: Floats, high: Floats
) -> Parametric:
    """The table with more constraints, which the `added` terms number from 0."""
    terms, count = table.terms, len(sources)
    return table.altered(
        terms=_joined(
            replace(terms, row=terms.row + count * (terms.row >= table.height)),
            replace(added, row=table.height + added.row),
        ),
        height=table.height + count,
        shape=(table.shape[0] + count, table.shape[1]),
        sources=[*table.sources, *sources],
        row_lower=np.append(table.row_lower, low),
        row_upper=np.append(table.row_upper, high),
    )


def _with_bounds_as_rows(table: Parametric, columns: Ints) -> Parametric:
    """A rule must keep its variable's bounds in every outcome. The centre may lie outside the set."""
    bounded = columns[np.isfinite(table.lower[columns]) | np.isfinite(table.upper[columns])]
    added = Terms(np.arange(len(bounded)), bounded, np.full(len(bounded), ONE), np.ones(len(bounded)))
    sources = [table.variables[column] for column in bounded]
    lower, upper = table.lower.copy(), table.upper.copy()
    lower[columns], upper[columns] = -math.inf, math.inf
    wider = _with_rows(table, added, sources, table.lower[bounded], table.upper[bounded])
    return wider.altered(lower=lower, upper=upper)


def _uncertain_in_equalities(table: Parametric) -> Ints:
    """The terms of equalities that depend on the outcome."""
    equalities = np.flatnonzero(table.row_lower == table.row_upper)
    return np.flatnonzero(np.isin(table.terms.row, equalities) & (table.terms.product != ONE))


def _matching_coefficients(table: Parametric) -> Parametric:
    """Where the values can move every way, an equality holds only if each one's coefficient is 0."""
    terms, moved = table.terms, _uncertain_in_equalities(table)
    rows, _, new_row = numbered(terms.row[moved], terms.product[moved])
    added = Terms(new_row, terms.column[moved], np.full(len(moved), ONE), terms.weight[moved])
    rest = table.altered(terms=Terms(*(np.delete(part, moved) for part in vars(terms).values())))
    return _with_rows(rest, added, [table.sources[row] for row in rows], *np.zeros((2, len(rows))))


def _with_two_sides(table: Parametric) -> Parametric:
    """A flat set asks less of an equality: only that it is met from above and from below."""
    terms = table.terms
    rows = np.unique(terms.row[_uncertain_in_equalities(table)])
    new_row, term = members(terms.row, rows)
    added = Terms(new_row, terms.column[term], terms.product[term], terms.weight[term])
    lower = table.row_lower.copy()
    lower[rows] = -math.inf
    sources, above = [table.sources[row] for row in rows], np.full(len(rows), math.inf)
    return _with_rows(table.altered(row_lower=lower), added, sources, table.row_lower[rows], above)
