"""How a solution of a user's own model fares, in the figures that a case's design gets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from robustcell.common.text import counted, listing, percent, share, span
from robustcell.reports.page import Page
from robustcell.reports.pages.own_models import model_evaluation_page, significant
from robustcell.results.serialisation import header
from robustcell.risk.evaluation import Evaluation
from robustcell.risk.figures import Figures
from robustcell.risk.wording import points

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, list[Any]]  # each has an entry for each of the first outcomes


@dataclass(frozen=True, repr=False)
class ModelEvaluation(Evaluation):
    """How a solution of your own model fares. `mean_cost` and `cvar` are of its objective, in its own sense.

    An outcome is served if every row holds in it. `ran_out` lists the rows that break.
    """

    maximised: bool = False
    by_outcome: dict[str, Columns] = field(default_factory=dict)  # what `table`, `outcomes` and `plans` show

    @property
    def table(self) -> pd.DataFrame:
        """For each outcome: its probability, whether it is served, and the objective; also that `against`."""
        return self._frame("table")

    @property
    def outcomes(self) -> pd.DataFrame:
        """For each outcome, the uncertain values."""
        return self._frame("outcomes")

    @property
    def plans(self) -> pd.DataFrame:
        """For each outcome, the variables that follow it. They are blank where there is no plan."""
        return self._frame("plans")

    def _frame(self, name: str) -> pd.DataFrame:
        import pandas as pd

        columns = self.by_outcome[name]
        kinds = {column: bool if (name, column) == ("table", "served") else float for column in columns}
        return pd.DataFrame(columns).astype(kinds).rename_axis("outcome")

    def __repr__(self) -> str:
        figures = f"service_level={self.service_level:.4g}, mean_cost={significant(self.mean_cost)}"
        return f"ModelEvaluation({self.design_name!r}, {figures}, samples={self.samples})"

    def page(self) -> Page:
        return model_evaluation_page(self)

    def to_dict(self, by_outcome: bool = True) -> dict[str, Any]:
        """What `save` writes as JSON.

        Args:
            by_outcome: Whether to include the numbers of each outcome.
        """
        return super().to_dict() | header("model-evaluation") | ({} if by_outcome else {"by_outcome": {}})


def findings(found: Figures, exact: bool, maximised: bool) -> Iterator[str]:
    """The summary, from figures in the objective's own sense."""
    yield f"This solution {service(found, exact)}."
    if found["cvar"] is not None and found["served"] > 1:
        tail = f"{'lowest' if maximised else 'highest'} {100 * (1 - found['cvar_level']):g}%"
        yield f"Its mean over the {tail} of outcomes is {significant(found['cvar'])}."
    if rows := [f"{row['what']} ({share(row['share'])})" for row in found["ran_out"]]:
        yield f"What breaks, and in how many outcomes: {listing(rows)}."
    for measure, what in (("service", "The share that is served"), ("cost", "The objective")):
        if clear := [driver for driver in found["drivers"] if not driver[f"{measure}_is_noise"]]:
            top = max(clear, key=lambda driver: abs(driver[f"{measure}_effect"]))
            effect = top[f"{measure}_effect"]
            size = significant(abs(effect)) if measure == "cost" else f"{points(abs(effect))[1:]} points"
            when = (
                "in its highest quarter than in its lowest" if top["kind"] == "value" else "when that happens"
            )
            more = "higher" if effect > 0 else "lower"
            yield f"{what} depends most on {top['value']}: it is {size} {more} {when}."


def service(figures: Figures, exact: bool) -> str:
    """As in: serves 41.0% of 2,000 outcomes (38.9% to 43.2%), with a mean objective of 12 (11 to 13)."""
    intervals = figures["intervals"]
    text = f"serves {share(figures['service_level'])} of {counted(figures['samples'], 'outcome')}"
    text += f" ({span(intervals['service_level'], share)})" * (not exact)
    if figures["mean_cost"] is None:
        return text
    text += f", with a mean objective of {significant(figures['mean_cost'])}"
    text += f" ({span(intervals['mean_cost'], significant)})" * (not exact)
    return text + " over those" * bool(figures["served"] < figures["samples"])


def contrast(difference: Figures, of: int) -> str:
    """One solution against another on `of` outcomes, saying what is noise."""
    saving, gain, noise = difference["saving"], difference["service_gain"], ", which is within sampling noise"
    text = f"Against {difference['against']}, {difference['design']} "
    if saving is None:
        text += "has no objective to compare, as no outcome is served by both"
    else:
        ends = difference["saving_interval"]
        ends = ends if saving >= 0 else [None if end is None else -end for end in reversed(ends)]
        size = [percent(abs(difference["saving_share"]), 2)] if difference["saving_share"] else []
        size += [span(ends, significant)] * (ends[0] != ends[1])
        text += f"is {significant(abs(saving))} {'better' if saving >= 0 else 'worse'} on average"
        text += f" ({'; '.join(size)})" * bool(size)
        text += f" over the {difference['samples']:,} outcomes that both serve" * (difference["samples"] < of)
        text += noise * (difference["cost_is_noise"] and ends[0] != ends[1])
    if abs(gain) < 1e-12:
        return f"{text}."
    more = f"{points(abs(gain))[1:]} points {'more' if gain > 0 else 'fewer'}"
    return f"{text}. It serves {more} of the outcomes{noise * difference['service_is_noise']}."
