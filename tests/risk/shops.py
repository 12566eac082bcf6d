"""A workshop whose risk can be worked on paper.

Each gear takes an hour on the lathe and on the mill, and costs 2 to move and 3 in steel. A lathe costs 100
and has 100 hours; a mill costs 200 and has 500. An unmet gear costs 25. With one lathe and demand d, the cost
is 300 + 5 d up to d = 100, and 800 + 25 (d - 100) beyond. Two lathes cost 400 + 5 d.
"""

import robustcell as rc
from tests.plants import workshop

DEMAND = rc.Interval(60, 140)


def shop(demand=DEMAND, hours=100, price=3, lathes=2, **part):
    return workshop(
        cells=[{"cell": "A", "max_machines": 2}, {"cell": "B", "max_machines": 1}],
        machines=[
            {"machine": "lathe", "cost": 100, "capacity": hours, "max_count": lathes},
            {"machine": "mill", "cost": 200, "capacity": 500},
        ],
        parts=[
            {"part": "gear", "demand": demand, "intercell_cost": 2, "intracell_cost": 2, "shortage_cost": 25}
            | part
        ],
        offers=[{"material": "steel", "supplier": "Near", "price": price}],
    )


def layout(lathes=1):
    return {
        "machines": [
            {"cell": "A", "machine": "lathe", "count": lathes},
            {"cell": "B", "machine": "mill", "count": 1},
        ],
        "assignments": [
            {"part": "gear", "step": 1, "machine": "lathe", "cell": "A"},
            {"part": "gear", "step": 2, "machine": "mill", "cell": "B"},
        ],
        "contracts": [{"material": "steel", "supplier": "Near"}],
    }


def holds(interval, truth):
    """Within twice the interval's reach, so that no test hangs on one seed."""
    low, high = interval
    return abs(truth - (low + high) / 2) <= high - low


def event(name="Near stops", probability=0.1, target="offers.capacity[*, Near]", factor=0):
    return {"event": name, "probability": probability, "target": target, "factor": factor}


def two_sources(*events, demand=100, shortage_cost=25):
    """A lathe of 150 hours costs 100. Steel costs 3 from Near, and 4 from Far, whose contract costs 60.

    Near is unlimited, and its minimum order is 50.
    """
    return rc.Case.from_tables(
        "quality",
        cells=[{"cell": "A", "max_machines": 1}],
        machines=[{"machine": "lathe", "cost": 100, "capacity": 150}],
        parts=[{"part": "gear", "demand": demand, "intercell_cost": 0, "shortage_cost": shortage_cost}],
        routes=[{"part": "gear", "route": "R"}],
        operations=[{"part": "gear", "route": "R", "step": 1, "machine": "lathe", "time": 1}],
        bom=[{"part": "gear", "material": "steel", "quantity": 1}],
        offers=[
            {"material": "steel", "supplier": "Near", "price": 3, "min_order": 50, "reject_rate": 0.2},
            {"material": "steel", "supplier": "Far", "price": 4, "fixed_cost": 60, "capacity": 500},
        ],
        events=list(events) or None,
    )


def sourced_from(*suppliers):
    """A design for `two_sources`."""
    return {
        "machines": [{"cell": "A", "machine": "lathe", "count": 1}],
        "routes": [{"part": "gear", "route": "R"}],
        "assignments": [{"part": "gear", "route": "R", "step": 1, "cell": "A"}],
        "contracts": [{"material": "steel", "supplier": supplier} for supplier in suppliers],
    }
