"""A case's tables as DataFrames, in which any number may be replaced by an uncertain value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd


class _Widening:
    """An indexer such as `loc`, which widens a column's type to hold what is put in it."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        self._frame, self._name = frame, name

    def _plain(self) -> Any:
        return getattr(pd.DataFrame, self._name).fget(self._frame)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plain(), name)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self._plain()(*arguments, **options)

    def __getitem__(self, key: Any) -> Any:
        return self._plain()[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        try:
            self._plain()[key] = value
        except TypeError:
            wide = pd.DataFrame(self._frame).astype(object)
            getattr(wide, self._name)[key] = value
            for name, column in wide.infer_objects().items():
                self._frame[name] = column


def _widening(name: str) -> Any:
    return property(lambda frame: _Widening(frame, name))


class CaseFrame(pd.DataFrame):
    """pandas 3 refuses to put anything but a number in a column of numbers. This frame does as pandas 2 did.

    Columns of plain objects would take anything too, but cannot be rounded, ranked or described.
    """

    loc, iloc, at, iat = map(_widening, ("loc", "iloc", "at", "iat"))

    @property
    def _constructor(self) -> type[CaseFrame]:
        return CaseFrame


def frame_of(columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    widens_itself = int(pd.__version__.partition(".")[0]) < 3
    return (pd.DataFrame if widens_itself else CaseFrame)(dict(columns))
