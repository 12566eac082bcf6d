"""The tables, settings and decisions of `incidence`."""

from robustcell.models.core.schema import Decision, Table, choice, count, identifier, number
from robustcell.models.shop.tables import MACHINE, PART

MOST_MACHINES = 2_000
MOST_PARTS = 50_000
MOST_ENTRIES = 10_000_000  # machines times parts

CELL = identifier("cell")

MACHINES = Table(
    "machines", "the machines", ("machine",), (identifier("machine", "its name"),), optional=True
)
PARTS = Table(
    "parts",
    "what is made",
    ("part",),
    (
        identifier("part", "the part's name"),
        number("demand", "units made in the period; it weighs the objective moves", 1.0, unit="units"),
    ),
    optional=True,
)
OPERATIONS = Table(
    "operations",
    "which part visits which machine",
    ("part", "step", "machine"),
    (PART, count("step", "the step's place in the order of work; blank if unknown", None), MACHINE),
)
TABLES = (MACHINES, PARTS, OPERATIONS)

SETTINGS = (
    choice(
        "objective",
        "highest grouping efficacy, fewest ones outside cells, or least traffic between cells",
        ("efficacy", "exceptions", "moves"),
        "efficacy",
        flag=True,
    ),
    count("cells", "how many cells: exactly for efficacy, else at most", None, at_least=1, flag=True),
    count("max_machines", "the most machines in a cell", None, at_least=1, flag=True),
    choice("singletons", "cells with just one machine or one part", ("allow", "forbid"), "allow", flag=True),
    choice(
        "residual",
        "cells with only machines or only parts; by default, efficacy alone forbids them",
        ("allow", "forbid"),
        None,
        flag=True,
    ),
)

DECISIONS = (
    Decision("machine_cells", "the cell of each machine", (MACHINE, CELL)),
    Decision("part_cells", "the cell of each part; the objective moves leaves it open", (PART, CELL)),
)

# A case has the one term of its objective; the others are 0 and are not shown.
TERM_OF = {"efficacy": "lost_efficacy", "exceptions": "exceptions", "moves": "intercell_moves"}
TERMS = tuple(TERM_OF.values())
