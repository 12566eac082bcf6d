"""Cases small enough for paper or for brute force."""

import random

import robustcell as rc


def rows(header, *lines):
    return [dict(zip(header.split(), line, strict=True)) for line in lines]


DEMAND = "part market period demand due tardiness_cost holding_cost backorder_cost"


def one_lot(**changes):
    """10 pieces take 20 on M1 and 30 on M2, which stand in two cells. With a lag of 5 they end at 55."""
    tables = {
        "periods": rows("period intracell_cost_rate intercell_cost_rate", (1, 0.1, 0.2)),
        "cells": rows("cell min_machines max_machines", ("A", 1, 1), ("B", 1, 1)),
        "machines": rows("machine capacity", ("M1", 100), ("M2", 100)),
        "parts": rows("part intracell_time intercell_time", ("P", 2, 5)),
        "operations": rows("part step machine time", ("P", 1, "M1", 2), ("P", 2, "M2", 3)),
        "demand": rows(DEMAND, ("P", "J", 1, 10, 60, 2, 500, 700)),
        "transport": rows("vehicle market cost time", ("slow", "J", 10, 20), ("fast", "J", 50, 5)),
    }
    return rc.Case.from_tables("dynamic", **(tables | changes))


def periods(count):
    return [{"period": number} for number in range(1, count + 1)]


def tiny(seed):
    """Three orders of two steps, with tight limits, and odd rates. Some have no design."""
    draw = random.Random(seed)
    whole, machines, horizon = draw.randint, ["M1", "M2", "M3"], (1, 2, 3)[: draw.choice([2, 2, 3])]
    slots = [(part, market, period) for part in "PQ" for market in "JK" for period in horizon]
    ordered = draw.sample([slot for slot in slots if slot[2] <= 2], 3)
    return rc.Case.from_tables(
        "dynamic",
        settings={"max_operations_per_machine": draw.choice([2, 3, None])},
        periods=rows(
            "period intracell_cost_rate intercell_cost_rate",
            *((t, whole(0, 4), whole(1, 9)) for t in horizon),
        ),
        cells=rows("cell min_machines max_machines", ("A", 1, 2), ("B", whole(0, 1), 2)),
        machines=rows(
            "machine capacity relocation_cost", *((m, whole(18, 60), whole(0, 9)) for m in machines)
        ),
        machine_periods=rows("machine period capacity relocation_cost", ("M1", 2, whole(5, 60), None)),
        parts=rows(
            "part intracell_time intercell_time", *((part, whole(0, 4), whole(1, 5)) for part in "PQ")
        ),
        operations=rows(
            "part step machine time",
            *(
                (part, step, machine, whole(2, 11) / 2)
                for part in "PQ"
                for step in (10, 20)
                for machine in draw.sample(machines, whole(1, 2))
            ),
        ),
        demand=rows(
            DEMAND,
            *(
                (
                    *slot,
                    whole(2, 6) * (slot in ordered),
                    whole(15, 50),
                    whole(1, 6),
                    whole(5, 200),
                    whole(5, 200),
                )
                for slot in slots
                if slot in ordered or draw.random() < 0.4
            ),
        ),
        transport=rows(
            "vehicle market period cost time",
            ("slow", "J", None, whole(1, 20), whole(8, 20)),
            ("fast", "J", whole(1, 2), whole(15, 50), whole(1, 6)),
            *(("slow", "K", t, whole(1, 40), whole(1, 20)) for t in horizon[whole(0, 1) :]),
        ),
        materials=rows("material lead_time price holding_cost", ("R", whole(0, 1), 2, whole(0, 2))),
        material_periods=rows("material period price holding_cost", ("R", 2, whole(0, 7), None)),
        bom=rows("part material quantity initial_stock", ("P", "R", whole(1, 3), whole(0, 25))),
    )
