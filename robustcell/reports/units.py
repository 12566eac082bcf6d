"""Money and time in a case's own currency and period."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from robustcell.common.text import Styled, money

YEARS = {"week": 52, "month": 12, "quarter": 4}  # periods in one


@dataclass(frozen=True)
class Units:
    currency: str = ""
    period: str = ""  # empty where a model's costs are not those of one period

    @classmethod
    def of(cls, result: Any) -> Units:
        figures = result.figures
        return cls(
            figures.get("currency") or "", figures.get("period", "") or "period" * ("period" in figures)
        )

    def money(self, cost: float | None) -> str:
        """With no cents from 100 up, and held to its currency by a space that does not break."""
        if cost is None:
            return "-"
        figure = f"{abs(cost):,.0f}" if abs(cost) >= 100 or abs(cost) < 5e-5 else money(abs(cost))
        return "-" * (cost <= -5e-5) + f"{self.currency}\u00a0" * bool(self.currency) + figure

    def styled(self, cost: float | None) -> Styled:
        return Styled(cost, self.money)

    @property
    def each(self) -> str:
        """To follow an amount, as in ' each month'."""
        return f" each {self.period}" * bool(self.period)

    @property
    def periods(self) -> str:
        return f"{self.period}s" if self.period else "outcomes"

    def heading(self, what: str) -> str:
        """As in: cost, EUR each month."""
        unit = (self.currency + self.each).strip()
        return f"{what}{',' * bool(self.currency)} {unit}".strip()

    def duration(self, periods: float | None) -> str:
        if periods is None:
            return "never"
        if periods <= 0:
            return "at once"
        if periods < 1:
            return f"under 1 {self.period}"
        if (years := periods / YEARS.get(self.period.casefold(), float("inf"))) >= 3:
            return f"{years:,.1f} years"
        return f"{periods:,.{int(periods < 10)}f} {self.periods}"
