"""How designs fare over outcomes, as the pages of every kind of answer show it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from robustcell.common.text import Styled, amount, share
from robustcell.models.core.design import Records
from robustcell.reports.page import Listing, Section, chart

Figures = Mapping[str, Any]

OFTEN_BY_CHOICE = 0.01  # of outcomes; from here on a service level says too little of what is delivered


def falls_short_by_choice(figures: Figures) -> bool:
    """Whether the plans behind a mean cost leave demand unmet that the design could meet."""
    return bool((figures.get("short_by_choice") or 0.0) >= OFTEN_BY_CHOICE)


def _delivered(figures: Figures) -> dict[str, Styled]:
    """The fill rate, where a service level would mislead without it."""
    return {"fill rate": Styled(figures["fill_rate"], share)} if falls_short_by_choice(figures) else {}


def cvar_name(figures: Figures) -> str:
    return f"CVaR {100 * figures['cvar_level']:g}%"


def key_figures(figures: Figures) -> dict[str, Styled]:
    if "service_level" not in figures:
        return {}
    return {
        "service level": Styled(figures["service_level"], share),
        **_delivered(figures),
        "mean cost": Styled(figures["mean_cost"], amount),
        cvar_name(figures): Styled(figures["cvar"], amount),
    }


def spread_section(figures: Figures, whose: str = "") -> list[Section]:
    if not figures.get("histogram") or figures["served"] < 2:
        return []
    caption = f"The cost{whose} in {figures['served']:,} outcomes, each re-planned with the design held."
    return [Section("The spread of cost", [chart("plot_spread", figures, caption)])]


def design_row(name: str, figures: Figures) -> dict[str, Any]:
    if "service_level" not in figures:
        return {"design": name}
    return {
        "design": name,
        "service level": Styled(figures["service_level"], share),
        "service, 95% interval": Styled(figures["intervals"]["service_level"], share),
        **_delivered(figures),
        "mean cost": Styled(figures["mean_cost"], amount),
        "cost, 95% interval": Styled(figures["intervals"]["mean_cost"], amount),
        cvar_name(figures): Styled(figures["cvar"], amount),
        **_in_the_past(figures),
    }


def _in_the_past(figures: Figures) -> dict[str, str]:
    past = figures.get("backtest")
    return {f"past {past['period']}s served": f"{past['served']} of {past['periods']}"} if past else {}


def designs_listing(title: str, designs: Iterable[Figures], named_by: str = "name") -> Listing:
    rows = [
        design_row(figures[named_by], figures) | ({"note": figures["note"]} if "note" in figures else {})
        for figures in designs
    ]
    return Listing(title, sorted_columns(rows))


def sorted_columns(rows: Records) -> Records:
    """Every row with the columns of the fullest first, so that a row of dashes does not set their order."""
    blank = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return [blank | row for row in rows]


def differences_listing(differences: Iterable[Figures]) -> Listing:
    rows = [
        {
            "design": each["design"],
            "against": each["against"],
            "mean saving": Styled(each["saving"], amount),
            "95% interval": Styled(each["saving_interval"], amount),
            "service gain": Styled(each["service_gain"], share),
            "within noise": noise(each),
        }
        for each in differences
    ]
    return Listing("in pairs", rows)


def noise(figures: Figures) -> str:
    return " and ".join(what for what in ("cost", "service") if figures[f"{what}_is_noise"])
