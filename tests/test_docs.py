"""The examples in the README and the docs run as they are written."""

import re
import shlex

import nbformat
import pytest
from nbclient import NotebookClient

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNABLE = re.compile(r"^```(python|console|\w+ file=\S+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return RUNNABLE.findall(page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_examples_run(page, cli, tmp_path):
    namespace = {"__name__": "example"}
    for kind, body in blocks(page):
        if kind == "python":
            exec(compile(body, page.name, "exec"), namespace)
        elif kind == "console":
            for command in re.findall(r"^\$ robustcell (.*)", body, re.MULTILINE):
                run = cli(*shlex.split(command, comments=True))
                assert run.exit_code == 0, f"{command}\n{run.stderr}"
        else:
            (tmp_path / kind.partition("=")[2]).write_text(body, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_source_files_that_are_named_exist(page):
    named = re.findall(r"`((?:\w+/)+\w+\.py)`", page.read_text(encoding="utf-8"))
    assert [
        path for path in named if not any((top / path).exists() for top in (ROOT, ROOT / "robustcell"))
    ] == []


def test_the_notebook_runs_and_shows_tables_and_charts(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=None, startup_timeout=300).execute(cwd=tmp_path)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 2
    assert any("meets all demand" in data.get("text/html", "") for data in shown)
    assert shown[-1]["text/plain"] == "[6.0, 6.0, 5.0]"  # with two at 4, the third no longer fits
