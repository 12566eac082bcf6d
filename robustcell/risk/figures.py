"""The figures of one design, and the paired difference of two, as they stand in JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from robustcell.risk import wording
from robustcell.risk.judging import Judging
from robustcell.risk.record import Record
from robustcell.uncertainty import estimates
from robustcell.uncertainty.estimates import Estimate
from robustcell.uncertainty.lp.matrix import Flags, Floats

Figures = dict[str, Any]

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
BINS = 30
RARELY = 0.05


def _settled(estimate: Estimate, judging: Judging) -> Estimate:
    """Certain data leave no sampling error."""
    return Estimate(estimate.value, estimate.value, estimate.value) if judging.certain else estimate


def served_by_all(records: Sequence[Record]) -> Flags:
    """Of the outcomes that every record reached, those in which each has a plan."""
    count = min(map(len, records))
    return np.asarray(np.all([np.isfinite(record.cost[:count]) for record in records], axis=0))


def figures_of(record: Record, judging: Judging, costed: Flags | None = None) -> Figures:
    """With `costed`, of that many outcomes, and with costs taken over those that it flags."""
    costed = served_by_all([record]) if costed is None else costed
    record = record.first(len(costed))
    costs, fill = record.cost[costed], estimates.mean(record.fill_rate, record.demand)
    service = estimates.share(record.service)
    if np.ptp(record.fill_rate) < 1e-9:  # no shortage was seen, so only its frequency can be bounded
        fill = Estimate(fill.value, fill.value * estimates.share(np.ones(len(record))).low, fill.high)
    found = {
        "service_level": service,
        "fill_rate": Estimate(fill.value, max(fill.low, 0.0), min(fill.high, 1.0)),
        "mean_cost": estimates.mean(costs) if len(costs) else None,
        "cvar": estimates.cvar(costs, judging.cvar_level) if len(costs) else None,
    }
    found = {name: estimate and _settled(estimate, judging) for name, estimate in found.items()}
    return {
        "samples": len(record),
        "served": int(np.isfinite(record.cost).sum()),
        **{name: estimate and estimate.value for name, estimate in found.items()},
        "short_by_choice": float(np.mean(record.short_by_choice)) if judging.model.allows_shortage else 0.0,
        "cvar_level": judging.cvar_level,
        "intervals": {name: each.interval if each else [None, None] for name, each in found.items()},
    }


def side_by_side(records: Mapping[str, Record], judging: Judging) -> tuple[dict[str, Figures], list[str]]:
    """Each design's figures on the same outcomes, with costs over those that all serve; and remarks."""
    count = min(map(len, records.values()))
    served = {name: np.isfinite(record.cost[:count]) for name, record in records.items()}
    # A design that serves next to nothing must not shrink the outcomes on which the others are costed.
    most = max(flags.sum() for flags in served.values())
    costed = [name for name, flags in served.items() if flags.sum() >= RARELY * most]
    common, none = np.all([served[name] for name in costed], axis=0), np.zeros(count, dtype=bool)
    figures = {
        name: figures_of(each, judging, common if name in costed else none) for name, each in records.items()
    }
    remarks = []
    if not common.all():
        remarks.append(
            f"Mean costs are over the {common.sum():,} outcomes that all the designs serve: "
            "they put no price on failing the others."
        )
    if rare := [name for name in records if name not in costed]:
        remarks.append(f"Left out of the costs, for serving too few outcomes: {wording.listing(rare, 8)}.")
    return figures, remarks + wording.cut_short(count, judging, False)


def spread_of(record: Record, judging: Judging) -> Figures:
    planned = np.isfinite(record.cost)
    if not planned.any():
        return {"quantiles": [], "histogram": None, "costs": {}}
    costs = record.cost[planned]
    levels = {level: _settled(estimates.quantile(costs, level), judging) for level in QUANTILES}
    return {
        "quantiles": [{"level": k, "cost": x.value, "interval": x.interval} for k, x in levels.items()],
        "histogram": histogram_of(record),
        "costs": {term: total / len(costs) for term, total in record.costs.items()},
    }


def histogram_of(record: Record) -> Figures | None:
    planned = np.isfinite(record.cost)
    costs, failed = record.cost[planned], record.service[planned] < 1
    if not len(costs):
        return None
    if np.ptp(costs) > 1e-7 * max(1.0, np.abs(costs).max()):
        edges = np.linspace(costs.min(), costs.max(), min(BINS, max(3, len(costs) // 5)) + 1)
    else:
        edges = costs[0] + max(0.5, 1e-3 * abs(costs[0])) * np.array([-1, 1])
    counts, failures = (np.histogram(some, edges)[0].tolist() for some in (costs, costs[failed]))
    return {"edges": edges.tolist(), "counts": counts, "failed": failures}


def difference(names: tuple[str, str], one: Record, other: Record, judging: Judging) -> Figures:
    """What the first design saves and gains against the other, outcome by outcome."""
    both = served_by_all([one, other])
    ours, theirs = one.cost[: len(both)][both], other.cost[: len(both)][both]
    gain = _settled(_service_gain(one.service[: len(both)] - other.service[: len(both)]), judging)
    saving = _settled(estimates.mean(theirs - ours), judging) if both.any() else None
    rounding = 1e-7 * float(np.abs(theirs).mean()) if saving else 0.0
    return {
        "design": names[0],
        "against": names[1],
        "samples": int(both.sum()),
        "saving": saving and saving.value,
        "saving_interval": saving.interval if saving else [None, None],
        "saving_share": saving.value / float(theirs.mean()) if saving and theirs.mean() else None,
        "cost_is_noise": saving is None or (saving.low <= rounding and saving.high >= -rounding),
        "service_gain": gain.value,
        "service_interval": gain.interval,
        "service_is_noise": gain.low <= 0 <= gain.high,
    }


def _service_gain(gains: Floats) -> Estimate:
    """With one outcome added each way (Bonett and Price), so that a few lucky ones do not look certain."""
    step = np.abs(gains).max() or 1.0
    padded, value = estimates.mean(np.append(gains, [-step, step])), float(gains.mean())
    return Estimate(value, max(-1.0, min(padded.low, value)), min(1.0, max(padded.high, value)))
