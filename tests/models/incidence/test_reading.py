"""Each form of a lone file, as people save it, and what is wrong with some."""

import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import robustcell as rc
from robustcell.models.incidence.chart import chart_of
from tests.models.incidence.matrices import ones_of

ONES = [[1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 0, 0]]


def load(folder, text, name="shop.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return rc.load(folder / name)


def routes(case):
    chart = chart_of(case.data)
    return {
        part: [chart.machines[m] for m in route]
        for part, route in zip(chart.parts, chart.routes, strict=True)
    }


@pytest.mark.parametrize(
    "text",
    [
        "# Someone, somewhere (1982)\n#1 m = 3\n\n3 4\n1 1 3\n2 2 4\n3 1 2\n",
        "3 4\r\n3\t1 2 \r\n1 1\t3\r\n2 2 4 4\r\n",
        "3,4\n1,1,3\n2,2,4\n3,1,2",
        "3 4\n0 0 2\n1 1 3\n2 0 1\n",
        "3 4\n1 0 1 0\n0 1 0 1\n1 1 0 0\n",
        "1 0 1 0\n0 1 0 1\n1 1 0 0\n",
        "".join(" ".join(f"{mark:.18e}" for mark in row) + "\n" for row in ONES),
        "１,０,１,０\n０,ｘ,０,１\n１,１,０,０\n",
        "machine,Description,a,b,c,d,Remarks\nsaw,band,1,0,1,0,old\nmill,,0,1,0,1,\ndrill,,1,1,0,0,slow\n",
        "1010\n0101\n1100\n",
        "1,0,1,0\n0,1,0,1\n1,1,0,0\n",
        "1,0,1\n0,1,1\n1,0,0\n0,1,0\n",
        "x,,x,\n,X,,x\nx,x,,\n",
        "machine,a,b,c,d\nsaw,1,0,1,0\nmill,0,1,0,1\ndrill,1,1,0,0\n",
        "Part;saw;mill;drill\na;x;;x\nb;;x;x\nc;x;;\nd;;x;\n",
        ",M1,M2,M3\nP1,1,0,1\nP2,0,1,1\nP3,1,0,0\nP4,0,1,0\n",
        "machine,M1,M2,M3\nP1,1,0,1\nP2,0,1,1\nP3,1,0,0\nP4,0,1,0\n",
        ",1,2,3,4\n1,1,0,1,0\n2,0,1,0,1\n3,1,1,0,0\n",
        ",0,1,2,3\n0,1.0,0.0,1.0,0.0\n1,0.0,1.0,0.0,1.0\n2,1.0,1.0,0.0,0.0\n",
        "M1,1,0,1,0\nM2,0,1,0,1\nM3,1,1,0,0\n",
        "P1,P2,P3,P4\n1,0,1,0\n0,1,0,1\n1,1,0,0\n",
        "   P1 P2 P3 P4\nM1 1 0 1 0\nM2 0 1 0 1\nM3 1 1 0 0\n",
        "Shop\n,,\nmachine\\part,a,b,c,d,Total\nsaw,✓,-,✓,-,2\n\nmill,,yes,,TRUE,2\ndrill,1,1,,,2\n",
        ",,,,,\n,,a,b,c,d\n,saw,1,,1,\n,mill,,1,,1\n,drill,1,1,,\n",
        "part,machine\na,saw\nb,mill\na,drill\nb,drill\nc,saw\nd,mill\na,saw\n",
        "Work Center,Part No.\nsaw,a\nmill,b\ndrill,a\ndrill,b\nsaw,c\nmill,d\n",
        "part,machine,value\na,saw,1\nb,mill,1\na,drill,1\nb,drill,1\nc,saw,1\nd,mill,1\nd,saw,0\n",
        "P1,M1\nP2,M2\nP1,M3\nP2,M3\nP3,M1\nP4,M2\n",
        "M1 P1\nM2 P2\nM3 P1\nM3 P2\nM1 P3\nM2 P4\n",
        "1,1\n2,2\n1,3\n2,3\n3,1\n4,2\n",
    ],
)
def test_every_form_gives_the_same_matrix(tmp_path, text):
    case = load(tmp_path, text, "shop.csv" if "," in text else "shop.txt")
    assert case.model == "incidence"
    assert ones_of(case).astype(int).tolist() == ONES


@pytest.mark.parametrize(
    "text",
    [
        "part,step,machine,time,demand\nA,20,saw,1,50\nA,10,mill,2,50\nB,10,saw,1,7\nB,20,drill,3,\n",
        "Routings\nPart,Op No,Machine,Annual volume\nA,1,mill,50\n,2,saw,\nB,1,saw,7\n,2,drill,\n",
        "part,route,step,machine,demand\nA,r,1,mill,50\nA,r,2,saw,50\nA,s,1,drill,50\nB,s,1,saw,7\nB,s,2,drill,7\n",
        "part,demand,step 1,step 2,step 3\nA,50,mill,saw,\nB,7,saw,drill,\n",
        "part,operation,seq,station,qty\nA,face,OP10,mill,50\nA,cut,OP20,saw,\nB,cut,1,saw,7\nB,,2,drill,\n",
        "part,route,volume\nA,mill > saw,50\nB,saw->drill,7\n",
        "part,qty,routing\nA,50,mill-saw\nB,7,saw-drill\n",
        "part,qty,routing\nA,50,mill saw\nB,7,saw drill\n",
        'part,machines,demand\nA,"mill, saw",50\nB,"saw, drill",7\n',
        "part,saw,mill,drill,demand\nA,2,1,,50\nB,1,,2,7\n",
    ],
)
def test_every_routing_sheet_gives_the_order_and_the_volumes(tmp_path, text):
    case = load(tmp_path, text)
    assert routes(case) == {"A": ["mill", "saw"], "B": ["saw", "drill"]}
    assert [row.demand for row in case.data.parts] == [50, 7]


def test_remarks_are_named_when_ignored_and_kept_when_they_hold_visits(tmp_path):
    case = load(tmp_path, "machine,a,note,Comments\nsaw,1,0,old\nmill,0,1,\n")
    assert routes(case) == {"a": ["saw"], "note": ["mill"]}
    assert "The column 'Comments' is taken as remarks, and ignored." in case.notes


def test_a_list_of_pairs_names_its_column_of_remarks_as_unread(tmp_path):
    case = load(tmp_path, "part,machine,comment\na,saw,old\nb,mill,\n")
    assert any("play no part" in note and "comment" in note for note in case.notes)


def test_routes_without_a_header(tmp_path):
    case = load(tmp_path, "P1,M2,M1,M2\nP2,M3,M1\n")
    assert routes(case) == {"P1": ["M2", "M1", "M2"], "P2": ["M3", "M1"]}


def test_volumes_may_be_uncertain(tmp_path):
    case = load(tmp_path, 'part,route,demand\nA,m > n,"(5, 6, 9)"\nB,n > o,3\n')
    assert case.with_settings(objective="moves", cells=2).data.parts[0].demand == rc.Triangular(5, 6, 9)


def test_a_sheet_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["machine", 101, 102, 103, 104], *([f"m{n}", *marks] for n, marks in enumerate(ONES))]:
        book.active.append(row)
    book.save(tmp_path / "shop.xlsx")
    assert routes(rc.load(tmp_path / "shop.xlsx")) == {
        "101": ["m0", "m2"],
        "102": ["m1", "m2"],
        "103": ["m0"],
        "104": ["m1"],
    }


