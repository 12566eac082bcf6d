import pyomo.environ as pyo

from robustcell.models import (
    INTEGRATED,
    Costing,
    Decision,
    Model,
    Procedure,
    Table,
    count,
    identifier,
    number,
)

PRESS = identifier("press", refers="presses")


class Moulding(Model):
    name = "moulding"
    title = "how many presses to rent, and how much to mould on each"
    settings = (number("demand", "units wanted"), number("shortage_cost", "cost of a unit not made", 50.0))
    tables = (
        Table(
            "presses",
            "the kinds of press for rent",
            ("press",),
            (
                identifier("press"),
                number("rent", "rent of one press"),
                number("capacity", "units that one press makes", adverse="low"),
                number("unit_cost", "cost of one unit"),
            ),
        ),
    )
    decisions = (
        Decision("rented", "presses of each kind", (PRESS,), count("count", "presses")),
        Decision("made", "units on each kind", (PRESS,), number("units", "units"), stage="plan"),
    )
    terms = ("rent", "moulding")
    procedures = (INTEGRATED, Procedure("two-phase", "the least rent first", first=("rent",)))
    allows_shortage = True
    limits = {"capacity": "press {0}"}

    def formulate(self, milp, data, shortage):
        presses, wanted = data.by_key("presses"), data.settings
        milp.rented = pyo.Var(presses, domain=pyo.NonNegativeIntegers)
        milp.made = pyo.Var(presses, domain=pyo.NonNegativeReals)
        milp.unmet = pyo.Var(["all"], bounds=(0, None if shortage else 0))
        milp.demanded = pyo.Expression(["all"], initialize={"all": wanted.demand})
        milp.capacity = pyo.Constraint(
            presses, rule=lambda m, p: m.made[p] <= presses[p].capacity * m.rented[p]
        )
        milp.demand = pyo.Constraint(expr=sum(milp.made.values()) + milp.unmet["all"] >= wanted.demand)
        costs = {
            "rent": sum(row.rent * milp.rented[name] for name, row in presses.items()),
            "moulding": sum(row.unit_cost * milp.made[name] for name, row in presses.items()),
            "shortage": wanted.shortage_cost * milp.unmet["all"],
        }
        milp.cost = pyo.Expression(costs, initialize=costs)

    def cost(self, data, design):
        costing = Costing({"rent": 0.0, "moulding": 0.0})
        for row in data.presses:
            rented, made = design["rented"].get((row.press,), 0), design["made"].get((row.press,), 0)
            costing.require(made <= row.capacity * rented + 1e-6, f"{row.press} is overloaded.")
            costing.costs["rent"] += row.rent * rented
            costing.costs["moulding"] += row.unit_cost * made
        costing.require(sum(design["made"].values()) >= data.settings.demand - 1e-6, "Demand is not met.")
        return costing
