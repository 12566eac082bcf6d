"""The designs of a comparison on the same outcomes, and the advice that follows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import permutations

from robustcell.common.text import amount
from robustcell.results.result import Result
from robustcell.risk import wording
from robustcell.risk.figures import Figures, difference, histogram_of, side_by_side
from robustcell.risk.judging import Judging
from robustcell.risk.record import Record

SAFE_ENOUGH = 0.9


def contest(
    entrants: Mapping[str, tuple[str, Result]], records: Mapping[str, Record], judging: Judging
) -> Figures:
    """`Comparison.risk`. Each entrant has its treatment's label; the first is what others are set against."""
    figures, remarks = side_by_side(records, judging)
    count = min(map(len, records.values()))
    names = list(records)
    costed = sorted(
        (n for n in names if figures[n]["mean_cost"] is not None),
        key=lambda n: float(f"{figures[n]['mean_cost']:.9g}"),
    )
    cheapest = (costed or names)[0]
    safest = max([*costed, *names], key=lambda name: figures[name]["service_level"])
    leaders = {label: name for name, (label, _) in reversed([*entrants.items()]) if name in records}
    pairs = [(a, b) for a, b in permutations(names, 2) if a == leaders[entrants[b][0]]]
    pairs += [(name, names[0]) for name in reversed(leaders.values())]
    told = [(cheapest, names[0]), *((cheapest, name) for name in costed[1:2]), (safest, cheapest)]
    told += [pair for pair in pairs if pair[0] == cheapest and entrants[pair[1]][1].procedure == "two-phase"]
    paired: dict[frozenset[str], Figures] = {}
    for a, b in (*pairs, *told):
        if a != b and frozenset((a, b)) not in paired:
            paired[frozenset((a, b))] = difference((a, b), records[a].first(count), records[b], judging)
    sentences = [
        wording.contrast(paired[key], count) for key in dict.fromkeys(map(frozenset, told)) if key in paired
    ]
    runner_up = paired.get(frozenset(costed[:2]))
    if safest != cheapest and paired[frozenset((safest, cheapest))]["service_is_noise"]:
        safest = cheapest
    designs = [
        {"name": name, "treatment": entrants[name][0], "procedure": entrants[name][1].procedure}
        | figures[name]
        | {"histogram": histogram_of(records[name], judging)}
        for name in names
    ]
    return {
        "samples": count,
        "summary": [*sentences, *remarks, *_advice(cheapest, safest, figures, runner_up, judging)],
        "assumptions": list(judging.assumptions),
        "designs": designs,
        "differences": list(paired.values()),
    }


def _advice(
    cheapest: str, safest: str, figures: Mapping[str, Figures], runner_up: Figures | None, judging: Judging
) -> Iterator[str]:
    def fares(name: str) -> str:
        cost = figures[name]["mean_cost"]
        at = "" if cost is None else f", at a mean cost of {amount(cost)}"
        return wording.service(figures[name], judging) + at

    if runner_up is None:
        yield f"The design {safest} {fares(safest)}."
    else:
        other = runner_up["against"] if runner_up["design"] == cheapest else runner_up["design"]
        tie = f" On cost it cannot be told from {other}." * runner_up["cost_is_noise"]
        if safest == cheapest:
            yield f"Choose {cheapest}: none is cheaper, or clearly safer. It {fares(cheapest)}.{tie}"
        else:
            yield f"For the least mean cost choose {cheapest}: it {fares(cheapest)}.{tie}"
            yield f"For safety choose {safest}: it {fares(safest)}."
    yield from wording.by_choice(figures[cheapest]) or wording.by_choice(figures[safest])
    for name in dict.fromkeys([cheapest, safest]):
        yield from wording.backtest(figures[name], f"The design {name}")
    yield from wording.rare_events(figures[safest], judging)
    if figures[safest]["service_level"] < SAFE_ENOUGH:
        yield "Even the safest design here fails often. For a safer one, solve with --service-level 0.95."
