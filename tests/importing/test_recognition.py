"""Exports in the manner of common systems are told by their headings and values."""

import random
import re
from pathlib import Path

import pytest

from robustcell.exports.recognition import likeliest, questions
from robustcell.exports.source import from_table

ROWS = 30
LINES = (Path(__file__).parent / "headings.txt").read_text(encoding="utf-8").splitlines()
VALUES = {
    "order": lambda k, rng: f"W{7000 + k // 3}",
    "part": lambda k, rng: f"A-{100 + k // 3}",
    "each_part": lambda k, rng: f"A-{100 + k}",
    "material": lambda k, rng: f"R-{500 + k % 11}",
    "machine": lambda k, rng: rng.choice(["SAW1", "CNC1", "CNC2", "GRD1"]),
    "each_machine": lambda k, rng: f"CNC{k}",
    "supplier": lambda k, rng: f"V{300 + k % 4}",
    "step": lambda k, rng: 10 + 10 * (k % 3),
    "task": lambda k, rng: ["Cutting", "Turning", "Grinding"][k % 3],
    "level": lambda k, rng: [".1", "..2", "..2"][k % 3],
    "hours": lambda k, rng: round(rng.uniform(0.2, 6), 2),
    "minutes": lambda k, rng: rng.randint(20, 300),
    "quantity": lambda k, rng: rng.randint(5, 90),
    "money": lambda k, rng: round(rng.uniform(3, 90), 2),
    "date": lambda k, rng: f"2024-03-{rng.randint(1, 28):02}",
    "start": lambda k, rng: f"2024-03-{k % 28 + 1:02} 07:{rng.randint(10, 59)}",
    "end": lambda k, rng: f"2024-03-{k % 28 + 1:02} 11:{rng.randint(10, 59)}",
    "clock": lambda k, rng: f"{rng.randint(6, 16):02}:{rng.randint(10, 59)}",
    "setup": lambda k, rng: "SPP"[k % 3],
    "status": lambda k, rng: rng.choice(["Alpha", "Beta"]),
    "flag": lambda k, rng: rng.choice(["TRUE", "FALSE"]),
    "text": lambda k, rng: f"some words {k}",
    "code": lambda k, rng: f"Z{rng.randint(10, 99)}",
    "serial": lambda k, rng: 880000 + k,
    "person": lambda k, rng: rng.choice(["Worker One", "Worker Two"]),
    "currency": lambda k, rng: "EUR",
    "uom": lambda k, rng: "EA",
    "one": lambda k, rng: 1,
    "zero": lambda k, rng: 0,
}
ALIKE = {"component": "material", "price": "money", "operating_cost": "money", "valid_to": "date"}


@pytest.mark.parametrize("line", [line for line in LINES if " | " in line], ids=lambda line: line[:20])
def test_kind_and_roles(line):
    name, kind, *columns = line.split(" | ")
    rng, table, roles = random.Random(0), {}, {}
    for heading, role, sort in (re.fullmatch(r"(.+?)(?:=(\w+))?(?:~(\w+))?", c).groups() for c in columns):
        value = VALUES.get(sort or ALIKE.get(role, role), VALUES["quantity"])
        table[heading] = [value(k, rng) for k in range(ROWS)]
        roles |= {role: heading} if role else {}
    reading = likeliest(from_table(name, table), {}, {})
    assert (reading.kind.name, reading.columns, questions(reading)) == (kind, roles, [])
