import json
from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import robustcell as rc
from tests.outside import outside
from tests.programs.test_mps_and_lp import PLAN, PLAN_LP

CORE = """NAME news
ROWS
 N cost
 L budget
 L stock
 L demand
COLUMNS
 buy cost 1 budget 1
 buy stock -1
 sell cost -3 stock 1
 sell demand 1
RHS
 B budget 100 demand 50
ENDATA
"""
TIME = "TIME news\nPERIODS\n buy budget T1\n sell stock T2\nENDATA\n"
EXPLICIT = "TIME news\nPERIODS EXPLICIT\n T1\n T2\nROWS\n stock T2\nCOLUMNS\n buy T1\n sell T2\nENDATA\n"
DEMANDS, PRICES = {20: 0.25, 60: 0.75}, {2: 0.5, 5: 0.5}
FORMS = {
    "INDEP": "INDEP DISCRETE\n RHS demand 20 T2 .25\n B demand 60 T2 .75\n"
    " sell cost -2 T2 .5\n sell cost -5 .5",
    "BLOCKS": "BLOCKS DISCRETE\n BL d T2 .25\n B demand 20\n BL d T2 .75\n B demand 60\n"
    "INDEP DISCRETE ADD\n sell cost 1 T2 .5\n sell cost -2 T2 .5",
    "SCENARIOS": "SCENARIOS\n SC a ROOT .125 T2\n B demand 20\n sell cost -2\n"
    " SC b a .125 T2\n sell cost -5\n"
    " SC c 'ROOT' .375 T2\n B demand 60\n sell cost -2\n SC d c .375 T2\n sell cost -5",
}


def smps(folder, stoch, core=CORE, time=TIME):
    for ending, text in {"cor": core, "tim": time, "sto": f"STOCH news\n{stoch}\nENDATA\n"}.items():
        (folder / f"news.{ending}").write_text(text)
    return folder / "news.cor"


def mean_cost(stock):
    pairs = product(DEMANDS.items(), PRICES.items())
    return stock - sum(p * q * price * min(stock, demand) for (demand, p), (price, q) in pairs)


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize(
    ("form", "time"), [*((form, TIME) for form in FORMS), ("INDEP", EXPLICIT)], ids=range(4)
)
def test_each_form_gives_the_enumerated_optimum(cli, tmp_path, form, time, method):
    path = smps(tmp_path, FORMS[form], time=time)
    answer = json.loads(cli("solve", path, "--json", "--method", method, "--replications", 2).stdout)
    best = min(map(mean_cost, range(101)))
    assert (answer["status"], answer["objective"]) == ("optimal", pytest.approx(best))
    assert answer["worth"]["stochastic_solution"] == pytest.approx(mean_cost(50) - best)
    assert answer["worth"]["perfect_information"] == pytest.approx(best - 50 * (1 - 3.5))


def test_a_continuous_distribution_is_drawn_and_says_so(tmp_path):
    answer = rc.solve_file(smps(tmp_path, "INDEP UNIFORM\n B demand 0 T2 90"), scenarios=2000, solver="highs")
    assert answer["buy"] == pytest.approx(60, abs=3)
    assert "2,000 outcomes were drawn" in str(answer)


def test_scenarios_can_be_solved_by_workers(tmp_path):
    asked = []

    def runner(function, tasks):
        asked.extend(tasks)
        return map(function, tasks)

    answer = rc.solve_file(smps(tmp_path, FORMS["INDEP"]), method="benders", runner=runner, solver="highs")
    assert asked and answer.objective == pytest.approx(mean_cost(60))


@pytest.mark.parametrize(
    ("stoch", "time", "words"),
    [
        (FORMS["INDEP"].replace(".75", ".7"), TIME, "sto, line 3: the probabilities .* sum to 0.95"),
        (FORMS["INDEP"].replace("sell cost -2", "sel cost -2"), TIME, "line 5: 'sel' is no column"),
        ("INDEP GAMMA", TIME, "line 2: 'GAMMA' is not read"),
        (FORMS["INDEP"], TIME.replace("ENDATA", " sell demand T3\nENDATA"), "tim, line 5: this is a third"),
    ],
    ids=range(4),
)
def test_a_fault_names_its_file_and_line(tmp_path, stoch, time, words):
    with pytest.raises(rc.InputError, match=words):
        rc.read_smps(smps(tmp_path, stoch, time=time))


def test_a_missing_file_is_named(tmp_path):
    smps(tmp_path, "").with_suffix(".tim").unlink()
    with pytest.raises(rc.InputError, match=r"Put news\.tim there"):
        rc.read_smps(tmp_path / "news.cor")


ODD = [
    "",
    "nan",
    "inf",
    "-inf",
    "1e400",
    "-1",
    "0",
    "\n",
    "\nENDATA\n",
    "\x00",
    "é",
    "SC",
    "BL",
    "UP",
    "S1",
    "::",
]
ODD += [
    "ROOT",
    "buy",
    "cost",
    "RHS",
    "\nINDEP NORMAL\n",
    "\nBOUNDS\n",
    "\nSOS\n",
    "x[1]",
    "name",
    "<=",
    "free",
]


def damaged(text, rng):
    words = text.replace("\n", " \n ").split(" ")
    for at in rng.integers(len(words), size=rng.integers(1, 4)):
        words[at] = str(rng.choice(ODD if rng.random() < 0.6 else words))
    return " ".join(words).replace(" \n ", "\n")


@settings(max_examples=600)
@given(st.integers(0, 10**9))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, seed):
    rng = np.random.default_rng(seed)
    texts = [str(rng.choice(list(FORMS.values()))), CORE, str(rng.choice([TIME, EXPLICIT]))]
    which = rng.choice([0, 0, 0, 1, 2])
    texts[which] = damaged(texts[which], rng)
    with suppress(rc.InputError):
        assert rc.read_smps(smps(tmp_path, *texts)).outcomes.probabilities.sum() == pytest.approx(1)
    for name, text in {"p.mps": PLAN, "p.lp": PLAN_LP}.items():
        (tmp_path / name).write_text(damaged(text, rng))
        with suppress(rc.InputError):
            assert rc.read_model(tmp_path / name).nobjectives() == 1


@pytest.mark.parametrize(("name", "value"), [("farmer", -108_390), ("sslp_5_25_50", -121.6)])
def test_published_optima(name, value):
    answer = rc.solve_file(outside("smps") / f"{name}.cor", solver="highs")
    assert (answer.status, answer.objective) == ("optimal", pytest.approx(value, rel=1e-7))
    assert name != "farmer" or answer.worth.stochastic_solution == pytest.approx(1150, abs=0.01)
