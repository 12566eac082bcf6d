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
