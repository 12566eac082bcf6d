"""`pytest benchmarks` runs each benchmark once, and ends with a table of what was measured.

With `-s`, each row is also printed as it comes, so that a run that is stopped loses nothing.
"""

import pytest

import robustcell as rc
from benchmarks import harness

FIGURES = ("status", "total_cost", "objective", "bound", "gap", "seconds")
ROWS = []


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Targets are for compiled kernels, so each model's search runs once beforehand."""
    from robustcell.models import all_models

    for model in all_models().values():
        for method in filter(None, ["search", model.baseline]):
            if model.template:
                harness.solve(model.template, "--method", method, "--iterations", 1, "--time-limit", 2)


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    def write(model, preset, seed=0):
        path = tmp_path_factory.getbasetemp() / f"{model}-{preset}-{seed}.json"
        rc.generate(model, preset=preset, seed=seed).save(path)
        return path

    return write


@pytest.fixture
def measure(benchmark, request):
    """`measure(harness.solve, case, ...)` runs it once, and records its figures."""

    def run(function, *arguments):
        measured = benchmark.pedantic(function, arguments, rounds=1, iterations=1)
        answer = measured.answer
        figures = {key: answer[key] for key in FIGURES if key in answer}
        if first := [point["seconds"] for point in answer.get("trace", ()) if point["cost"] is not None]:
            figures["first_design"] = first[0]
        benchmark.extra_info.update(figures, wall=measured.seconds, megabytes=measured.megabytes)
        return measured

    yield run
    shown = (f"{k} {x:.10g}" if isinstance(x, float) else f"{k} {x}" for k, x in benchmark.extra_info.items())
    ROWS.append(f"{request.node.name}: {', '.join(shown)}")
    print(f"\n{ROWS[-1]}", flush=True)


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("measured")
    for row in ROWS:
        terminalreporter.write_line(row)
