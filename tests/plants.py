"""A plant small enough to work on paper, for tests of everything above the models."""

import robustcell as rc


def workshop(**changes):
    """One part, two steps, two cells of one machine each.

    100 units at 1 hour a step fill one lathe and one mill (100 + 200), and must change cell once (100 x 2).
    Steel from Near costs 3 x 100, and from Far 2 x 100 + 150. The optimum is 300 + 200 + 300 = 800.
    """
    tables = {
        "cells": [{"cell": "A", "max_machines": 1}, {"cell": "B", "max_machines": 1}],
        "machines": [
            {"machine": "lathe", "cost": 100, "capacity": 150},
            {"machine": "mill", "cost": 200, "capacity": 150},
        ],
        "parts": [{"part": "gear", "demand": 100, "intercell_cost": 2}],
        "operations": [
            {"part": "gear", "step": 1, "machine": "lathe", "time": 1},
            {"part": "gear", "step": 2, "machine": "mill", "time": 1},
        ],
        "materials": [{"material": "steel"}],
        "bom": [{"part": "gear", "material": "steel", "quantity": 1}],
        "offers": [
            {"material": "steel", "supplier": "Near", "price": 3, "fixed_cost": 0},
            {"material": "steel", "supplier": "Far", "price": 2, "fixed_cost": 150},
        ],
    }
    return rc.Case.from_tables("subcontracting", **(tables | changes))


def gears(demand):
    return [{"part": "gear", "demand": demand, "intercell_cost": 2}]
