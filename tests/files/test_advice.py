"""Advice on a file leads to a case, and destroys no data."""

import pytest

import robustcell as rc
from robustcell.files.writing import free_name
from tests.files.plant import TABLES, clean, folder, refusal

REVISIT = "part,routing\nP1,M1 > M3 > M1\nP2,M2/M1 > M3\n"


@pytest.mark.parametrize(
    "times",
    [
        "part,step 1,step 2,step 3\nP1,0.5,1,0.2\nP2,0.7/0.8,0.1,\n",
        "Part;Time 1;Time 2;Time 3\nP2;0,7/0,8;0,1;\nP1;0,5;1;0,2\n",
        "part,times\nP1,0.5-1-0.2\nP2,0.7/0.8 > 0.1\n",
        "part,step,time\nP1,30,0.2\nP1,10,0.5\nP1,20,1\nP2,10,0.7/0.8\nP2,20,0.1\n",
    ],
)
def test_times_may_be_laid_out_by_step(tmp_path, times):
    case = rc.load(folder(tmp_path, operations=REVISIT, times=times))
    assert [row.time for row in case.data.operations] == [0.5, 1, 0.2, 0.7, 0.8, 0.1]


@pytest.mark.parametrize(
    ("times", "said"),
    [
        ("part,step 1,step 2\nP1,1,1\nP2,1,1\n", "part 'P1': its routing has 3 steps, and 2 have a time"),
        ("part,times\nP1,1-1-1\nP2,1-x\n", "times.csv, row 3, column time: 'x' is not a number"),
        ("part,times\nP1,1-1-1\nP2,1-1\nP2,2-2\n", "in row 3 too"),
    ],
)
def test_times_that_do_not_match_the_steps_are_named(tmp_path, times, said):
    assert said in refusal(folder(tmp_path, operations=REVISIT, times=times))


@pytest.mark.parametrize(
    ("table", "row", "advice"),
    [
        ("offers", "T1,S1,4.2,0.05", "with another price. This model does not support price breaks"),
        ("bom", "P1,T1,5", "add the quantities up"),
        ("parts", "P2,700,2", "robustcell history"),
        ("cells", "C1,9", "join the two"),
    ],
)
def test_rows_that_differ_are_not_to_be_removed(tmp_path, table, row, advice):
    said = refusal(folder(tmp_path, **{table: f"{TABLES[table]}{row}\n"}))
    assert advice in said and "Remove" not in said


def test_a_lone_table_points_to_its_folder_only_if_that_is_a_case(tmp_path):
    assert "Give its folder" in refusal(folder(tmp_path / "plant") / "bom.csv")
    (tmp_path / "BillOfMaterials.csv").write_text("AssemblyID,ComponentID,Qty\n1,2,4\n")
    for source in (tmp_path / "BillOfMaterials.csv", tmp_path):
        said = refusal(source)
        assert "part, component, quantity" in said and "Give its folder" not in said


@pytest.mark.parametrize("name", ["aux", "CON", "nul.old", "com1", "LPT2 "])
def test_no_saved_table_has_the_name_of_a_device_of_windows(name):
    assert free_name(name, []).partition(".")[0].strip().lower() not in ("aux", "con", "nul", "com1", "lpt2")
    assert free_name("contracts", []) == "contracts"


@pytest.mark.filterwarnings("ignore:Setting an item of incompatible dtype")
def test_an_uncertain_value_can_be_put_in_a_column_of_numbers():
    machines = clean().tables["machines"]
    assert machines.nlargest(1, "capacity").machine.tolist() == ["M3"]
    machines.loc[0, "capacity"] = rc.Triangular(300, 400, 450)
    machines.at[1, "capacity"] = "[420, 440]"
    assert machines.cost.dtype == float
    capacities = [row.capacity for row in clean().with_tables(machines=machines).data.machines]
    assert capacities == [rc.Triangular(300, 400, 450), rc.Interval(420, 440), 500]
