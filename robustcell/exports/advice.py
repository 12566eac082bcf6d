"""What to tell someone who gives an export where a case is wanted."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from robustcell.exports.recognition import Reading, likeliest
from robustcell.exports.shapes import lengthened
from robustcell.exports.source import exports_at
from robustcell.files.findings import some
from robustcell.uncertainty.errors import InputError

WIDEST_EXPORT = 400  # columns; anything wider is a matrix


def recognised(path: Path) -> list[Reading]:
    """The tables in a file or folder that are plainly exports of some kind."""
    readings = []
    with suppress(InputError):
        for export in exports_at(path):
            if export.sample and export.width <= WIDEST_EXPORT:
                with suppress(InputError):
                    readings.append(likeliest(lengthened(export), {}, {}))
    return [reading for reading in readings if not reading.lacking or reading.is_nearly_whole]


def import_advice(path: Path, readings: list[Reading]) -> str:
    """What the exports at `path` look like, and the command that makes a case of them."""
    looks = f"{readings[0].export.origin} looks like {readings[0].kind.meaning}"
    if len(readings) > 1:
        kinds = some((f"{each.export.origin} ({each.kind.name})" for each in readings), 12)
        looks = f"{path.resolve().name} looks like a plant's exports: {kinds}"
    name = str(path) if re.fullmatch(r"[\w./\\:+-]+", str(path)) else f'"{path}"'
    if any(each.kind.gives_routes for each in readings):
        return f"{looks}. To make a plant's case of it, run: robustcell import {name} --out plant.xlsx"
    return (
        f"{looks}. To make a plant's case, add a log of bookings or the routings, and run: "
        f"robustcell import {name} BOOKINGS.csv --out plant.xlsx"
    )
