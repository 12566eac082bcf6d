import pytest
from matplotlib.figure import Figure

import robustcell as rc
from robustcell import plots


@pytest.fixture(scope="module")
def result():
    return rc.solve("network-soolaki-1", solver="highs", threads=1)


def test_the_chain_names_each_market_with_its_demand(result):
    texts = [text.get_text() for text in plots.plot_chain(result, Figure().add_subplot()).texts]
    for market, units in rc.load("network-soolaki-1").tables["demand"].groupby("market")["demand"]:
        assert f"{market}: {units.sum():,.0f}" in texts
    assert "The chain" in [section.title for section in result.page().sections]


def test_the_trace_closes_in_on_the_result_and_is_saved(result, tmp_path):
    costs, bounds = ([p[key] for p in result.trace if p[key] is not None] for key in ("cost", "bound"))
    assert len(result.trace) > 1 and costs == pytest.approx(sorted(costs, reverse=True))
    assert costs[-1] == result.total_cost and max(bounds) <= costs[-1] * (1 + 1e-6)
    result.save(tmp_path / "result.json")
    drawn = plots.plot_convergence(rc.load_result(tmp_path / "result.json"), Figure().add_subplot())
    assert drawn.lines[0].get_ydata()[-1] == result.total_cost
