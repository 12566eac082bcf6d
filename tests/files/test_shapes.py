"""Routing sheets and matrices give the same case as the long tables."""

import pytest

import robustcell as rc
from tests.files.plant import TABLES, clean, folder, refusal, workbook

TIMES = "part,M1,M2,M3\nP1,0.5,,0.25\nP2,0,0.75,0.1\n"
SHAPES = {
    "routing with times": {"operations": "part,routing,time\nP1,M1-M3,0.5-0.25\nP2,M2 → M3,0.75; 0.1\n"},
    "routing under the heading route": {
        "operations": "Part,Route,Times\nP1,M1-M3,0.5-0.25\nP2,M2-M3,0.75-0.1\n"
    },
    "a column for each step": {
        "operations": None,
        "Routing": "part,Op 1,Time 1,Op 2,Time 2,Op 3,Time 3\nP1,M1,0.5,M3,0.25,,\nP2,M2,0.75,M3,0.1,,\n",
    },
    "routing and a matrix of times": {"operations": "part,sequence\nP1,M1 M3\nP2,M2>M3\n", "times": TIMES},
    "steps and a matrix of times": {
        "operations": "part,step,machine\nP1,1,M1\nP1,2,M3\nP2,1,M2\nP2,2,M3\n",
        "times": TIMES,
    },
    "routing beside the parts": {
        "operations": None,
        "parts": 'part,demand,routing,intercell_cost\nP1,"(460, 510, 530)",M1-M3,0.5\nP2,650,M2-M3,2\n',
        "times": TIMES,
    },
    "routing beside a table that was emptied": {
        "operations": "part,step,machine,time\n",
        "routing": "part,routing,time\nP1,M1-M3,\nP2,M2-M3,\n",
        "times": TIMES,
    },
    "steps whose times were left blank": {
        "operations": "part,step,machine,time\nP1,1,M1\nP1,2,M3\nP2,1,M2\nP2,2,M3\n",
        "times": TIMES,
    },
    "times alone": {"operations": None, "times": TIMES},
    "times by step": {"operations": "part,step,M1,M2,M3\nP1,1,0.5,,\nP1,2,,,0.25\nP2,1,,0.75,\nP2,2,,,0.1\n"},
    "bill of materials": {"bom": "Bill of materials\n\npart,T1,T2,notes\nP1,2,-,new\nP2,1,3,\n"},
    "the other way round": {"bom": "material,P1,P2\nT1,2,1\nT2,0,3\n"},
    "a blank corner": {"bom": ",P1,P2,Total\nT1,2,1,3\nT2,,3,3\nTotal,2,4,6\n"},
}


@pytest.mark.parametrize("write", [folder, workbook])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_gives_the_clean_case(tmp_path, shape, write):
    assert rc.load(write(tmp_path, **SHAPES[shape])) == clean()


def steps(case):
    return [(row.part, row.step, row.machine, row.time) for row in case.data.operations]


def test_alternatives_hyphens_in_names_and_uncertain_times(tmp_path):
    machines = TABLES["machines"].replace("M3", "CNC-3")
    routing = 'part,routing,time\nP1,M1/M2-CNC-3,"0.5/0.6-[1, 2]"\nP2,CNC-3,4\n'
    assert steps(rc.load(folder(tmp_path, machines=machines, operations=routing))) == [
        ("P1", 1, "M1", 0.5),
        ("P1", 1, "M2", 0.6),
        ("P1", 2, "CNC-3", rc.Interval(1, 2)),
        ("P2", 1, "CNC-3", 4),
    ]


def test_each_row_of_a_part_is_a_route_where_the_model_has_routes():
    case = rc.load("network-soolaki-1")
    routing = [
        {
            "part": part,
            "routing": "-".join(r.machine for r in rows),
            "time": "-".join(str(r.time) for r in rows),
        }
        for (part, _), rows in case.data.grouped("operations", "part", "route").items()
    ]
    assert case.with_tables(operations=routing) == case


def test_a_price_of_0_in_a_matrix_is_an_offer(tmp_path):
    case = rc.load(folder(tmp_path, offers="material,S1,S2\nT1,5,0\nT2,,7\n"))
    assert [(o.material, o.supplier, o.price) for o in case.data.offers] == [
        ("T1", "S1", 5),
        ("T1", "S2", 0),
        ("T2", "S2", 7),
    ]


def test_an_assumed_order_of_work_is_noted(tmp_path):
    assert "no order of work" in rc.load(folder(tmp_path, **SHAPES["times alone"])).notes[0]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"operations": "part,routing,time\nP1,M1-M3,0.5\nP2,M2,1\n"},
            "it names 2 machines, and time is '0.5'",
        ),
        ({"operations": "part,routing,time\nP1,M1-M9,1-2\nP2,M2,1\n"}, "(cell B2): machine 'M9' is not in"),
        ({"operations": "part,routing\nP1,M1-M3\nP2,M2\n"}, "the column time is missing"),
        ({"operations": "part,routing\nP1,M1-M2\nP2,M2\n", "times": TIMES}, "gives no time for 'P1' on 'M2'"),
        ({"bom": "part,T1,T9\nP1,2,\nP2,1,3\n"}, "material 'T9' is not in materials"),
        ({"bom": "part,T1,T2\nP1,2,\nP2,1,x\n"}, "(cell C3): 'x' is not a number"),
    ],
)
def test_a_fault_in_a_shape_is_named(tmp_path, tables, message):
    [fault] = refusal(workbook(tmp_path, **tables)).splitlines()
    assert message in fault
