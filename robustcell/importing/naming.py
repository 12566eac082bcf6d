"""One name for each thing: ids that files spell in two ways are matched, and numbers give way to names."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import pandas as pd

from robustcell.exports.words import wording
from robustcell.files.findings import quoted
from robustcell.importing.gathering import Gathered, Read

_SAID_BY = {
    "part": ("part", "material"),
    "supplier": ("supplier", "partner"),
    "machine": ("machine", "resource", "location"),
}


def unify(gathered: Gathered) -> dict[str, str]:
    """Rename the ids in every frame. Returns the family of each part that a file gives one."""
    for entity in ("order", "purchase order", *_SAID_BY):
        _match_spellings(gathered, entity)
    names: defaultdict[str, dict[str, str]] = defaultdict(dict)
    families: dict[str, str] = {}
    for file in gathered.of("machines"):
        if "name" in file.frame and not file.frame["machine"].str.contains(r"[^\W\d]{4}").any():
            names["machine"] |= _pairs(file.frame, "machine", "name")
    for file in gathered.of("names"):
        if (named := _entity_named(file, gathered)) is None:
            gathered.notes.append(f"{file.reading.export.origin} is not used: no other file has its ids.")
            continue
        ids = _ids(gathered, named)
        own = {_plain(id): id for id in ids}
        spelt = {id: id if id in ids else own.get(_plain(id)) for id in file.frame["id"]}
        frame = file.frame.assign(id=file.frame["id"].map(spelt))
        names[named] |= _pairs(frame, "id", "name")
        families |= _pairs(frame, "id", "family") if named == "part" else {}
    for entity, given in names.items():
        names[entity] = _distinct(given, _ids(gathered, entity))
        _rename(gathered, entity, names[entity])
    return {names["part"].get(part, part): family for part, family in families.items()}


def _columns(gathered: Gathered, entity: str) -> Iterator[tuple[Read, str]]:
    for file in gathered.files:
        roles = [role.name for role in file.reading.kind.roles if role.entity == entity]
        roles += ["from", "to"] if entity == "machine" and file.reading.kind.name == "distances" else []
        yield from ((file, role) for role in roles if role in file.frame)


def _ids(gathered: Gathered, entity: str) -> dict[str, None]:
    return {
        id: None for file, role in _columns(gathered, entity) for id in file.frame[role].dropna().unique()
    }


def _rename(gathered: Gathered, entity: str, names: Mapping[str, str]) -> None:
    for file, role in _columns(gathered, entity) if names else ():
        file.frame = file.frame.assign(**{role: file.frame[role].map(names).fillna(file.frame[role])})


def _plain(id: str) -> str:
    return "".join(id.casefold().split()).lstrip("0")


def _match_spellings(gathered: Gathered, entity: str) -> None:
    """One file may have 000123 where a spreadsheet left 123 in another. Within a file, they are two ids."""
    by_file: defaultdict[Read, dict[str, None]] = defaultdict(dict)
    for file, role in _columns(gathered, entity):
        by_file[file] |= dict.fromkeys(file.frame[role].dropna().unique())
    if len(by_file) < 2:
        return
    twins = {
        plain for ids in by_file.values() for plain, count in Counter(map(_plain, ids)).items() if count > 1
    }
    first: dict[str, str] = {}
    spelt = {
        id: first.setdefault(_plain(id), id)
        for ids in by_file.values()
        for id in ids
        if _plain(id) not in twins
    }
    if changed := {id: usual for id, usual in spelt.items() if id != usual}:
        _rename(gathered, entity, changed)
        id, usual = next(iter(changed.items()))
        gathered.notes.append(
            f"Ids of {entity}s that differ between files only in leading zeros, case or spaces are taken as "
            f"one, such as {quoted(id)} and {quoted(usual)}."
        )


def _entity_named(file: Read, gathered: Gathered) -> str | None:
    """By its heading, or its file's name, or else by whose ids it covers best."""
    own = {_plain(id) for id in file.frame["id"]}
    covered = {}
    for entity in _SAID_BY:
        ids = {_plain(id) for id in _ids(gathered, entity)}
        covered[entity] = len(ids & own) / max(1, len(ids | own))
    said = [wording(file.reading.columns["id"]), file.reading.export.title]
    named = next((e for words in said for e, concepts in _SAID_BY.items() if words.may_say(*concepts)), None)
    best = named or max(covered, key=covered.__getitem__)
    return best if covered[best] > (0 if named else 0.5) else None


def _pairs(frame: pd.DataFrame, key: str, value: str) -> dict[str, str]:
    return dict(frame[[key, value]].dropna().itertuples(index=False)) if value in frame else {}


def _distinct(names: Mapping[str, str], ids: Mapping[str, None]) -> dict[str, str]:
    """Things that would share a name keep their ids in brackets."""
    names = {id: re.sub(r"\s+", " ", name)[:200] for id, name in names.items() if id in ids}
    uses = Counter(names.get(id, id) for id in ids)
    return {id: name if uses[name] == 1 else f"{name} ({id})" for id, name in names.items()}
