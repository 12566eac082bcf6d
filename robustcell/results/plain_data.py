"""Numbers by name and index as JSON, and back. A Pyomo index may be of any type, and a JSON key only text."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

TAGS: dict[str, Callable[[Any], Any]] = {
    "$number": float,
    "$datetime": datetime.datetime.fromisoformat,
    "$date": datetime.date.fromisoformat,
    "$time": datetime.time.fromisoformat,
    "$seconds": lambda seconds: datetime.timedelta(seconds=seconds),
    "$set": lambda members: frozenset(map(restored, members)),
    "$entries": lambda pairs: {restored(key): restored(item) for key, item in pairs},
}


def plain(thing: Any) -> Any:
    """A mapping whose keys are not all text becomes {"$entries": [[key, item], ...]}.

    What has no form in JSON, such as an object of the user's own class, becomes its text.
    """
    thing = thing.item() if isinstance(thing, np.number | np.bool_) else thing
    if isinstance(thing, float):
        return thing if math.isfinite(thing) else {"$number": str(thing)}
    if thing is None or isinstance(thing, str | int):
        return thing.value if isinstance(thing, Enum) else thing
    if isinstance(thing, list | tuple):
        return list(map(plain, thing))
    if isinstance(thing, Mapping):
        if all(isinstance(key, str) and key not in TAGS for key in thing):
            return {key: plain(item) for key, item in thing.items()}
        return {"$entries": [[plain(key), plain(item)] for key, item in thing.items()]}
    for kind in (datetime.datetime, datetime.date, datetime.time):
        if isinstance(thing, kind):
            return {f"${kind.__name__}": thing.isoformat()}
    if isinstance(thing, datetime.timedelta):
        return {"$seconds": thing.total_seconds()}
    return {"$set": sorted(map(plain, thing), key=str)} if isinstance(thing, frozenset) else str(thing)


def fields_of(thing: Any) -> dict[str, Any]:
    """Of a dataclass, without the deep copy that `asdict` makes."""
    assert is_dataclass(thing)
    return {each.name: getattr(thing, each.name) for each in fields(thing)}


def restored(content: Any) -> Any:
    """What `plain` was given, with a tuple for each list."""
    if isinstance(content, list):
        return tuple(map(restored, content))
    if not isinstance(content, dict):
        return content
    for tag in content.keys() & TAGS:
        return TAGS[tag](content[tag])
    return {key: restored(item) for key, item in content.items()}
