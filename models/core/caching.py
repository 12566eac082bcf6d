"""Keep compiled kernels on disk, and load them without first setting up numba's compiler."""

from __future__ import annotations

from contextlib import suppress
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
            _load_without_compiler(dispatcher._cache)


def _load_without_compiler(cache: Any) -> None:
    """A cached kernel needs only numba's runtime, unless it hashes text. The rest is a sixth of start-up."""
    from numba.core.runtime import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
