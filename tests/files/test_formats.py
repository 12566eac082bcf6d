"""Other formats than .xlsx and plain CSV hold the same case."""

import gzip
import zipfile

import pandas as pd
import pytest
import xlwt

import robustcell as rc
from tests.files.plant import clean, folder, records, refusal, workbook


def open_document(tmp_path, old=b"", new=b""):
    path = tmp_path / "plant.ods"
    with pd.ExcelWriter(path, engine="odf") as writer:
        for name, rows in records().items():
            pd.DataFrame(rows).to_excel(writer, sheet_name=name, index=False)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["content.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (parts | {"content.xml": parts["content.xml"].replace(old, new, 1)}).items():
            archive.writestr(name, content)
    return path


def test_xls(tmp_path):
    book = xlwt.Workbook()
    for name, rows in records().items():
        sheet = book.add_sheet(name)
        for r, row in enumerate([rows[0].keys(), *(each.values() for each in rows)]):
            for c, cell in enumerate(row):
                sheet.write(r, c, float(cell) if cell[0].isdigit() else cell)
    book.save(tmp_path / "plant.xls")
    case = rc.load(tmp_path / "plant.xls")
    assert case == clean() and any("read as a blank" in note for note in case.notes)


def test_ods(tmp_path):
    assert rc.load(open_document(tmp_path)) == clean()


def test_an_error_in_ods_is_refused(tmp_path):
    old = b'office:string-value="0.05"><text:p>0.05<'
    new = b'office:string-value="" calcext:value-type="error"><text:p>#DIV/0!<'
    assert "(cell D2): it holds the spreadsheet error #DIV/0!" in refusal(open_document(tmp_path, old, new))


def test_an_ods_past_the_limit_is_refused_before_it_fills_the_memory(tmp_path):
    gap = b'<table:table-row table:number-rows-repeated="5000000"><table:table-cell/></table:table-row>'
    path = open_document(tmp_path, b"</table:table-row>", b"</table:table-row>" + gap)
    assert "reaches to row 5,000,002" in refusal(path)


@pytest.mark.parametrize("suffix", [".xls", ".ods"])
def test_a_workbook_is_told_by_its_content(tmp_path, suffix):
    assert rc.load(workbook(tmp_path).rename(tmp_path / f"plant{suffix}")) == clean()


def test_gzipped_tables(tmp_path):
    case = folder(tmp_path / "plant")
    packed = gzip.compress((case / "parts.csv").read_bytes())
    (case / "parts.csv").unlink()
    (case / "parts.csv.gz").write_bytes(packed)
    assert rc.load(case) == clean()
    (case / "parts.csv.gz").write_bytes(packed[:-12])
    assert "parts.csv.gz is not gzipped, or is cut short" in refusal(case)
    clean().save(case)
    assert rc.load(case) == clean()
