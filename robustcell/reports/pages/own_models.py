"""The pages of an answer for a user's own model, and of its evaluation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from robustcell.common.text import Styled, counted, gap, percent, share
from robustcell.reports.page import Listing, Page, Part, Section, chart
from robustcell.reports.pages.figures import cvar_name

if TYPE_CHECKING:
    from robustcell.results.answer import Answer
    from robustcell.risk.model_evaluation import ModelEvaluation

BRIEF = 8
MOST_ROWS = 500  # of a listing; JSON holds everything


def answer_page(answer: Answer) -> Page:
    figures: dict[str, Any] = {"status": answer.status}
    if answer.objective is not None:
        figures |= {"objective": _number(answer.objective), "bound": _number(answer.bound)}
        figures["gap"] = Styled(answer.gap, gap)
    rules = answer.rules and answer.rules.by_variable
    sections = [
        Section("Variables that are not 0", list(_by_name("variable", "value", answer.values))),
        Section("Decision rules", list(_by_name("variable", "rule", rules))),
        Section("The worst outcome", list(_by_name("value", "number", answer.outcome, zeros=True))),
        Section("Duals that are not 0", list(_by_name("row", "dual", answer.duals))),
        Section("The price of protection", list(_by_name("row", "price", answer.prices, zeros=True))),
    ]
    return Page(
        ": ".join(filter(None, [answer.model, str(answer.treatment)])),
        str(answer).splitlines(),
        figures,
        sections,
        provenance=[f"Solver {answer.solver}; {answer.seconds:.1f} s; robustcell {answer.version}."],
    )


def significant(number: float | None) -> str:
    """A user's objective may be of any size."""
    if number is None:
        return "-"
    return f"{number:,.0f}" if 1e6 <= abs(number) < 1e15 else f"{number + 0.0:,.7g}"


def _number(value: Any) -> Styled:
    return Styled(value, significant)


def _by_name(what: str, column: str, named: Mapping[str, Any] | None, zeros: bool = False) -> Iterator[Part]:
    entries = (
        (name, index, x)
        for name, each in (named or {}).items()
        for index, x in (each.items() if isinstance(each, Mapping) else [(None, each)])
        if zeros or x
    )
    rows = [
        {what: name, "index": _index(index), column: _number(x) if isinstance(x, float | None) else str(x)}
        for name, index, x in islice(entries, MOST_ROWS)
    ]
    if rows:
        yield Listing(f"{column}s", rows)
    if more := sum(1 for _ in entries):
        yield f"{more:,} more are left out here. A saved .json file holds them all."


def _index(index: Any) -> str:
    return "" if index is None else ", ".join(map(str, index if isinstance(index, tuple) else [index]))


def model_evaluation_page(evaluation: ModelEvaluation) -> Page:
    content = evaluation.to_dict(by_outcome=False)
    caption = f"The objective in the {evaluation.served:,} outcomes that are served."
    spread: list[Part] = [chart("plot_spread", content, caption)] * (evaluation.served > 1)
    broken = [{"row": row["what"], "outcomes": Styled(row["share"], share)} for row in evaluation.ran_out]
    sections = [
        Section("How it fares", list(_estimates(evaluation, content))),
        Section("The spread of the objective", spread),
        Section("What breaks", [Listing("what breaks", broken[:MOST_ROWS], brief=BRIEF)]),
        Section("Which uncertainty matters", list(_drivers(content))),
    ]
    return Page(
        f"{evaluation.case}: {evaluation.design_name}, over {counted(evaluation.samples, 'outcome')}",
        evaluation.summary,
        _key_figures(content),
        sections,
        evaluation.assumptions,
        [f"Seed {evaluation.seed}; robustcell {evaluation.version}."],
    )


def _key_figures(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "outcomes served": Styled(figures["service_level"], share),
        "mean objective": _number(figures["mean_cost"]),
        cvar_name(figures): _number(figures["cvar"]),
    }


def _estimates(evaluation: ModelEvaluation, content: dict[str, Any]) -> Iterator[Part]:
    intervals = (evaluation.intervals[name] for name in ("service_level", "mean_cost", "cvar"))
    lines = [
        (*pair, interval) for pair, interval in zip(_key_figures(content).items(), intervals, strict=True)
    ]
    lines += [
        (f"{percent(q['level'])} quantile", _number(q["cost"]), q["interval"]) for q in evaluation.quantiles
    ]
    exact = all(low == high is not None for *_, (low, high) in lines)
    rows = [
        {"figure": name, "estimate": x} | ({} if exact else {"95% interval": Styled(interval, x.style)})
        for name, x, interval in lines
    ]
    yield Listing("estimates", rows)
    if other := evaluation.against:
        both = {evaluation.design_name: content, other["name"]: other}
        yield Listing("on the same outcomes", [{"solution": k} | _key_figures(x) for k, x in both.items()])


def _drivers(content: dict[str, Any]) -> Iterator[Part]:
    rows = [
        {
            "value": driver["value"],
            "effect on the objective": _number(driver["cost_effect"]),
            "on the share served": Styled(driver["service_effect"], share),
            "within noise": "objective" * driver["cost_is_noise"] + "share" * driver["service_is_noise"],
        }
        for driver in content["drivers"]
    ]
    if any(driver["cost_effect"] is not None for driver in content["drivers"]):
        yield chart("plot_drivers", content, "The values that move the objective most, with 95% intervals.")
    if rows:
        yield Listing("which uncertainty matters", rows, brief=BRIEF)
        yield (
            "An effect is the mean in a value's highest quarter of outcomes less that in its lowest, or the "
            "mean with an event less that without it."
        )
