"""The generated exports that ship as `factory-exports`. `python -m tests.importing.example` writes them."""

import datetime as dt
import math
import random
from itertools import combinations
from pathlib import Path

from robustcell.files.writing import write_rows

FOLDER = Path(__file__).resolve().parents[2] / "models/factory/examples/exports"
SOURCE = """\
Generated at random, not real data: a year of exports from an invented maker of pump parts, whose machines
stand in departments by type. `python -m tests.importing.example` in a clone writes them again.
"""
TYPES = {  # department, its place in metres, machines, hourly rate, price
    "Saw": ("Bay A", (0, 0), 3, 28, 35_000),
    "Lathe": ("Bay B", (35, 0), 6, 52, 140_000),
    "Mill": ("Bay C", (70, 0), 4, 61, 190_000),
    "Drill": ("Bay D", (0, 40), 3, 34, 45_000),
    "Grinder": ("Bay E", (70, 40), 3, 58, 160_000),
}
FAMILIES = {  # the route with its minutes a piece, and the material
    "Shaft": ([("Saw", 2), ("Lathe", 9), ("Mill", 3), ("Grinder", 8)], "Steel bar"),
    "Housing": ([("Mill", 12), ("Drill", 6), ("Lathe", 5)], "Iron casting"),
    "Flange": ([("Saw", 4), ("Lathe", 7), ("Drill", 4)], "Steel plate"),
    "Sleeve": ([("Saw", 2), ("Lathe", 5), ("Grinder", 4)], "Bronze tube"),
}
SIZES = (25, 32, 40, 50)
QUOTES = [  # material, supplier, least quantity, price, monthly capacity, reject rate if it delivers today
    ("Steel bar", "Supplier North", 0, 6.40, 3000, 0.01),
    ("Steel bar", "Supplier East", 0, 6.55, 2500, None),
    ("Steel bar", "Supplier East", 600, 5.70, 2500, None),
    ("Steel plate", "Supplier North", 0, 8.10, 3000, 0.015),
    ("Steel plate", "Supplier East", 0, 8.30, 2500, None),
    ("Iron casting", "Supplier South", 0, 21.00, 2000, 0.07),
    ("Iron casting", "Supplier West", 0, 21.40, 700, 0.012),
    ("Bronze tube", "Supplier West", 0, 12.80, 2500, 0.02),
    ("Bronze tube", "Supplier West", 700, 12.10, 2500, None),
]
YEAR = [dt.date(2024, 1, 1) + dt.timedelta(days) for days in range(366)]
WORKDAYS = [day for day in YEAR if day.weekday() < 5]


def machines_of(kind):
    return [f"{kind} {number}" for number in range(1, TYPES[kind][2] + 1)]


def production(rng):
    """The items, the bill, the work orders and their bookings."""
    items, bill, orders, bookings = [], [], [], []
    for family, (route, material) in FAMILIES.items():
        for size in SIZES:
            item, lot = f"{family[0]}{family[1].upper()}-{size:03}", rng.choice([50, 60, 80])
            items.append([item, f"{family} {size}", family])
            bill.append([item, material, 1])
            steps = [(kind, usual * size / 37, rng.choice([0.5, 0.75, 1.0])) for kind, usual in route]
            for month in range(1, 13):
                days = [day for day in WORKDAYS if day.month == month]
                for day in rng.sample(days, rng.randint(3, 5)):
                    orders.append([item, day, round(lot * rng.uniform(0.8, 1.2)), steps])
    orders.sort(key=lambda order: order[1])
    for number, (_, day, good, steps) in enumerate(orders, 1001):
        for step, (kind, minutes, setup) in enumerate(steps, 1):
            scrap = int(kind in ("Lathe", "Grinder") and rng.random() < 0.4)
            hours, good = round(good * minutes / 60 * rng.uniform(0.9, 1.1), 1), good - scrap
            machine = rng.choice(machines_of(kind))
            bookings.append([f"W{number}", 10 * step, machine, day, setup, hours, good, scrap])
    listed = [[f"W{number}", *order[:3]] for number, order in enumerate(orders, 1001)]
    return items, bill, listed, bookings


def receipts(rng, bill, orders):
    """A delivery each month of what that month's orders use, shared among today's suppliers."""
    material_of = {item: material for item, material, _ in bill}
    current = [quote for quote in QUOTES if quote[-1]]
    for month in range(1, 13):
        day = next(day for day in WORKDAYS if day.month == month)
        for material, supplier, *_, rate in current:
            use = sum(q for _, item, due, q in orders if due.month == month and material_of[item] == material)
            units = round(use / (1 - rate) / sum(quote[0] == material for quote in current))
            yield [day, supplier, material, units, sum(rng.random() < rate for _ in range(units))]


def tables():
    rng = random.Random(1)
    items, bill, orders, bookings = production(rng)
    machines = [
        [name, kind, bay, 160, rate, price]
        for kind, (bay, _, _, rate, price) in TYPES.items()
        for name in machines_of(kind)
    ]
    distances = [[a[0], b[0], round(math.dist(a[1], b[1]))] for a, b in combinations(TYPES.values(), 2)]
    headed = {
        "bookings": ("Work Order,Op,Machine,Date,Setup Hrs,Run Hrs,Good Qty,Scrap Qty", bookings),
        "work_orders": ("Work Order,Item,Start Date,Order Qty", orders),
        "items": ("Item,Description,Product Family", items),
        "bill_of_materials": ("Parent Item,Component,Qty Per", bill),
        "machine_list": ("Machine,Type,Department,Hours per Month,Hourly Rate (EUR),Price (EUR)", machines),
        "distances": ("From,To,Distance (m)", distances),
        "quotes": ("Material,Supplier,Min Qty,Unit Price (EUR),Monthly Capacity", [q[:-1] for q in QUOTES]),
        "receipts": ("Date,Supplier,Material,Received Qty,Rejected Qty", receipts(rng, bill, orders)),
    }
    return {
        name: [header.split(","), *([str(cell) for cell in row] for row in rows)]
        for name, (header, rows) in headed.items()
    }


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "SOURCE.md").write_text(SOURCE, encoding="utf-8")
    for name, rows in tables().items():
        write_rows(FOLDER / f"{name}.csv", rows)
