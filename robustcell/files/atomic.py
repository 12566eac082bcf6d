"""Writing that leaves either the old file or the whole new one."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from robustcell.uncertainty.errors import InputError

PathLike = str | os.PathLike[str]

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def _beside(path: Path) -> Iterator[Path]:
    """A new empty file in the same folder, with the same suffix, that is gone afterwards."""
    temporary = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Give a file's name.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is a device or a pipe. Give a file's name.")
        if path.exists():
            path.open("r+b").close()  # fails if it is read-only, or open in Excel on Windows
        temporary.touch()
        try:
            yield temporary
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        mend = "Free some space" if error.errno in _NO_ROOM else "Close it if it is open"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {mend}, or choose another path."
        ) from error


def check_writable(path: PathLike) -> None:
    """Raise InputError now if a file could not be written later."""
    with _beside(Path(path).expanduser()):
        pass


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block ends well."""
    target = Path(path).expanduser()
    with _beside(Path(os.path.realpath(target)) if os.path.islink(target) else target) as temporary:  # noqa: PTH114
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target.resolve())


@contextmanager
def scratch_folder(home: Path) -> Iterator[Path]:
    """A hidden folder that is gone afterwards.

    One from `tempfile` is for its owner alone, and on Windows whatever is moved out of it stays so.
    """
    folder = home / f".{uuid.uuid4().hex[:12]}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, errors="replace", newline="")
