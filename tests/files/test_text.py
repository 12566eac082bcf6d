"""CSV files as people save them give the clean case, or a message."""

import csv
import io
import re

import pytest

import robustcell as rc
from robustcell.files import limits
from tests.files.plant import TABLES, clean, folder, refusal


def parted_by(delimiter, text, change=lambda cell: cell):
    rows = csv.reader(io.StringIO(text))
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows([map(change, row) for row in rows])
    return out.getvalue()


def german(cell):
    return re.sub(r"\b(\d)(\d{3})\b", r"\1.\2", cell.replace(", ", "; ").replace(".", ","))


def shouting(text):
    header, rest = text.split("\n", 1)
    return f" {header.replace('_', ' ').title().replace(',', ' , ')} \n{rest}"


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: parted_by("\t", text).encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "semicolons": lambda text: parted_by(";", text),
    "German numbers": lambda text: parted_by(";", text, german),
    "German numbers in quotes": lambda text: parted_by(",", text, german),
    "a line that names the delimiter": lambda text: "sep=|\n" + parted_by("|", text),
    "headers in any case": shouting,
    "spaces after commas": lambda text: re.sub(r",(?! )", ", ", text),
    "a title": lambda text: "Plant 2, as of May\n\n" + text,
    "titles with commas over semicolons": lambda text: "Plant 2, May\nby Ana, Bo\n" + parted_by(";", text),
    "empty rows and columns": lambda text: "".join(f",{line},,\n,,\n" for line in text.splitlines()),
    "a column of notes": lambda text: text.replace("\n", ",ok\n").replace(",ok", ",Notes", 1),
    "a code fence": lambda text: f"```csv\n{text}```\n",
    "no quotes round a triangle": lambda text: text.replace('"', ""),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_case(tmp_path, form):
    assert rc.load(folder(tmp_path, **{name: FORMS[form](text) for name, text in TABLES.items()})) == clean()


@pytest.mark.parametrize(
    "machines",
    [
        'machine,cost,capacity\nM1,"$2,500",400\nM2,"$1,800.50",430\nM3,$900,500\n',
        "machine,cost (EUR),capacity [h]\nM1,2 500 €,400\nM2,1800.5,430\nM3,900,500\n",
        TABLES["machines"].replace("M1", ",EUR,hours\nM1"),
        TABLES["machines"] + "Total,5200.5,1330\n",
        TABLES["machines"] + "\nSource: the asset register\n",
        TABLES["machines"].replace("M3", "machine,cost,capacity\nM3"),
        TABLES["machines"].replace("M1", '="M1"'),
    ],
)
def test_a_dressed_table_gives_the_clean_case(tmp_path, machines):
    assert rc.load(folder(tmp_path, machines=machines)) == clean()


def test_file_names_in_any_case_and_lock_files(tmp_path):
    others = {"~$parts.csv": b"\x05junk", ".~lock.parts.csv#": "x", "._parts.csv": b"\x00\x05"}
    moved = {
        " Parts .CSV": TABLES["parts"],
        "Bill of Materials.txt": TABLES["bom"],
        "parts": None,
        "bom": None,
    }
    case = rc.load(folder(tmp_path, **others, **moved))
    assert case == clean()
    assert not case.ignored


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Tête fraisée", "cp1252"),
        ("Größe Ø5 °", "cp1252"),
        ("Шестерня ведущая", "cp1251"),
        ("齿轮传动轴", "gbk"),
    ],
)
def test_a_windows_code_page_is_read_and_named(tmp_path, name, page):
    case = rc.load(
        folder(tmp_path, **{t: text.replace("P1", name).encode(page) for t, text in TABLES.items()})
    )
    assert case.data.parts[0].part == name
    assert any("is not UTF-8" in note for note in case.notes)


def test_a_no_break_space_is_a_space(tmp_path):
    tables = {"materials": "material\nT 1\nT2\n", "bom": TABLES["bom"].replace("T1", "T\u00a01")}
    case = rc.load(folder(tmp_path, **tables, offers=TABLES["offers"].replace("T1", "T 1")))
    assert case.data.bom[0].material == "T 1"


def test_the_code_page_can_be_given(tmp_path):
    tables = {name: text.replace("P1", "Wał").encode("cp1250") for name, text in TABLES.items()}
    tables["settings"] += b"encoding,cp1250\n"
    assert rc.load(folder(tmp_path, **tables)).data.parts[0].part == "Wał"


def test_a_number_with_nothing_to_decide_it_is_refused(tmp_path):
    tables = {name: re.sub(r"\d*\.\d+", "0", text) for name, text in TABLES.items()}
    tables["machines"] = tables["machines"].replace("2500", '"1,234"')
    message = refusal(folder(tmp_path, **tables))
    assert "machines.csv, row 2, column cost: '1,234' is ambiguous: it may be 1234 or 1.234" in message


def test_a_file_saved_another_way_does_not_decide_a_number(tmp_path):
    machines = "machine;cost;capacity\nM1;2,500;400\nM2;1800;430\nM3;900;500\n"
    assert "'2,500' is ambiguous" in refusal(folder(tmp_path, machines=machines))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1800.5", "1800,5", "machines.csv, row 3: it has 4 cells and the header has 3"),
        ("M2", '"M2', 'machines.csv, row 3: a quote (") is not closed'),
        ("430", "#REF!", "machines.csv, row 3, column capacity: it holds the spreadsheet error #REF!"),
        ("cost", "cost %", "may be a share or per cent"),
        ("M1", ",%,hours\nM1", "may be a share or per cent"),
        ("capacity", "cost", "there are two columns cost"),
        ("machine,cost,capacity\n", "", "machines.csv: no row names the columns"),
    ],
)
def test_a_damaged_file_names_its_cause(tmp_path, old, new, message):
    assert message in refusal(folder(tmp_path, machines=TABLES["machines"].replace(old, new)))


def test_a_broken_file_that_is_no_table_does_no_harm(tmp_path):
    case = rc.load(folder(tmp_path, photo=b"\x89PNG\x01\x02"))
    assert case == clean()
    assert "photo.csv: ignored" in case.ignored[0]


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (folder(tmp_path) / "parts.csv").open("ab") as file:
        file.truncate(limits.MOST_BYTES + 1)
    assert "parts.csv is larger than the limit of 100 MB" in refusal(tmp_path)


def test_a_sheet_past_the_row_limit_is_refused(tmp_path):
    assert "the limit is 1,000,000 rows" in refusal(folder(tmp_path, cells="cell\n" + "C\n" * 1_000_005))
