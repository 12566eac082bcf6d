"""The page of a stress test, and its findings in sentences."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, amount, counted, percent, share
from robustcell.reports.page import Listing, Page, Part, Section, chart
from robustcell.reports.pages.design import design_sections, design_sheets, options_sheet

if TYPE_CHECKING:
    from robustcell.api.stress_test import StressTest

Row = Mapping[str, Any]

BRIEF = 15  # rows in a terminal
NAMED_PARTS = 4
MOST_SHORT_ROWS = 5_000
WHOLE = 1 - 1e-9  # a fill rate from here on is all


def stress_findings(base_cost: float | None, base_fill_rate: float, failures: Sequence[Row]) -> Iterator[str]:
    if base_cost is None:
        yield "This design has no plan even when nothing fails."
        return
    short = f", and delivers {share(base_fill_rate)} of the units demanded" * (base_fill_rate < WHOLE)
    yield f"When nothing fails, this design costs {amount(base_cost)}{short}."
    if not failures:
        yield "There is nothing to take out. List what may break in the table events."
        return
    less = [row for row in failures if row["total_cost"] is None or row["fill_rate"] < WHOLE * base_fill_rate]
    unplanned = sum(row["total_cost"] is None for row in failures)
    leave = f"{'leaves' if len(less) == 1 else 'leave'} {'more ' * (base_fill_rate < WHOLE)}demand unmet"
    no_plan = f"; in {unplanned:,} it has no plan" if unplanned else ""
    yield f"Of {counted(len(failures), 'failure')}, {len(less):,} {leave}{no_plan}."
    for row in _sought(failures) or failures[:1]:
        if row["extra_cost"] is None or row["extra_cost"] > 0:
            which = f"The worst is '{row['name']}'" if row is failures[0] else f"With '{row['name']}'"
            yield f"{which}: {_harm(row, base_cost)}.{_cure(row)}"


def _sought(failures: Sequence[Row]) -> list[Row]:
    """The worst few, for which a remedy was sought. Of those that come to the same, the first."""
    same = {row["total_cost"]: row for row in reversed(failures) if "remedies_tried" in row}
    return list(reversed(same.values()))


def _harm(row: Row, base_cost: float) -> str:
    if row["total_cost"] is None:
        return "the design has no plan that meets all demand"
    harm = f"it costs {amount(row['extra_cost'])} more"
    harm += f" ({percent(row['extra_cost'] / base_cost, 1)})" if base_cost > 0 else ""
    harm += f", and {share(row['fill_rate'])} is delivered" * (row["fill_rate"] < WHOLE)
    return f"{harm}, with too few of {_parts(row)}" if row["short"] else harm


def _cure(row: Row) -> str:
    if "remedies_tried" not in row:
        return ""
    among = f" of the {row['remedies_tried']} likeliest" * (row["remedies_tried"] < row["remedies_possible"])
    if (remedy := row["remedy"]) is None:
        return f" No single change{among} helps."
    price = (
        f"costs {amount(remedy['cost'])}" if remedy["cost"] >= 0 else f"even saves {amount(-remedy['cost'])}"
    )
    restores = f" and brings delivery to {share(remedy['fill_rate'])}" * (
        remedy["fill_rate"] > row["fill_rate"] + 1e-9
    )
    return (
        f" The best remedy{among} is {remedy['name']}: it {price} in an ordinary period, and in this failure "
        f"saves {amount(remedy['saving'])}{restores}."
    )


def _parts(row: Row) -> str:
    parts = [each["part"] for each in row["short"]]
    return ", ".join(parts[:NAMED_PARTS]) + f" and {len(parts) - NAMED_PARTS} more" * (
        len(parts) > NAMED_PARTS
    )


def stress_page(test: StressTest) -> Page:
    figures = {"cost when nothing fails": Styled(test.base_cost, amount)}
    for worst in test.failures[:1]:
        figures |= {
            "extra cost of the worst failure": Styled(worst["extra_cost"], amount),
            "lowest fill rate": Styled(min(row["fill_rate"] for row in test.failures), share),
        }
    return Page(
        f"{test.case}: {test.design_name}, in {counted(len(test.failures), 'failure')}",
        test.summary,
        figures,
        [
            Section("What each failure costs", list(_failures(test))),
            Section("Remedies", list(_remedies(test))),
            Section("What falls short", list(_shortfalls(test)), in_terminal=False),
            *design_sections(test.model, test.design, in_terminal=False),
        ],
        test.assumptions,
        [f"Model {test.model}; robustcell {test.version}.", *test.case_notes],
        design_sheets(test.model, test.design) | options_sheet(test.settings),
    )


def _failures(test: StressTest) -> Iterator[Part]:
    rows = [
        {
            "failure": row["name"],
            "kind": row["kind"],
            "total cost": Styled(row["total_cost"], amount),
            "extra cost": Styled(row["extra_cost"], amount),
            "fill rate": Styled(row["fill_rate"], share),
            "falls short": "no plan" if row["total_cost"] is None else _parts(row),
        }
        for row in test.failures
    ]
    if rows:
        yield chart(
            "plot_stress", test, "The dearest failures, each with the share of units that is delivered."
        )
        yield Listing("failures", rows, brief=BRIEF)


def _remedies(test: StressTest) -> Iterator[Part]:
    rows = [
        {
            "failure": row["name"],
            "remedy": remedy["name"],
            "its cost": Styled(remedy["cost"], amount),
            "saves": Styled(remedy["saving"], amount),
            "fill rate": Styled(remedy["fill_rate"], share),
        }
        for row in test.failures
        if (remedy := row["remedy"])
    ]
    if rows:
        yield Listing("remedies", rows, brief=BRIEF)
        yield "A remedy's cost is for a period in which nothing fails. Its saving is net of that cost."


def _shortfalls(test: StressTest) -> Iterator[Part]:
    rows = [{"failure": row["name"], **each} for row in test.failures for each in row["short"]]
    if rows:
        yield Listing("what falls short", rows[:MOST_SHORT_ROWS])
    if len(rows) > MOST_SHORT_ROWS:
        yield f"These are the first {MOST_SHORT_ROWS:,} of {len(rows):,} rows. The JSON has them all."
