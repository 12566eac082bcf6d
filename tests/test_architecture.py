"""Imports run one way, and nothing outside a model's folder knows it by name."""

import ast

import pytest

from robustcell.models import all_models
from tests.conftest import ROOT

LAYERS = ["uncertainty", "models", "robustcell"]


def sources(folder):
    paths = (
        path
        for path in (ROOT / folder).rglob("*.py")
        if path.resolve() == ROOT.resolve() / path.relative_to(ROOT)
    )
    return {path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8")) for path in paths}


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "import by the full name"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer_of(module):
    top, second, *_ = [*module.split("."), ""]
    return None if top != "robustcell" else second if second in LAYERS else top


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_layer_imports_a_higher_one(layer):
    higher = LAYERS[LAYERS.index(layer) + 1 :]
    found = sources(layer)
    assert found
    assert [
        (path, name) for path, tree in found.items() for name in imported(tree) if layer_of(name) in higher
    ] == []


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
