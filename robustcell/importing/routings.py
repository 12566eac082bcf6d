"""Parts' routes from the routings that an ERP system or a routing sheet lists."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import fmean

import pandas as pd

from robustcell.files.findings import some
from robustcell.importing.gathering import Gathered
from robustcell.importing.log import step_numbers
from robustcell.importing.routes import Part, Route, Step

_COLUMNS = ["part", "route", "step", "machine", "time", "setup", "batch", "base", "demand", "scrap_rate"]


def listed_steps(gathered: Gathered) -> pd.DataFrame:
    """The routings, with `time` for one piece and `step` as a number."""
    frames = []
    for file in gathered.of("routings"):
        rows, origin = file.frame.reindex(columns=_COLUMNS), file.reading.export.origin
        rows["route"] = rows["route"].astype(object).groupby(rows["part"]).ffill().fillna("R1")
        numbers = step_numbers(rows["step"])
        if numbers is None or numbers.isna().any():
            numbers = rows.groupby(["part", "route"]).cumcount() + 1.0
            gathered.notes.append(f"{origin}: steps are not numbered, so they follow the order of the rows.")
        rows["step"] = numbers
        rows["batch"] = rows["batch"].where(rows["batch"] > 0).groupby(rows["part"]).transform("first")
        rows["time"] /= rows["base"].where(rows["base"] > 0, 1.0)
        if file.unit("time").per == "batch" and rows["batch"].notna().any():
            rows["time"] /= rows["batch"].fillna(1.0)
            gathered.notes.append(
                f"{origin}: the times are taken to be for a whole batch. If they are for a piece, write "
                '"per piece" under [files.units] in the recipe.'
            )
        frames.append(rows)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_COLUMNS)


def listed_parts(rows: pd.DataFrame, type_of: Mapping[str, str], notes: list[str]) -> dict[str, Part]:
    entries: dict[str, dict[str, dict[tuple[int, str], list[tuple[float, float, float]]]]] = {}
    amounts = (
        rows[["time", "setup", "scrap_rate"]].astype(float).fillna(0.0).itertuples(index=False, name=None)
    )
    for part, route, step, machine, numbers in zip(
        rows["part"], rows["route"], rows["step"], rows["machine"], amounts, strict=True
    ):
        entries.setdefault(part, {}).setdefault(route, {}).setdefault(
            (int(step), type_of[machine]), []
        ).append(numbers)
    if twice := rows.loc[rows.duplicated(["part", "route", "step", "machine"]), "part"].unique().tolist():
        notes.append(
            f"Where the routings list a step twice on one machine, its times are averaged: {some(twice)}."
        )
    batches = rows.groupby("part")["batch"].first().dropna().to_dict()
    parts = {}
    for part, routes in entries.items():
        made = []
        for number, (name, steps) in enumerate(routes.items(), 1):
            means = {
                key: [fmean(column) for column in zip(*steps[key], strict=True)]
                for key in sorted(steps, key=lambda key: key[0])
            }
            listed = [
                Step(*key, time, setup, scrap_rate=scrap) for key, (time, setup, scrap) in means.items()
            ]
            made.append(Route(f"R{number}" if name.isdecimal() else name, listed, share=float(number == 1)))
        parts[part] = Part(made, batches.get(part))
    return parts