@given(
    st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 6), st.sampled_from(["01", " x"]), st.booleans()
)
def test_any_named_matrix_is_read_as_written(seed, machines, parts, signs, turned):
    ones = np.random.default_rng(seed).random((machines, parts)) < 0.4
    ones[-1, 0] = True
    grid = [["", *(f"P{p}" for p in range(parts))]]
    grid += [[f"M{m}", *(signs[int(x)] for x in row)] for m, row in enumerate(ones)]
    text = "\n".join(map(",".join, zip(*grid, strict=True) if turned else grid))
    with tempfile.TemporaryDirectory() as folder:
        assert ones_of(load(Path(folder), text)).tolist() == ones.tolist()


def test_guesses_and_idle_ones_are_noted(tmp_path):
    notes = " ".join(load(tmp_path, "1,0,0,0\n0,0,0,0\n1,1,1,0\n").notes)
    assert "3 rows are taken as machines" in notes
    assert "visit no machine: P4" in notes
    assert "no part visits: M2" in notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("machine,a,b\nsaw,0,0\nmill,0,\n", "empty"),
        ("machine,a,b\n", "empty"),
        ("0,0,0\n0,0,0\n", "empty"),
        ("part,machine\n", "empty"),
        ("# nothing\n3 4\n", "none follow"),
        ("0 0\n", "empty"),
        ("2 2\n1\n2\n", "empty"),
        (
            "machine,a,b,c\nsaw,1,0,1\nmill,0,2,1\n",
            r"row 3, column 3 \(machine mill, part b\): '2' is no mark",
        ),
        ("machine,a,b\nsaw,1,maybe\nmill,,\n", "row 2, column 3.*'maybe' is no mark"),
        ("1,0,0.5\n0,1,1\n", "row 1, column 3.*'0.5' is no mark"),
        ("1,0,1\n7,1,1\n", "row 2, column 1.*'7' is no mark"),
        ("?,0,1\n0,1,1\n1,1,0\n", r"row 1, column 1.*'\?' is no mark"),
        ("part,saw,mill\na,1,-1\nb,0,1\n", r"row 2, column 3 \(machine mill, part a\)"),
        ("# note\n2 3\n1 1 4\n2 2\n", "row 3, column 3: part number '4' is out of range.*1 to 3"),
        ("2 3\n1 0 1\n2 2\n", "row 2, column 2: part number '0' is out of range"),
        ("2 3\n1 1 b\n2 2\n", "row 2, column 3: part number 'b'"),
        ("2 2\n1 1\n2 5\n", "part number '5' is out of range"),
        ("2 3\n1 1 2\n3 3\n", "row 3, column 1: machine number '3' is out of range"),
        ("2 3\n1 1 2\n1 3\n", "machine 1 has a line already, in row 2"),
        ("900000000 900000000\n1 1 2\n", "the limits are"),
        ("machine,a,b,a\nsaw,1,0,1\nmill,0,1,1\n", "row 1, column 4: the part 'a' is named twice"),
        ("machine,a,b\nsaw,1,0\n,0,1\nmill,1,1\n", "row 3, column 1: this machine has no name"),
        ("part,step,machine\na,1,mill\na,last,saw\n", "row 3, column 2: the step 'last'"),
        ("part,step,machine\na,1,\n", "row 2, column 3: the machine is blank"),
        ("part,machine,demand\na,saw,5\na,mill,6\n", "row 3, column 3: 'a' has the demand 6"),
        ("part,machine,demand\na,saw,5\nb,mill,5\nb,saw,5\nc,saw,lots\n", "row 5, column 3.*lots"),
        ("part,route\na,m > n\na,n > o\n", "row 3, column 1: the part 'a' has a row already"),
        ("part,demand,intercell_cost\nP1,100,5\nP2,80,1\n", "neither a case"),
        ("name,city\nAnn,Oslo\nBo,Rome\n", "neither a case"),
        ("Dear all\nsee you soon\n", "neither a case"),
    ],
)
def test_faults_are_named(tmp_path, text, said):
    with pytest.raises(rc.InputError, match=said):
        load(tmp_path, text)


