"""Bounds that take a moment at any size."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from robustcell.models.core.data import Data
from robustcell.models.incidence.chart import Array, chart_of, demand_of
from robustcell.models.incidence.rules import rules_of

MOST_PAIRED = 300  # rows that are matched at once; more are taken in batches


def quick_bound(data: Data) -> float:
    chart, rules = chart_of(data), rules_of(data)
    if rules.objective == "efficacy":
        fewer = chart.ones if len(chart.machines) <= len(chart.parts) else chart.ones.T
        return 1 - _efficacy_ceiling(fewer)
    if rules.objective == "moves":
        return _unavoidable_flow(chart.flows(demand_of(data)), rules.most_machines)
    # One exception parts at most all but one of a part's machines from another, so this flow is no dearer.
    ones, needs = sparse.csr_array(chart.ones.astype(float)), chart.ones.sum(axis=0)
    flows = (ones.multiply(1 / np.maximum(1, needs - 1)) @ ones.T).toarray()
    np.fill_diagonal(flows, 0)
    too_long = int(np.maximum(0, needs - rules.most_machines).sum())
    return max(too_long, math.ceil(_unavoidable_flow(flows, rules.most_machines) - 1e-6))


def _unavoidable_flow(flows: Array, most_machines: int) -> float:
    """At best, each machine shares its cell with those that it trades most with."""
    return float(np.sort(flows, axis=1)[:, : len(flows) - most_machines + 1].sum() / 2)


def _efficacy_ceiling(ones: Array) -> float:
    """An efficacy e needs exceptions + e x voids <= (1 - e) x ones, and any two rows add to the left side.

    In one cell they add e for each column where they differ, and apart 1 for each column that they share.
    """
    batches = []
    for first in range(0, len(ones), MOST_PAIRED):
        rows = ones[first : first + MOST_PAIRED].astype(np.float32)
        shared = (rows @ rows.T).astype(float)
        batches.append((shared, np.add.outer(shared.diagonal(), shared.diagonal()) - 2 * shared))

    def unavoidable(efficacy: float) -> float:
        pairs = [np.minimum(shared, efficacy * differing) for shared, differing in batches]
        return float(sum(each[linear_sum_assignment(each, maximize=True)].sum() for each in pairs) / 2)

    low, high, count = 0.0, 1.0, ones.sum()
    for _ in range(22):
        middle = (low + high) / 2
        low, high = (low, middle) if unavoidable(middle) > (1 - middle) * count else (middle, high)
    return high
