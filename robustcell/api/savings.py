"""What deciding everything together saves, in sentences."""

from __future__ import annotations

from robustcell.api.changes import changes
from robustcell.common.text import amount, counted, money, percent
from robustcell.models import all_models
from robustcell.results.result import Result
from robustcell.risk import wording
from robustcell.risk.figures import Figures

ROUNDING = 1e-9  # of the two-phase cost; a smaller difference is none


def on_same_outcomes(paired: Figures, of: int) -> list[str]:
    """The headline on uncertain data, from the integrated design's difference to the two-phase one."""
    if (saving := paired["saving"]) is None:
        return []
    outcomes = counted(paired["samples"], "outcome") + " that both designs serve" * (paired["samples"] < of)
    size = f"{amount(abs(saving))} on average"
    if paired["saving_share"] is not None:
        size += f", or {percent(abs(paired['saving_share']), 2)} of the two-phase cost"
    if amount(abs(saving)) == amount(0):
        verdict = "saves nothing"
    elif paired["cost_is_noise"]:
        verdict = "saves nothing that can be told from sampling noise"
    else:
        verdict = f"saves {size}" if saving > 0 else f"saves nothing: it costs more by {size}"
    if paired["service_gain"] < 0 and not paired["service_is_noise"]:
        verdict += (
            f", with a service level that is {wording.points(-paired['service_gain'])[1:]} points lower"
        )
    return [f"On the same {outcomes}, deciding everything together {verdict}."]


def on_totals(together: Result, apart: Result, bounds: tuple[float, float | None], judged: bool) -> list[str]:
    """What the solves themselves show, within the `bounds` that their gaps leave.

    Where the designs were `judged`, that is the saving, and the totals only explain the table of costs.
    """
    assert together.total_cost is not None and apart.total_cost is not None
    less, settled = apart.total_cost - together.total_cost, together.status == apart.status == "optimal"
    if less <= ROUNDING * apart.total_cost or money(less) == money(0):
        none = "saves nothing here" if settled else "found no saving in the time allowed"
        said = [
            "As planned, their totals are the same." if judged else f"Deciding everything together {none}."
        ]
    else:
        part = percent(less / apart.total_cost, 2)
        said = [
            f"As planned, before any outcome is known, its total is {money(less)} lower ({part})."
            if judged
            else f"Deciding everything together saves {money(less)}, or {part} of the two-phase cost."
        ]
        if _same_design(together, apart):
            said.append(
                "The two designs are the same, so that comes from the plan alone, which can be made anew."
            )
    return [*said, _proof(settled, *bounds, "the difference in totals" if judged else "the saving")]


def _same_design(one: Result, other: Result) -> bool:
    model = all_models().get(one.model)
    if model is None or one.design is None or other.design is None:
        return False
    return not changes(model, one.design.decisions(model), other.design.decisions(model))


def _proof(settled: bool, least: float, most: float | None, what: str) -> str:
    span = f"at least {percent(least, 2)}" if most is None else f"{percent(least, 2)} to {percent(most, 2)}"
    if settled and most is not None and percent(least, 2) == percent(most, 2):
        return "Both are proven optimal."
    if settled:
        return f"Both are proven within the gap asked for, which puts {what} at {span}."
    if most is None and not least:
        return f"The gaps leave {what} unsettled."
    return f"The gaps leave {what} unsettled: solved to the end, it would be {span}."