@given(
    st.lists(
        st.lists(
            st.sampled_from(
                ["", "0", "1", "2", "x", "M1", "P2", "part", "machine", "step", "demand", "a > b"]
            ),
            max_size=4,
        ),
        max_size=4,
    )
)
def test_any_grid_gives_a_case_or_a_message(rows):
    with tempfile.TemporaryDirectory() as folder:
        try:
            assert load(Path(folder), "\n".join(map(",".join, rows))).data.operations
        except rc.InputError as error:
            assert "shop.csv" in str(error)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (",saw,mill,drill\nsaw,0,12,30\nmill,12,0,9\ndrill,30,9,0\n", "Distances alone give no cells"),
        (",10,20,30\n10,,2,\n20,,,7\n30,,,\n", "from-to chart"),
        ("From,To,Distance\nsaw,mill,5\nmill,drill,3\n", "from-to chart"),
        ("pin,gear,shaft,machine\n0,0,1,saw\n1,1,0,lathe\n", "column 4 holds names.*first column"),
        ("0,0,1\n1,1,0\npin,gear,shaft\n", "row 3 holds names"),
        ("machine,A1,A2\nname,pin,gear\nsaw,1,0\nmill,0,1\nlathe,1,1\n", "row 2 holds names.*header in one"),
        ("Order,ProductID,OperationSequence,LocationID\n1,501,1,10\n1,501,2,20\n", "LocationID.*'machine'"),
        ("Order,ProductID,OperationSequence,LocationID\n1,501,1,10\n2,502,2,20\n", "part, step and machine"),
        ("Part,Step 1,Step 2\nhub,0.4,1.6\ncam,1.6,0.9\n", "look like times"),
        ("Part,Op 1,Op 2\nhub,12.5,3\ncam,3,4\n", "look like times"),
        ("part,route\nhub,1:30 > 0:45\ncam,0:45 > 2:00\n", "look like times"),
        ("part,machine\nhub,0.4\ncam,5 min\n", "look like times"),
        ("P1,100\nP2,80\nP3,100\n", "neither a case"),
        ("Machine,NumAvailable\n1,1\n2,1\n3,1\n", "neither a case"),
        ("Machine,Anzahl\nsaw,1\nmill,1\n", "neither a case"),
        ("machine,count,shifts\nsaw,1,1\nmill,1,2\n", "neither a case"),
    ],
)
def test_a_table_of_something_else_is_not_taken_for_a_matrix_or_a_routing(tmp_path, text, said):
    with pytest.raises(rc.InputError, match=said) as refusal:
        load(tmp_path, text)
    assert "Keep one" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Count of op,Column Labels,\nRow Labels,P1,P2\nsaw,1,\nmill,1,1\n",
            {"P1": ["saw", "mill"], "P2": ["mill"]},
        ),
        (",1,2\n1,1,0\n2,1,1\n", {"1": ["1", "2"], "2": ["2"]}),
        ("part,route\na,1.1 > 1.2\n", {"a": ["1.1", "1.2"]}),
        ("part,step 1,step 2\na,3,1\n", {"a": ["3", "1"]}),
        ("machine,bracket,plate\nsaw,1,1\n", {"bracket": ["saw"], "plate": ["saw"]}),
    ],
)
def test_a_table_that_only_resembles_those_is_read(tmp_path, text, expected):
    assert routes(load(tmp_path, text)) == expected


