import json
import pickle
import signal
from dataclasses import replace

import numpy as np
import pytest

import robustcell as rc
from robustcell.files.writing import write_csv
from robustcell.models.core.design import Replanned
from robustcell.models.subcontracting import Subcontracting
from robustcell.risk.judging import judging_for
from tests.risk.shops import holds, layout, shop

FOUR = [{"demand gear": demand} for demand in (80, 100, 110, 150)]  # costing 700, 800, 1050 and 2050


def through_pickles(function, tasks):
    """As a cluster would: out of order, and on copies."""
    done = [pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(task))) for task in [*tasks][::-1]]
    return pickle.loads(pickle.dumps(done[::-1]))


def test_listed_outcomes_worked_on_paper():
    found = rc.evaluate(shop(), layout(), outcomes=FOUR, cvar_level=0.5)
    assert (found.samples, found.service_level) == (4, 0.5)
    assert (found.mean_cost, found.cvar, found.fill_rate) == pytest.approx((1150, 1550, 380 / 440))
    assert found.ran_out == [{"what": "machine lathe in cell A", "share": 0.5}]
    assert found.short == [{"part": "gear", "share": 0.5, "mean_units": pytest.approx(15)}]
    assert found.costs["shortage"] == pytest.approx(375)
    assert sum(found.costs.values()) == pytest.approx(1150)
    assert {q["level"]: q["cost"] for q in found.quantiles}[0.75] == pytest.approx(1050)
    assert (sum(found.histogram["counts"]), sum(found.histogram["failed"])) == (4, 2)


def test_drawn_outcomes_worked_on_paper():
    found = rc.evaluate(shop(), layout())
    # Half the outcomes average 700 and half 1300; the worst 5% average a demand of 138.
    truths = {"service_level": 0.5, "fill_rate": 0.9, "mean_cost": 1000, "cvar": 1750}
    assert found.samples == 2000
    assert all(holds(found.intervals[name], truth) for name, truth in truths.items())
    assert found.intervals["mean_cost"][1] - found.mean_cost < 20


def test_demand_that_could_be_met_counts_as_met_even_where_a_shortage_is_cheaper():
    found = rc.evaluate(shop(shortage_cost=1), layout(), outcomes=FOUR)
    assert (found.service_level, found.fill_rate, found.short_by_choice) == (0.5, 0, 0.5)
    assert found.mean_cost == pytest.approx(300 + 110)
    assert "falling short is cheaper" in " ".join(found.summary)


def test_the_quality_papers_designs():
    found = rc.evaluate("quality-heydari", "paper-integrated", 1500, against="paper-two-phase")
    assert found.service_level == pytest.approx(0.41, abs=0.04)
    assert found.against["service_level"] == pytest.approx(0.23, abs=0.04)
    assert any("shortage_cost is not given" in sentence for sentence in found.assumptions)


def test_the_centroid_design_of_quality_small():
    result = rc.solve("quality-small", gap=0, threads=1, samples=0)
    found = rc.evaluate("quality-small", result.design, samples=4000)
    assert found.service_level == pytest.approx(0.68, abs=0.025)
    assert found.mean_cost == pytest.approx(422_950, abs=2200)


@pytest.mark.parametrize("name", ["quality-small", "subcontracting-small"])
def test_each_outcome_costs_what_a_solve_with_the_design_kept_costs(name):
    case = rc.load(name)
    result = rc.solve(case, treatment="box", gap=0.05, threads=1, samples=0)
    kept = [(result, d.name) for d in case.definition.decisions if d.stage == "design"]
    for outcome in judging_for(case).outcomes.take(0, 2).tolist():
        values = dict(zip(case.data.uncertain, outcome, strict=True))
        crisp = replace(case, data=case.data.giving(values))
        solved = rc.solve(crisp, keep=kept, method="exact", gap=0, threads=1)
        assert rc.evaluate(case, result, outcomes=[values]).mean_cost == pytest.approx(solved.total_cost)


def test_certain_data_have_one_outcome_and_no_sampling_error():
    found = rc.evaluate(shop(demand=110), layout())
    assert (found.samples, found.service_level, found.mean_cost) == (1, 0, pytest.approx(1050))
    assert found.intervals["mean_cost"] == pytest.approx([1050, 1050])


def test_two_designs_are_compared_in_pairs():
    paired = rc.evaluate(shop(), layout(2), outcomes=FOUR, against=layout(1)).against["difference"]
    assert (paired["saving"], paired["service_gain"]) == pytest.approx((200, 0.5))  # -100, -100, 100, 900
    assert paired["cost_is_noise"] and paired["service_is_noise"]
    paired = rc.evaluate(shop(), layout(2), 500, against=layout(1)).against["difference"]
    assert holds(paired["saving_interval"], 100)
    assert not paired["cost_is_noise"] and not paired["service_is_noise"]


def test_the_values_that_matter_are_ranked_and_the_rest_left_out():
    case = shop(price=rc.Interval(2, 4), subcontract_cost=rc.Interval(50, 90))
    demand, price = rc.evaluate(case, layout()).drivers
    assert (demand["value"], demand["service_effect"]) == ("parts.demand[gear]", -1)
    assert holds(demand["cost_interval"], 1550 - 650)
    assert holds(price["cost_interval"], 1.5 * 90)
    assert price["service_is_noise"]


