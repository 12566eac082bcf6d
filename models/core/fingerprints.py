"""A hash of a user's function that changes when the function does, so that its saved runs are not reused."""

from __future__ import annotations

import hashlib
import inspect
import pickle
from collections.abc import Iterator, Mapping
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType


def fingerprint_of(function: object) -> str:
    """Of its code and defaults, and of the values and the same module's functions that it refers to."""
    return hashlib.sha256("\n".join(_parts(function, "", set())).encode()).hexdigest()[:16]


def _parts(thing: object, module: str, seen: set[int]) -> Iterator[str]:
    if thing is None or isinstance(thing, str | bytes | int | float):
        yield repr(thing)
    elif isinstance(thing, set | frozenset):  # their order differs from one process to the next
        yield from sorted(" ".join(_parts(member, module, seen)) for member in thing)
    elif isinstance(thing, ModuleType):
        yield thing.__name__
    elif id(thing) not in seen:
        for member in _members(thing, module):
            home = thing.__module__ if isinstance(thing, FunctionType) else module or type(thing).__module__
            yield from _parts(
                member, "" if isinstance(thing, partial | MethodType) else home, seen | {id(thing)}
            )


def _members(thing: object, module: str) -> list[object]:
    thing = getattr(thing, "py_func", thing)  # of a function that numba compiles
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, CodeType):  # without its line numbers, so that moving a function changes nothing
        return [thing.co_code, thing.co_consts, thing.co_names]
    if isinstance(thing, partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__self__, thing.__name__]
    if isinstance(thing, FunctionType | type) and module and thing.__module__ != module:
        return [thing.__module__, thing.__qualname__]
    if isinstance(thing, FunctionType):
        used = {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, _closure(thing), used]
    if isinstance(thing, type):
        return [member for _, member in inspect.getmembers(thing, inspect.isfunction)]
    if hasattr(thing, "fingerprint"):
        return [thing.fingerprint]
    if hasattr(thing, "__dict__") and type(thing).__module__ == (module or type(thing).__module__):
        return [type(thing), vars(thing)]
    try:
        return [hashlib.sha256(pickle.dumps(thing)).hexdigest()]
    except Exception:  # such as a lock or an open file, which bears on no answer
        return [type(thing).__qualname__]


def _names(code: CodeType) -> list[str]:
    inner = (name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each))
    return [*code.co_names, *inner]


def _closure(function: FunctionType) -> list[object]:
    try:
        return [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a name that is not yet bound
        return []
