"""Joint chance constraints over scenarios: a binary for each scenario lets a Constraint's rows fail in it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from robustcell.uncertainty.answers import Answer, Figures, answer_from
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.matrix import Flags, Floats, Ints, Matrix
from robustcell.uncertainty.lp.solver import SolveContext
from robustcell.uncertainty.parametric.algebra import ONE
from robustcell.uncertainty.parametric.big_m import PROPAGATIONS
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Scenarios
from robustcell.uncertainty.two_stage.extensive_form import ExtensiveForm
from robustcell.uncertainty.two_stage.risk_measures import RiskMeasure
from robustcell.uncertainty.two_stage.stages import Stages
from robustcell.uncertainty.uncertain_params import component_named, entries_of

ROUNDING = 1e-9  # in a sum of probabilities


def solve_with_chances(
    stages: Stages, scenarios: ScenarioSet, fresh: Floats, treatment: Scenarios, context: SolveContext
) -> Answer:
    """The solution is then judged on the `fresh` outcomes, with every row in force."""
    table, measure = stages.table, RiskMeasure.under(treatment, scenarios)
    extensive = ExtensiveForm(stages, scenarios.table)
    chances = ChanceConstraints(extensive, scenarios.probabilities, treatment.at_least)
    on_means = extensive.minimising(replace(measure, risk=0.0))
    found = context.solve(extensive.minimising(measure), 0.8)
    if found.values is None:
        return answer_from(table, treatment, found, notes=scenarios.notes)
    # A gap, or CVaR alone, leaves some plans free to be wasteful.
    held, values = np.append(stages.design, chances.switches), found.values[: on_means.width]
    thrifty = replace(context, gap=0.0, start=None).solve(on_means.fixed(held, values[held]), 0.5)
    values = thrifty.values if thrifty.status == "optimal" and thrifty.values is not None else values
    plans = extensive.plans(values)
    costs = np.array(
        [table.matrix(o).objective(plan) for o, plan in zip(scenarios.table, plans, strict=True)]
    )
    unseen, objective = (
        stages.recourse(values).solve(fresh, context.solver, context.clock).cost,
        measure.of(costs),
    )
    median = plans[scenarios.median(costs)]
    return answer_from(
        table,
        treatment,
        replace(found, values=median, objective=objective, bound=min(found.bound, objective)),
        in_sample=Figures.of(costs, treatment.cvar_level, table.sense, scenarios),
        out_of_sample=Figures.of(unseen, treatment.cvar_level, table.sense) if len(unseen) else None,
        held=chances.shares(values),
        notes=scenarios.notes,
    )


class ChanceConstraints:
    """Rewrites an extensive form, so that each named Constraint holds with its level of probability."""

    def __init__(self, extensive: ExtensiveForm, probabilities: Floats, levels: Mapping[str, float]) -> None:
        self._extensive, self._probabilities, self._levels = extensive, probabilities, levels
        self._strict = strict = extensive.matrix
        family = _families(extensive.stages, list(levels))[extensive.source_rows]
        shared, count = len(extensive.shared_rows), len(probabilities)
        own = (strict.height - shared) // count
        scenario = np.append(np.full(shared, -1), np.repeat(np.arange(count), own))
        # Each limit is a side: `rows @ x <= limits`.
        limits = np.append(strict.row_upper, -strict.row_lower)
        side = np.flatnonzero(np.isfinite(limits))
        row = side % strict.height
        self._rows = sparse.vstack([strict.rows, -strict.rows], "csr")[side]
        self._rows.eliminate_zeros()
        self._limits, self._family, self._scenario = limits[side], family[row], scenario[row]
        self._source = 2 * extensive.source_rows[row] + side // strict.height
        self._level = np.array([*levels.values(), 1.0])[self._family]
        self._may_fail = (self._level < 1) & (self._scenario >= 0)
        gone = row[self._may_fail | (self._level == 0)]
        self.switches: Ints = strict.width + np.arange(len(levels) * count)
        extensive.matrix = self._with_switches(strict.without_rows(gone))

    def _with_switches(self, matrix: Matrix) -> Matrix:
        count, soft = len(self._probabilities), np.flatnonzero(self._may_fail & (self._level > 0))
        big_m = np.maximum(self._big_m(soft), 0)
        switch = self._family[soft] * count + self._scenario[soft]
        eased = sparse.csr_array((-big_m, (np.arange(len(soft)), switch)), (len(soft), len(self.switches)))
        failing = sparse.kron(sparse.eye_array(len(self._levels)), count * self._probabilities[None, :])
        allowed = [count * self._may_miss(level) for level in self._levels.values()]
        rows = sparse.block_array([[self._rows[soft], eased], [None, failing]], format="csr")
        limits = np.append(self._limits[soft], allowed)
        return matrix.with_binaries(len(self.switches)).with_rows(
            rows, np.full(len(limits), -math.inf), limits
        )

    def _may_miss(self, level: float) -> float:
        """The probability that may fail, in whole scenarios where they are equally likely."""
        count = len(self._probabilities)
        if np.ptp(self._probabilities) > 0:
            return 1 - level + ROUNDING
        return math.floor(count * (1 - level + ROUNDING)) / count

    def _surely(self, limits: Floats, level: float) -> Floats:
        """Each line has an upper limit for each scenario. Whichever scenarios fail, this one holds."""
        order = np.argsort(limits, axis=1)
        failed = (np.cumsum(self._probabilities[order], axis=1) <= 1 - level + ROUNDING).sum(axis=1)
        lines = np.arange(len(limits))
        return np.asarray(limits[lines, order[lines, np.minimum(failed, limits.shape[1] - 1)]])

    def _big_m(self, soft: Ints) -> Floats:
        """By how much each of these sides can be broken, in any solution."""
        stages, most = self._extensive.stages, np.full(len(self._limits), math.inf)
        terms = stages.table.terms
        varying = stages.copied[terms.column] | ((terms.product != ONE) & (terms.column < stages.table.width))
        # A side that differs between scenarios only in its limit keeps a quantile of those (Luedtke 2014).
        for source in np.unique(self._source[soft][~np.isin(self._source[soft] // 2, terms.row[varying])]):
            sides = np.flatnonzero(self._source == source)
            most[sides] = self._surely(self._limits[None, sides], self._level[sides[0]])
        ends = np.array([-self._strict.lower, self._strict.upper])  # the most of -x and of x
        rows = self._rows[soft].tocoo()
        for _ in range(PROPAGATIONS):
            changed = self._propagate(ends)
            reach = np.abs(rows.data) * ends[(rows.data > 0).astype(int), rows.col]
            highest = np.minimum(most[soft], np.bincount(rows.row, reach, len(soft)))
            if np.isfinite(highest).all():
                return np.asarray(highest - self._limits[soft])
            if not changed:
                break
        entry = np.flatnonzero(np.isinf(reach) & np.isinf(highest)[rows.row])[0]
        column = np.argwhere(self._extensive.columns == rows.col[entry])[0, 1]
        raise InputError(
            f"'{stages.table.name_of(self._source[soft[rows.row[entry]]] // 2)}' may fail in some scenarios, "
            f"for which '{stages.table.variables[column].name}' needs bounds. Give it a lower and an "
            "upper one."
        )

    def _propagate(self, ends: Floats) -> bool:
        """Tighten the columns' ends by what each side implies. Says whether an endless one got a bound."""
        entries, endless_before = self._rows.tocoo(), np.isinf(ends).sum()
        side, column, rising = entries.row, entries.col, (entries.data > 0).astype(int)
        least = -np.abs(entries.data) * ends[1 - rising, column]
        endless, finite = np.isinf(least), np.nan_to_num(least, neginf=0)
        room = (self._limits - np.bincount(side, finite, len(self._limits)))[side] + finite
        implied = np.where(np.bincount(side, endless)[side] == endless, room / np.abs(entries.data), math.inf)
        firm = (~self._may_fail & (self._level > 0))[side]
        np.minimum.at(ends, (rising[firm], column[firm]), implied[firm])
        for family, level in enumerate(self._levels.values()):
            own = np.flatnonzero((self._may_fail & (self._family == family))[side] & (level > 0))
            own = own[np.isin(column[own], self._extensive.stages.design)]
            keys, line = np.unique(2 * column[own] + rising[own], return_inverse=True)
            limits = np.full((len(keys), len(self._probabilities)), math.inf)
            np.minimum.at(limits, (line, self._scenario[side[own]]), implied[own])
            np.minimum.at(ends, (keys % 2, keys // 2), self._surely(limits, level))
        return bool(np.isinf(ends).sum() < endless_before)

    def shares(self, values: Floats) -> dict[str, float]:
        """The probability with which each Constraint holds in a solution."""
        values = values[: self._strict.width]
        room = 1e-6 * np.maximum(1, 1e-2 * (abs(self._rows) @ np.abs(values)))
        broken, shares = self._rows @ values > self._limits + room, {}
        for family, name in enumerate(self._levels):
            failed = self._scenario[broken & (self._family == family)]
            holding = np.delete(self._probabilities, failed)
            shares[name] = 0.0 if (failed < 0).any() else round(math.fsum(holding), 12)
        return shares


def _families(stages: Stages, names: list[str]) -> Ints:
    """For each row of the table, the place of its Constraint among the names, or -1."""
    table = stages.table
    family = np.full(table.height, -1)
    for place, name in enumerate(names):
        entries = set(map(id, entries_of(component_named(table.model, name, pyo.Constraint))))
        table.refuse_loosening(entries)
        rows: Flags = np.array([id(source) in entries for source in table.sources], dtype=bool)
        if not rows.any():
            raise InputError(
                f"at_least= names '{name}', which has no active row. Activate it, or leave it out."
            )
        if (other := family[rows].max()) >= 0:
            raise InputError(f"at_least= names the same rows as '{names[other]}' and as '{name}'. Keep one.")
        family[rows] = place
    return family
