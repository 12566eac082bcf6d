import datetime
import re
import shutil
import subprocess
import zipfile

import pytest
from openpyxl import load_workbook

import robustcell as rc
from robustcell.files import workbook as reader
from tests.files.plant import clean, refusal, workbook


def setting(sheet, **cells):
    def edit(book):
        for address, value in cells.items():
            book[sheet][address] = value

    return edit


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def test_titles_merged_cells_and_notes_give_the_clean_case(tmp_path):
    def edit(book):
        sheet = book["operations"]
        sheet.title = " Operations "
        sheet.move_range("A1:D5", rows=3, cols=1)
        sheet["B1"], sheet["H6"] = "Routing of plant 2", "ask Bo"
        for cells in ("B1:E1", "B5:B6", "B7:B8"):
            sheet.merge_cells(cells)
        book.create_sheet("Meeting")["C3"] = "=1/0"

    case = rc.load(workbook(tmp_path, edit))
    assert case == clean()
    assert "sheet Meeting: ignored" in case.ignored[-1]


def test_a_formula_is_read_by_its_saved_value(tmp_path):
    path = workbook(tmp_path, setting("machines", B2="=50*50"))
    assert "sheet machines, row 2, column cost (cell B2): it holds a formula with no saved value" in refusal(
        path
    )
    assert rc.load(rewritten(path, b"50*50</f><v />", b"50*50</f><v>2500</v>")) == clean()


def test_a_formula_saved_as_0_by_a_program_is_refused(tmp_path):
    path = rewritten(workbook(tmp_path, setting("machines", B2="=50*50")), b"</f><v />", b"</f><v>0</v>")
    assert "no saved value" in refusal(path)


@pytest.mark.parametrize(
    ("sheet", "address", "value", "cause"),
    [
        ("offers", "D4", "#REF!", "the spreadsheet error #REF!"),
        ("parts", "A3", datetime.date(2026, 2, 1), "the date or time 2026-02-01"),
        ("operations", "D2", datetime.time(0, 30), "Format the cell as a number"),
        ("machines", "B4", True, "'TRUE' is not a number"),
        ("machines", "B4", "1,234", "is ambiguous"),
    ],
)
def test_a_damaged_cell_is_named(tmp_path, sheet, address, value, cause):
    [fault] = refusal(workbook(tmp_path, setting(sheet, **{address: value}))).splitlines()
    assert f"plant.xlsx, sheet {sheet}" in fault and f"(cell {address})" in fault and cause in fault


def test_ids_are_what_the_cells_show(tmp_path):
    def edit(book):
        setting("cells", A2=7, A3=12)(book)
        book["cells"]["A2"].number_format = "000"

    assert [row.cell for row in rc.load(workbook(tmp_path, edit)).data.cells] == ["007", "12"]


@pytest.mark.parametrize("content", [b"", b"part,demand\n", b"PK\x03\x04 and no more"])
def test_a_file_that_is_no_workbook_is_refused(tmp_path, content):
    (tmp_path / "plant.xlsx").write_bytes(content)
    assert "plant.xlsx is not a workbook" in refusal(tmp_path / "plant.xlsx")


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MOST_UNPACKED", 2 * 10**6)
    with zipfile.ZipFile(path := workbook(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding.bin", bytes(3 * 10**6))
    assert "unpacks to 3 MB; the limit is 2 MB" in refusal(path)


def test_a_stray_cell_far_away_is_refused_before_it_fills_the_memory(tmp_path):
    assert "sheet parts reaches to row 1,048,576" in refusal(
        workbook(tmp_path, setting("parts", XFD1048576=1))
    )


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_saved_again_by_libreoffice_is_the_same_case(tmp_path):
    case = rc.load("quality-small")
    names = ["007", "=1+1", "齿轮"]
    case = case.with_tables(cells=[{"cell": name, "max_machines": 6} for name in names])
    case.save(path := tmp_path / "plant.xlsx")
    book = load_workbook(path)
    book["cells"]["C2"] = "=2*3"
    book.save(path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "again", path]
    subprocess.run(command, check=True, capture_output=True, timeout=300)
    again = rc.load(tmp_path / "again" / "plant.xlsx")
    assert again == case
    assert (again.name, again.source, again.ignored) == (case.name, case.source, ())


def respelt(path, edit):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, edit(part) if "worksheets/" in name else part)
    return path


SPELLINGS = {
    "no addresses": lambda xml: re.sub(rb' r="\w+"', b"", xml),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "the address last": lambda xml: re.sub(rb'<c (r="\w+") ([^>]*[^/])>', rb"<c \2 \1>", xml),
    "line breaks": lambda xml: xml.replace(b"<c ", b"<c\n").replace(b"</c>", b"</c\n>"),
    "a prefix": lambda xml: re.sub(rb"<(/?)(?=[a-z])", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    "a prefix, and no addresses": lambda xml: SPELLINGS["a prefix"](SPELLINGS["no addresses"](xml)),
    "a comment": lambda xml: xml.replace(
        b"<sheetData>", b'<sheetData><!-- <c r="D2" t="e"><v>#N/A</v></c> -->'
    ),
    "text, with no value": lambda xml: re.sub(rb"><f>(.*?)</f><v ?/>", rb' t="str"><f>\1</f>', xml),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_damage_is_found_in_every_spelling_of_the_xml(tmp_path, spelling):
    assert rc.load(respelt(workbook(tmp_path), SPELLINGS[spelling])) == clean()
    for value, cause in (("#REF!", "error #REF!"), ("=1/20", "no saved value")):
        said = refusal(respelt(workbook(tmp_path, setting("offers", D3=value)), SPELLINGS[spelling]))
        assert "(cell D3)" in said and cause in said


def test_a_workbook_may_ask_for_its_formulas_in_words(tmp_path):
    path = rewritten(workbook(tmp_path, setting("offers", D3="=1/10")), b"</f><v />", b"</f><v>0</v>")
    assert "no saved value" in refusal(rewritten(path, b'OnLoad="1"', b'OnLoad="true"'))


@pytest.mark.parametrize("value", [1e9, -1e9, 1e300, "#REF!"])
def test_what_an_unread_column_holds_does_not_matter(tmp_path, value):
    def edit(book):
        setting("machines", D1="# note", D2=value)(book)
        book["machines"]["D2"].number_format = "[h]:mm"

    assert (
        rc.load(respelt(workbook(tmp_path, edit), lambda xml: xml.replace(b"#REF!", b"#SPILL!"))) == clean()
    )
