"""The figures of one design, and the paired difference of two, as they stand in JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from robustcell.common.text import listing
from robustcell.risk import wording
from robustcell.risk.judging import Judging, Past, Sample
from robustcell.risk.record import Record
from robustcell.uncertainty import estimates
from robustcell.uncertainty.estimates import Estimate
from robustcell.uncertainty.lp.matrix import Flags, Floats

Figures = dict[str, Any]

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
BINS = 30
RARELY = 0.05


def _settled(estimate: Estimate, judging: Sample, count: int) -> Estimate:
    """Certain data, and a list with probabilities, leave no sampling error."""
    return estimate.exact() if judging.is_exact(count) else estimate


def _weights(judging: Sample, among: Flags) -> Floats | None:
    """Of the first outcomes, those that are flagged."""
    return None if (weights := judging.weights) is None else weights[: len(among)][among]


def weight_of(judging: Sample, among: Flags) -> float:
    """How many outcomes are flagged, each counted by its weight."""
    return float(among.sum() if (weights := _weights(judging, among)) is None else weights.sum())


def served_by_all(records: Sequence[Record]) -> Flags:
    """Of the outcomes that every record reached, those in which each has a plan."""
    count = min(map(len, records))
    return np.asarray(np.all([np.isfinite(record.cost[:count]) for record in records], axis=0))


def figures_of(record: Record, judging: Sample, costed: Flags | None = None) -> Figures:
    """With `costed`, of that many outcomes, and with costs taken over those that it flags."""
    costed = served_by_all([record]) if costed is None else costed
    past, record = record.past, record.first(len(costed))
    every, some = _weights(judging, np.ones(len(record), dtype=bool)), _weights(judging, costed)
    costs, skewed = record.cost[costed], bool(judging.events)
    fill = estimates.mean(record.fill_rate, record.demand * (1 if every is None else every), skewed)
    service = estimates.share(record.service, every)
    if np.ptp(record.fill_rate) < 1e-9:  # no shortage was seen, so only its frequency can be bounded
        fill = Estimate(fill.value, fill.value * estimates.share(np.ones(len(record))).low, fill.high)
    found = {
        "service_level": service,
        "fill_rate": Estimate(fill.value, max(fill.low, 0.0), min(fill.high, 1.0)),
        "mean_cost": estimates.mean(costs, some, skewed) if len(costs) else None,
        "cvar": estimates.cvar(costs, judging.cvar_level, some, skewed) if len(costs) else None,
    }
    found = {name: estimate and _settled(estimate, judging, len(record)) for name, estimate in found.items()}
    case = judging if isinstance(judging, Judging) else None
    return {
        "samples": len(record),
        "served": int(np.isfinite(record.cost).sum()),
        **{name: estimate and estimate.value for name, estimate in found.items()},
        "short_by_choice": float(np.average(record.short_by_choice, weights=every))
        if case and case.model.allows_shortage
        else 0.0,
        "cvar_level": judging.cvar_level,
        "intervals": {name: each.interval if each else [None, None] for name, each in found.items()},
        **({"backtest": _backtest(past, case.past)} if past and case and case.past else {}),
    }


def _backtest(record: Record, past: Past) -> Figures:
    costs, served = record.cost[np.isfinite(record.cost)], record.service >= 1
    return {
        "period": past.period,
        "periods": len(record),
        "served": int(served.sum()),
        "failed": [title for title, met in zip(past.titles, served, strict=True) if not met],
        "service_level": float(record.service.mean()),
        "fill_rate": estimates.mean(record.fill_rate, record.demand).value,
        "mean_cost": float(costs.mean()) if len(costs) else None,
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
        remarks.append(f"Left out of the costs, for serving too few outcomes: {listing(rare, 8)}.")
    return figures, remarks + wording.cut_short(count, judging, False)


def spread_of(record: Record, judging: Sample) -> Figures:
    planned = np.isfinite(record.cost)
    if not planned.any():
        return {"quantiles": [], "histogram": None, "costs": {}}
    costs, weights = record.cost[planned], _weights(judging, planned)
    levels = {k: _settled(estimates.quantile(costs, k, weights), judging, len(record)) for k in QUANTILES}
    return {
        "quantiles": [{"level": k, "cost": x.value, "interval": x.interval} for k, x in levels.items()],
        "histogram": histogram_of(record, judging),
        "costs": {term: total / weight_of(judging, planned) for term, total in record.costs.items()},
    }


def histogram_of(record: Record, judging: Sample) -> Figures | None:
    """Outcomes count by their weights, which are 1 on average."""
    planned = np.isfinite(record.cost)
    costs = record.cost[planned]
    if not len(costs):
        return None
    if np.ptp(costs) > 1e-7 * max(1.0, np.abs(costs).max()):
        edges = np.linspace(costs.min(), costs.max(), min(BINS, max(3, len(costs) // 5)) + 1)
    else:
        edges = costs[0] + max(0.5, 1e-3 * abs(costs[0])) * np.array([-1, 1])
    counts, failures = (
        np.histogram(record.cost[among], edges, weights=_weights(judging, among))[0].tolist()
        for among in (planned, planned & (record.service < 1))
    )
    return {"edges": edges.tolist(), "counts": counts, "failed": failures}


def difference(names: tuple[str, str], one: Record, other: Record, judging: Sample) -> Figures:
    """What the first design saves and gains against the other, outcome by outcome."""
    both = served_by_all([one, other])
    ours, theirs = one.cost[: len(both)][both], other.cost[: len(both)][both]
    count, weights = len(both), _weights(judging, both)
    gains, every = one.service[:count] - other.service[:count], _weights(judging, np.ones(count, dtype=bool))
    gain = _settled(_service_gain(gains, every), judging, count)
    saved = estimates.mean(theirs - ours, weights, bool(judging.events)) if both.any() else None
    saving, base = (
        saved and _settled(saved, judging, count),
        saved and float(np.average(theirs, weights=weights)),
    )
    rounding = 1e-7 * float(np.abs(theirs).mean()) if saving else 0.0
    return {
        "design": names[0],
        "against": names[1],
        "samples": int(both.sum()),
        "saving": saving and saving.value,
        "saving_interval": saving.interval if saving else [None, None],
        "saving_share": saving.value / abs(base) if saving and base else None,
        "cost_is_noise": saving is None or (saving.low <= rounding and saving.high >= -rounding),
        "service_gain": gain.value,
        "service_interval": gain.interval,
        "service_is_noise": gain.low <= 0 <= gain.high,
    }


def _service_gain(gains: Floats, weights: Floats | None) -> Estimate:
    """With one outcome added each way (Bonett and Price), so that a few lucky ones do not look certain."""
    step = np.abs(gains).max() or 1.0
    padded, value = (
        estimates.mean(np.append(gains, [-step, step])),
        round(float(np.average(gains, weights=weights)), 15),
    )
    return Estimate(value, max(-1.0, min(padded.low, value)), min(1.0, max(padded.high, value)))
