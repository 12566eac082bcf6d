import pytest

import robustcell as rc
from robustcell.models import all_models

AWKWARD = ["<script>alert(1)</script>", "=1+1", "[/b]", "$x$", "齿轮", "$\\frac{$", "a&b\x07"]


@pytest.fixture(scope="session")
def awkward_case():
    """A plant whose every name is one that some output might take for more than text."""
    cell, lathe, mill, part, steel, supplier, other = AWKWARD
    return rc.Case.from_tables(
        "subcontracting",
        name="</title><b>",
        cells=[{"cell": name, "max_machines": 1} for name in (cell, other)],
        machines=[{"machine": name, "cost": 100, "capacity": 150} for name in (lathe, mill)],
        parts=[{"part": part, "demand": "(80, 100, 170)", "intercell_cost": 2}],
        operations=[
            {"part": part, "step": n, "machine": name, "time": 1} for n, name in enumerate((lathe, mill))
        ],
        materials=[{"material": steel}],
        bom=[{"part": part, "material": steel, "quantity": 1}],
        offers=[{"material": steel, "supplier": supplier, "price": 3}],
    )


@pytest.fixture(scope="session")
def answers(awkward_case):
    """One answer of each kind, and a result of each model."""
    quick = {"solver": "highs", "samples": 100, "method": "exact"}
    result = rc.solve(awkward_case, **quick)
    return {
        "result": result,
        "comparison": rc.compare(awkward_case, **quick),
        "evaluation": rc.evaluate(awkward_case, result, samples=100, against=result),
        "frontier": rc.frontier(awkward_case, points=3, **quick),
        "infeasible": rc.solve(awkward_case, treatment="box", **quick),
    } | {
        name: rc.solve(model.template, gap=0.5, **quick)
        for name, model in all_models().items()
        if model.template
    }
