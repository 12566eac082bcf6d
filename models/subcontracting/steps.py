"""The steps of each part, in order, with their alternative machines."""

from __future__ import annotations

from collections import defaultdict

from robustcell.models.core.data import Data, Row


def steps_of_parts(data: Data) -> dict[str, list[list[Row]]]:
    steps: dict[str, list[list[Row]]] = defaultdict(list)
    for (part, _), alternatives in sorted(data.grouped("operations", "part", "step").items()):
        steps[part].append(alternatives)
    return {part.part: steps[part.part] for part in data.parts}


def heaviest_first(data: Data) -> list[list[Row]]:
    """The first step of each part, by falling work; the same order under every treatment."""
    parts = data.by_key("parts")

    def work(steps: list[list[Row]]) -> float:
        time = sum(min(row.centre("time") for row in alternatives) for alternatives in steps)
        return time * parts[steps[0][0].part].centre("demand")

    return [steps[0] for steps in sorted(steps_of_parts(data).values(), key=work, reverse=True)]
