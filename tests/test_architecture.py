"""Imports run one way, and nothing outside a model's folder knows it by name."""

import ast

from robustcell.models import all_models
from tests.conftest import ROOT

LAYERS = ["uncertainty", "models", "robustcell"]
ORDER = [  # lowest first: a layer imports only those before it
    "uncertainty.errors",
    "uncertainty.lp",
    "uncertainty.values",
    "uncertainty.distributions",
    "uncertainty.perturbation",
    "uncertainty.scenarios",
    "uncertainty.covariance",
    "uncertainty.treatments",
    "uncertainty.targets",
    "uncertainty.events",
    "uncertainty.sampling",
    "uncertainty.correlation",
    "uncertainty.stratification",
    "uncertainty.estimates",
    "uncertainty.worth",
    "uncertainty.uncertain_params",
    "uncertainty.param_outcomes",
    "uncertainty.data_marks",
    "uncertainty.fuzzy",
    "uncertainty.parametric",
    "uncertainty.robust",
    "uncertainty.decision_rules",
    "uncertainty.conflicts",
    "uncertainty.answers",
    "uncertainty.soft_rows",
    "uncertainty.static",
    "uncertainty.two_stage",
    "uncertainty.wasserstein",
    "uncertainty.remarks",
    "uncertainty.warm_start",
    "uncertainty.held_solutions",
    "uncertainty.dispatch",
    "uncertainty.multiobjective",
    "uncertainty",
    "models.core",
    "models",
    "common",
    "solvers",
    "files",
    "exports",
    "programs",
    "reports",
    "plots",
    "results",
    "cases",
    "engine",
    "risk",
    "api",
    "importing",
    "workers",
    "studies",
    "answers",
    "__init__",
    "cli",
    "__main__",
]


def sources(folder):
    paths = (
        path
        for path in (ROOT / folder).rglob("*.py")
        if path.resolve() == ROOT.resolve() / path.relative_to(ROOT)
    )
    return {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def imported(tree, for_types=True):
    """Every import, those inside functions too."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "import by the full name"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif for_types or not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield from imported(node, for_types)


def module_of(path):
    return ".".join(["robustcell"] * (path.parts[0] != "robustcell") + list(path.with_suffix("").parts))


def rank_of(module):
    """The place of a module's layer in ORDER. A package's own `__init__` comes after its parts."""
    name = f"{module}.".removeprefix("robustcell.")
    within = [layer for layer in ORDER if name.startswith(f"{layer}.")]
    return ORDER.index(max(within, key=len)) if within else ORDER.index("__init__")


def test_no_layer_imports_a_higher_one():
    upward = [
        (str(path), name)
        for folder in LAYERS
        for path, tree in sources(folder).items()
        # A page is handed the answer that it shows, and names only its type.
        for name in imported(tree, for_types=path.parts[:3] != ("robustcell", "reports", "pages"))
        if name.partition(".")[0] == "robustcell" and rank_of(name) > rank_of(module_of(path))
    ]
    assert upward == []


def test_every_module_has_its_place_in_the_order():
    modules = [module_of(path) for folder in LAYERS for path in sources(folder) if path.stem != "__init__"]
    assert [module for module in modules if ORDER[rank_of(module)] in ("__init__", "uncertainty")] == []


def test_only_its_own_folder_imports_a_model():
    strays = [
        (path, name)
        for layer in LAYERS
        for path, tree in sources(layer).items()
        for name in imported(tree)
        for model in all_models()
        if f"{name}.".startswith(f"robustcell.models.{model}.") and path.parts[:2] != ("models", model)
    ]
    assert strays == []


def test_no_code_outside_a_model_holds_its_name():
    strays = [
        (path, node.value)
        for folder in ("uncertainty", "robustcell", "models/core")
        for path, tree in sources(folder).items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and node.value in all_models()
    ]
    assert strays == []
