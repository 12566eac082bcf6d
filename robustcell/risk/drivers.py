"""Which uncertainty matters: outcomes in a value's adverse quarter against those in its favourable one.

For an event, they are the outcomes in which it happens against those in which it does not.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from robustcell.risk.judging import Sample
from robustcell.risk.record import Record
from robustcell.uncertainty.estimates import student_quantile
from robustcell.uncertainty.lp.matrix import Flags, Floats
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.scenarios import ScenarioSet

MOST_DRIVERS = 12
FEWEST_IN_A_QUARTER = 5


def causes_in(source: Drawn | ScenarioSet, start: int, stop: int) -> tuple[Floats, Floats]:
    """Those outcomes; and for each, its values before any event, and then 1 or 0 for each event."""
    if isinstance(source, ScenarioSet):
        return source.take(start, stop), source.take(start, stop)
    values, happened = source.before_events(start, stop), source.happened(start, stop)
    return source.events.applied(values, happened), np.column_stack([values, happened])


def quartiles(source: Drawn | ScenarioSet) -> tuple[Floats, Floats]:
    """Where each cause's lowest quarter ends, and where its highest begins."""
    events = np.zeros(len(source.events) if isinstance(source, Drawn) else 0)
    return np.append(source.quantile(0.25), events), np.append(source.quantile(0.75), events + 1)


def quarter_sums(outcomes: Floats, low: Floats, high: Floats, record: Record) -> Floats:
    """By quarter (lowest, highest), value, measure (cost, service) and power (0, 1, 2): sums that add up."""
    measures = np.column_stack([record.cost, record.service])
    powers = np.nan_to_num(measures)[:, :, None] ** np.arange(3) * np.isfinite(measures)[:, :, None]
    quarters = np.array([(outcomes <= low) & (outcomes < high), (outcomes >= high) & (outcomes > low)])
    return np.asarray(np.einsum("qnk,nmp->qkmp", quarters.astype(float), powers))


def ranked_drivers(judging: Sample, record: Record) -> list[dict[str, Any]]:
    """The values and events whose effect stands out from noise, allowing for how many were looked at."""
    if judging.certain or judging.weights is not None or not isinstance(record.quarters, np.ndarray):
        return []
    causes = [{"value": k, "kind": "value", "adverse": side} for k, side in judging.adverse.items()]
    causes += [{"value": name, "kind": "event", "adverse": "high"} for name in judging.events.names]
    turned = np.array([1 if cause["adverse"] == "high" else -1 for cause in causes])
    effect, reach, clear = _effects(record.quarters)
    effect *= turned[:, None]
    size = np.where(clear, np.abs(effect), 0)
    weight = (size / np.maximum(size.max(axis=0), 1e-300)).sum(axis=1)

    def described(k: int) -> dict[str, Any]:
        driver: dict[str, Any] = dict(causes[k])
        for m, name in enumerate(("cost", "service")):
            middle, known = float(effect[k, m]) + 0.0, bool(np.isfinite(reach[k, m]))
            ends = [float(middle - reach[k, m]), float(middle + reach[k, m])] if known else [None, None]
            driver |= {f"{name}_effect": middle if known else None, f"{name}_interval": ends}
            driver[f"{name}_is_noise"] = not clear[k, m]
        return driver

    return [described(k) for k in np.argsort(-weight, kind="stable")[:MOST_DRIVERS] if weight[k] > 0]


def _effects(sums: Floats) -> tuple[Floats, Floats, Flags]:
    """By value and measure: highest quarter less lowest, its interval's reach, and whether it is clear."""
    enough = sums[..., 0].min(axis=0) >= FEWEST_IN_A_QUARTER
    count = np.maximum(sums[..., 0], 2)
    means = sums[..., 1] / count
    variances = np.maximum(sums[..., 2] / count - means**2, 0) / (count - 1)
    effect, error = means[1] - means[0], np.sqrt(variances.sum(axis=0))
    freedom = count.min(axis=0) - 1
    noise = student_quantile(freedom, 1 - 0.025 / effect.size) * error + 1e-7 * np.abs(means[0])
    return (
        effect,
        np.where(enough, student_quantile(freedom, 0.975) * error, np.inf),
        enough & (np.abs(effect) > noise),
    )
