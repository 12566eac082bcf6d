"""Standard output and error that cannot end a run, be they closed, broken or on a full disk."""

from __future__ import annotations

import errno
import io
import os
import sys
from typing import Any


class _Forgiving(io.RawIOBase):
    """Drops what cannot be written, and remembers why."""

    def __init__(self, raw: Any, failure: OSError | None = None) -> None:
        self.raw, self.failure, self.lost = raw, failure, False

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return bool(self.raw.isatty())

    def fileno(self) -> int:
        return int(self.raw.fileno())

    def write(self, content: Any) -> int | None:
        if self.failure is None:
            try:
                written: int | None = self.raw.write(content)
                return written
            except OSError as error:
                self.failure = error
        self.lost = True
        return len(content)


_guards: dict[str, _Forgiving] = {}


def guard_streams() -> None:
    for number, name in ((1, "stdout"), (2, "stderr")):
        if (stream := getattr(sys, name)) is None:
            # A file opened later must not get this number, or a library's messages would go into it.
            os.dup2(os.open(os.devnull, os.O_WRONLY), number)
            guard = _Forgiving(io.FileIO(number, "w", closefd=False), OSError(errno.EBADF, "it is closed"))
        elif hasattr(stream, "buffer"):
            guard = _Forgiving(getattr(stream.buffer, "raw", stream.buffer))
        else:
            continue
        _guards[name] = guard
        # A name that the terminal cannot show must not end the run either.
        encoding = stream.encoding if stream else "utf-8"
        text = io.TextIOWrapper(io.BufferedWriter(guard), encoding, "backslashreplace", line_buffering=True)
        setattr(sys, name, text)


def lost_output() -> OSError | None:
    """Why some of the standard output was lost, unless its reader left on purpose, as `head` does."""
    sys.stdout.flush()
    guard = _guards.get("stdout")
    if guard is None or not guard.lost or isinstance(guard.failure, BrokenPipeError):
        return None
    return guard.failure
