"""The page of a study."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, amount, capital, counted, gap, label, money, percent, share
from robustcell.reports.page import Listing, Page, Part, Section, chart
from robustcell.reports.pages.published import READING_MARKS, paper_sections

if TYPE_CHECKING:
    from robustcell.studies.study import Study

STYLES = {"gap": gap, "service_level": share, "mean_cost": amount}
SHOWN = (
    "case",
    "procedure",
    "treatment",
    "method",
    "solver",
    "seed",
    "status",
    "total_cost",
    "optimum",
    "mark",
    "seconds",
    *STYLES,
)
PROFILES = {
    "cost": "The share of problems on which each came within so much of the best cost found.",
    "seconds": "The share of problems that each proved within so many times the quickest proof.",
}
PAIRS = "How much dearer {} is, with 95% intervals. A filled dot is settled."
MOST_CHARTS = 6
READING_PAIRS = (
    "Pairs share their case, seed and outcomes. Costs differ as a share of the one set against, and service "
    "levels in points. The largest gap is over the solves behind a pair, first phases included. A "
    "difference in cost is settled if its whole interval passes the mean gap of the dearer side."
)
READING_MEANS = "A mean covers only the runs that have a design, so compare by the pairs."


def study_page(study: Study) -> Page:
    failures = Counter(row["error"] for row in study.rows if row["status"] == "failed")
    profiles: list[Part] = [
        chart("plot_profile", study, PROFILES[name], measure=name) for name in study.profiles
    ]
    levels = dict.fromkeys(
        pair["level"] for pair in study.pairs if pair["measure"] in ("total_cost", "mean_cost")
    )
    paired: list[Part] = [
        chart("plot_pairs", study, PAIRS.format(x), level=x) for x in list(levels)[:MOST_CHARTS]
    ]
    runs = [_styled({name: row[name] for name in SHOWN if name in row}) for row in study.rows]
    errors: list[Part] = [Listing("failures", [{"runs": n, "error": error} for error, n in failures.items()])]
    settings = ", ".join(f"{label(name)} {x}" for name, x in study.settings.items() if x is not None)
    return Page(
        f"Study: {study.name}",
        [*filter(None, [study.description]), *_lead(study, failures.total())],
        sections=[
            *paper_sections(study.figures, study.citations),
            Section("Differences in cost", paired, in_terminal=False),
            *_groups(study),
            Section("Performance profiles", profiles),
            Section("Failures", errors if failures else []),
            Section("Every run", [Listing("runs", runs)], in_terminal=any("mark" in row for row in runs)),
        ],
        assumptions=[
            *[READING_PAIRS] * bool(study.pairs),
            *[READING_MEANS] * any(0 < line["designs"] < line["runs"] for line in study.summary),
            *[READING_MARKS] * bool(study.figures),
        ],
        provenance=[
            f"Settings: {settings}.",
            *(f"{m['hardware']}; {m['versions']}." for m in study.machines),
        ],
    )


def _lead(study: Study, failed: int) -> list[str]:
    proven = sum(row["status"] == "optimal" for row in study.rows)
    ended = f"{len(study.rows):,} of {counted(study.planned, 'run')} ended"
    lead = [f"{ended}: {proven:,} proven optimal, {failed:,} failed.", *study.notes]
    if marks := Counter(row["mark"] for row in study.rows if row.get("mark")):
        lead.append(f"Against the known optima: {'; '.join(f'{mark}, {n:,}' for mark, n in marks.items())}.")
    if study.resumed:
        lead.append(f"{counted(study.resumed, 'run')} had been done before.")
    if any(row["group"].startswith("generated") for row in study.rows):
        lead.append("Groups marked generated are random cases, not real plants.")
    return lead + ["It was stopped by Ctrl-C. Run it again to resume."] * study.interrupted


def _styled(row: dict[str, Any]) -> dict[str, Any]:
    return {name: Styled(x, STYLES[name]) if name in STYLES else x for name, x in row.items()}


def _two_places(part: float | None) -> str:
    return percent(part, 2)


def _groups(study: Study) -> Iterator[Section]:
    for group in dict.fromkeys(line["group"] for line in study.summary):
        means = [_mean(line) for line in study.summary if line["group"] == group]
        paired = [_pair(p) for p in study.pairs if p["group"] == group and p["measure"] != "cvar"]
        listings = [Listing(f"{group}: means", means), Listing(f"{group}: in pairs", paired)]
        yield Section(capital(group), [listing for listing in listings if listing.rows])


def _mean(line: dict[str, Any]) -> dict[str, Any]:
    return _styled({name: x for name, x in line.items() if name not in ("group", "failed")})


def _pair(pair: dict[str, Any]) -> dict[str, Any]:
    style = money if pair["measure"] == "seconds" else _two_places
    return {
        "this": pair["level"],
        "against": pair["against"],
        **({"with": pair["with"]} if pair["with"] else {}),
        "measure": label(pair["measure"]),
        "difference": Styled(pair["difference"], style),
        "95% interval": Styled((pair["low"], pair["high"]), style),
        "pairs": pair["pairs"],
        "largest gap": Styled(pair["largest_gap"], _two_places),
        "settled": {True: "yes", False: "no", None: ""}[pair.get("settled")],
    }
