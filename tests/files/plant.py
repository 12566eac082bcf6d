"""A small case to spoil, and ways to write it as a folder or a workbook."""

import csv
import io

import pytest
from openpyxl import Workbook

import robustcell as rc

TABLES = {
    "settings": "key,value\nmodel,subcontracting\n",
    "cells": "cell,max_machines\nC1,3\nC2,4\n",
    "machines": "machine,cost,capacity\nM1,2500,400\nM2,1800.5,430\nM3,900,500\n",
    "parts": 'part,demand,intercell_cost\nP1,"(460, 510, 530)",0.5\nP2,650,2\n',
    "operations": "part,step,machine,time\nP1,1,M1,0.5\nP1,2,M3,0.25\nP2,1,M2,0.75\nP2,2,M3,0.1\n",
    "materials": "material\nT1\nT2\n",
    "bom": "part,material,quantity\nP1,T1,2\nP2,T1,1\nP2,T2,3\n",
    "offers": "material,supplier,price,reject_rate\nT1,S1,5,0.05\nT1,S2,4,0.1\nT2,S2,7,0\n",
}


def folder(path, **changes):
    """Each change is a file's text or bytes, or None to leave it out."""
    path.mkdir(exist_ok=True)
    for name, content in (TABLES | changes).items():
        if content is not None:
            file = path / (name if "." in name else f"{name}.csv")
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def _typed(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def workbook(path, edit=None, **changes):
    """Numbers are written as numbers. `edit` gets the openpyxl workbook before it is saved."""
    book = Workbook()
    for name, text in (TABLES | changes).items():
        if text is not None:
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(text)):
                sheet.append([_typed(cell) for cell in row])
    if edit:
        edit(book)
    book.save(path / "plant.xlsx")
    return path / "plant.xlsx"


def records():
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in TABLES.items()}


def clean():
    return rc.Case.from_tables("subcontracting", **records())


def refusal(source, read=None):
    with pytest.raises(rc.InputError) as caught:
        (read or rc.load)(source)
    return str(caught.value)