def test_a_value_that_hurts_when_low_has_a_harmful_effect_too():
    (hours,) = rc.evaluate(shop(demand=100, hours=rc.Interval(80, 120)), layout(), 300).drivers
    assert (hours["adverse"], hours["service_effect"]) == ("low", -1)
    assert hours["cost_effect"] > 0


def test_a_seed_repeats_on_any_runner():
    def content(**options):
        return rc.evaluate(shop(), layout(), 1100, **options).to_dict() | {"seconds": 0}

    assert content() == content(runner=through_pickles)
    assert content()["mean_cost"] != content(seed=1)["mean_cost"]


def test_ctrl_c_keeps_the_finished_outcomes():
    found = rc.evaluate(shop(), layout(), 5000, progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert found.interrupted
    assert found.mean_cost == rc.evaluate(shop(), layout(), found.samples).mean_cost
    assert f"Only {found.samples} of 5,000" in found.summary[-1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"machines": layout(3)["machines"]}, "Cell A holds 3 machines"),
        ({"machines": layout()["machines"][:1]}, "cell B, which has no mill"),
        ({"assignments": layout()["assignments"][:1]}, "gear"),
        ({"contracts": []}, "It lists no contracts"),
        ({"contracts": [{"material": "steel", "supplier": "Neer"}]}, "Neer"),
    ],
)
def test_a_design_that_does_not_fit_is_refused_in_the_planners_words(change, message):
    with pytest.raises(rc.InputError, match=message):
        rc.evaluate(shop(), layout() | change)


def test_the_design_of_another_case_gets_a_short_refusal():
    with pytest.raises(rc.InputError, match="design of another case") as raised:
        rc.evaluate("quality-small", "paper-integrated")
    assert len(raised.value.faults) < 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"samples": 0}, "samples must be a whole number from 1"),
        ({"samples": 10**9}, "samples must be"),
        ({"samples": 2.5}, "samples must be"),
        ({"seed": -1}, "seed must be"),
        ({"cvar_level": 1}, "below 1"),
        ({"solver": "cplex"}, "no solver"),
        ({"sample": 5}, "does not use the option 'sample'"),
        ({"against": "nowhere.json"}, "no such design"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(rc.InputError, match=message):
        rc.evaluate(shop(), layout(), **options)


class ByHand(Subcontracting):
    """No shortage: a lathe that is overloaded leaves the outcome unserved."""

    name, allows_shortage = "by-hand", False

    def replanner(self, data, design, solver):
        def replan(outcome):
            demand, lathes = outcome.parts[0].demand, design["machines"]["A", "lathe"]
            if demand > 100 * lathes:
                return Replanned(None, 0.0, 100 * lathes / demand, ("the lathe",))
            return Replanned(200 + 100 * lathes + 5 * demand, 1.0, 1.0)

        return replan


class NoShortage(Subcontracting):
    name, allows_shortage = "no-shortage", False


class NotLinear(NoShortage):
    name = "not-linear"
    tables = tuple(
        replace(table, columns=tuple(replace(column, linear=False) for column in table.columns))
        for table in Subcontracting.tables
    )


@pytest.mark.parametrize("model", [ByHand(), NoShortage(), NotLinear()], ids=lambda model: model.name)
def test_an_outcome_that_cannot_be_served_fails_and_has_no_cost(model):
    case = rc.Case.from_tables(model, **shop().to_dict()["tables"])
    found = rc.evaluate(case, layout(), outcomes=FOUR, against=layout(2))
    assert (found.service_level, found.served, found.mean_cost) == (0.5, 2, pytest.approx(750))
    paired = found.against["difference"]
    assert (paired["samples"], paired["saving"]) == (2, pytest.approx(100))
    nothing = rc.evaluate(case, layout(), outcomes=FOUR[2:])
    assert (nothing.mean_cost, nothing.histogram) == (None, None)
    assert "a plan for none" in str(nothing)


def test_the_command_reads_a_typed_folder_and_saves_what_loads_again(cli, tmp_path):
    shop().save("shop.json")
    (tmp_path / "today").mkdir()
    for table, rows in layout().items():
        write_csv(tmp_path / "today" / f"{table}.csv", rows)
    ran = cli("evaluate", "shop.json", "today", "--samples", 300, "--seed", 4, "--json", "--out", "e.json")
    content = json.loads(ran.stdout)
    assert (ran.exit_code, content["samples"], content["format_version"]) == (0, 300, 1)
    assert content["mean_cost"] == rc.evaluate(shop(), layout(), 300, 4).mean_cost
    assert rc.load_answer("e.json").to_dict() == content
    assert "meets all demand in" in cli("evaluate", "shop.json", "today", "--samples", 20).stdout


def test_the_command_names_the_shipped_designs(cli):
    ran = cli("evaluate", "quality-heydari", "paper-integrate")
    assert ran.exit_code == 2
    assert "Did you mean 'paper-integrated'" in ran.stderr


def test_a_rare_failure_is_not_rounded_away():
    outcomes = {"demand": np.append(np.full(2999, 90.0), 120)}
    assert "99.97% of 3,000" in rc.evaluate(shop(), layout(), outcomes=outcomes).summary[0]
