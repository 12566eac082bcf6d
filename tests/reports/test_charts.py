import pytest
from matplotlib.figure import Figure

import robustcell as rc
from robustcell import plots
from tests.plants import workshop


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def result():
    return rc.solve(workshop())


def test_bars_are_the_costs(result, ax):
    assert plots.plot_costs(result, ax) is ax
    assert sorted(bar.get_width() for bar in ax.patches if bar.get_width()) == pytest.approx([200, 300, 300])


def test_bars_are_the_loads(result, ax):
    assert [bar.get_width() for bar in plots.plot_loads(result, ax).patches] == pytest.approx([2 / 3, 2 / 3])


def test_the_flow_between_cells_is_labelled(result, ax):
    assert "100" in [text.get_text() for text in plots.plot_cells(result.design, ax).texts]


def test_the_spread_covers_every_outcome(answers, ax):
    assert sum(bar.get_height() for bar in plots.plot_spread(answers["result"], ax).patches) == pytest.approx(
        1
    )


def test_a_large_matrix_names_cells_in_place_of_parts(ax):
    loads = [{"cell": f"C{m % 12}", "machine": f"M{m}", "count": 1} for m in range(120)]
    steps = [{"part": f"P{p}", "step": 1, **loads[p % 120]} for p in range(200)]
    plots.plot_matrix({"loads": loads, "steps": steps}, ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == [f"C{n}" for n in range(12)]
    assert ax.images[0].get_array().sum() == 200


def test_a_chart_with_nothing_to_draw_says_so(result, ax):
    with pytest.raises(rc.InputError, match="timetable"):
        plots.plot_timetable(result, ax)


def test_cells_show_whole_names_and_the_matrix_counts_every_machine():
    name = "Horizontal machining centre"
    loads = [{"cell": "A", "machine": name, "count": 3}, {"cell": "B", "machine": "saw", "count": 2}]
    tables = {"loads": loads, "steps": [{"part": "P", "step": n, **row} for n, row in enumerate(loads, 1)]}
    assert f"A\n3×{name}" in [
        text.get_text() for text in plots.plot_cells(tables, Figure().add_subplot()).texts
    ]
    assert plots.plot_matrix(tables, Figure().add_subplot()).get_xlabel() == "5 machines, by cell"
