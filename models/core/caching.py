"""Every use of numba's private parts: quick loading of cached kernels, and options that speed them up."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# The short cut uses numba's private parts, so later versions take the usual way until they are tested.
NEWEST_TESTED = (0, 68)


def cache_on_disk(dispatcher: Any) -> None:
    if numba.config.DISABLE_JIT:  # it is then a plain function
        return
    with suppress(RuntimeError):  # no folder can be written to
        dispatcher.enable_caching()
        if numba.version_info.short <= NEWEST_TESTED:
            with suppress(AttributeError, ImportError):
                _load_without_compiler(dispatcher._cache)
        with suppress(AttributeError):
            _survive_faults(dispatcher._cache)
        with suppress(AttributeError, OSError):
            _watch_imported_pieces(dispatcher)


def _watch_imported_pieces(dispatcher: Any) -> None:
    """numba takes a cached kernel for stale only if its own file has changed."""
    functions, files = [dispatcher.py_func], set[str]()
    for function in functions:
        if (file := function.__code__.co_filename) not in files:
            files.add(file)
            functions += [x.py_func for x in function.__globals__.values() if type(x) is type(dispatcher)]
    index = dispatcher._cache._cache_file
    index._source_stamp = index._source_stamp, sorted(zlib.crc32(Path(file).read_bytes()) for file in files)


def _survive_faults(cache: Any) -> None:
    """A damaged file or a full disk costs a compilation, and no more."""

    def guarded(step: Callable[..., Any]) -> Callable[..., Any]:
        def attempt(*arguments: Any) -> Any:
            try:
                return step(*arguments)
            except Exception:  # unpickling a damaged file can raise anything
                with suppress(OSError, AttributeError):  # the index may name files that are not sound
                    Path(cache._cache_file._index_path).unlink()
                return None

        return attempt

    cache.load_overload, cache.save_overload = guarded(cache.load_overload), guarded(cache.save_overload)


def _load_without_compiler(cache: Any) -> None:
    """A cached kernel needs only numba's runtime, unless it hashes text. The rest is a sixth of start-up."""
    from numba.core.runtime import rtsys

    initialize, guard, load = rtsys.initialize, cache._guard_against_spurious_io_errors, cache._load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        initialize(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload


def known_options(options: dict[str, bool]) -> dict[str, bool]:
    """Those that this numba takes. They are undocumented and only save time, so any may be dropped."""
    try:
        from numba.core.registry import cpu_target

        return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}
    except (AttributeError, ImportError):
        return {}