def test_the_routing_sheet_of_a_workbook_is_read_and_not_its_list_of_machines(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Machine", "NumAvailable"), (1, 1), (2, 1), (3, 1)]:
        book.active.append(row)
    for row in [("Part", "MachineSequence"), (1, "1,2,3"), (2, "3,1")]:
        (book["Routes"] if "Routes" in book else book.create_sheet("Routes")).append(row)
    book.save(tmp_path / "shop.xlsx")
    assert routes(rc.load(tmp_path / "shop.xlsx")) == {"1": ["1", "2", "3"], "2": ["3", "1"]}


@pytest.mark.parametrize(
    "text",
    [
        ",A,B,C,D\nA,0,120,3,0\nB,15,0,0,5\nC,0,0,0,90\nD,0,0,0,0\n",
        "from/to,D,C,B,A,Total\nA,,3,120,-,123\nB,5,,-,15,20\nC,90,-,,,90\nD,-,,,,0\n",
        "From,To,Loads\nA,B,120\nA,C,3\nB,A,15\nB,D,5\nC,D,90\n",
    ],
)
def test_a_from_to_chart_gives_the_cells_with_least_traffic_between_them(tmp_path, text):
    result = rc.solve(load(tmp_path, text), samples=0)
    assert (result.status, result.total_cost) == ("optimal", 3 + 5)
