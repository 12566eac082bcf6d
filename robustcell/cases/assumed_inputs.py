"""The inputs that no record gave, as a result lists them for its reader."""

from __future__ import annotations

from typing import Any

from robustcell.cases.case import Case


def assumed_inputs(case: Case) -> list[dict[str, Any]]:
    """What an import assumed and the blanks that the model filled, each with the terms that it bears on."""
    model = case.definition
    found = [(each.table, each.column, each.what, each.why) for each in case.assumptions]
    given = case.to_dict()["tables"] if model.fills_in else {}
    for name, words in model.fills_in.items():
        table, column = name.split(".")
        if any(row.get(column) is None for row in given.get(table, ())):
            found.append((table, column, *words))
    return [
        {"table": table, "column": column, "what": what, "why": why}
        | {"terms": list(model.bears_on.get(f"{table}.{column}", model.terms))}
        for table, column, what, why in found
    ]
