"""Answers go to standard output and to files; progress and notices go to standard error."""

from __future__ import annotations

import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.live import Live
from rich.text import Text

from robustcell.cli.main import BAD_INPUT, INTERRUPTED, NO_DESIGN
from robustcell.common.text import money, percent
from robustcell.reports.terminal import console, renderable
from robustcell.results.serialisation import Reportable, check_output
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.lp.clock import interruptible

if TYPE_CHECKING:
    from robustcell.cases.case import Case
    from robustcell.common.progress import Progress

LOG_EVERY = 5.0  # seconds between lines of progress, where standard error is not a terminal
INPUTS = {
    "case": "the case",
    **dict.fromkeys(("design", "against", "result"), "the design"),
    "outcomes": "the outcomes",
    "correlation": "the correlations",
}


def notice(*lines: str) -> None:
    for line in dict.fromkeys(lines):
        click.echo(line, err=True)


def open_case(source: str, out: Iterable[str] = (), options: Mapping[str, Any] | None = None) -> Case:
    """Read the case, and refuse an output path that cannot be written before any time is spent."""
    from robustcell.cases.arguments import case_for

    spare_inputs(out)
    case = case_for(source, options or {})
    notice(*(f"Note: {note}" for note in case.notes))
    return case


def spare_inputs(out: Iterable[str], suffixes: tuple[str, ...] = Reportable.suffixes) -> None:
    """An answer must not take the place of the data that it was made from."""
    for target in out:
        check_output(target, suffixes)
    given = click.get_current_context().params
    read = {name: path for name in INPUTS if isinstance(path := given.get(name), str) and Path(path).exists()}
    for target in (path for path in out if Path(path).exists()):
        for name, path in read.items():
            if Path(target).samefile(path):
                raise InputError(f"--out {target} would overwrite {INPUTS[name]}. Choose another name.")


def deliver(
    answer: Reportable,
    as_json: bool,
    out: Iterable[str],
    *,
    has_design: bool = True,
    interrupted: bool = False,
) -> None:
    """Print and save, so that no failure of the one loses the others; then set the status."""
    with interruptible():  # a first Ctrl-C now would only lose what is finished
        try:
            if as_json:
                click.echo(answer.to_json(ascii_only=True))
            else:
                console().print(renderable(answer.page()), crop=False)
        finally:
            all_saved = _save_each(answer, list(out))
    if interrupted or not (all_saved and has_design):
        raise click.exceptions.Exit(INTERRUPTED if interrupted else NO_DESIGN if all_saved else BAD_INPUT)


def _save_each(answer: Reportable, out: list[str]) -> bool:
    failures = []
    for path in out:
        try:
            answer.save(path)
            notice(f"Saved {path}")
        except InputError as error:
            failures.append(" ".join(error.faults))
        except Exception as error:
            failures.append(f"Cannot write {path}: {type(error).__name__}: {error}.")
    if out and len(failures) == len(out):
        with suppress(InputError, OSError):
            answer.save(spare := Path(tempfile.gettempdir(), f"robustcell-{uuid.uuid4().hex[:8]}.json"))
            failures[-1] += f" The answer is kept in {spare}."
    notice(*(f"Error: {failure}" for failure in failures))
    return not failures


@contextmanager
def showing_progress() -> Iterator[Callable[[Progress], None]]:
    """One live line in a terminal; elsewhere, a line every few seconds."""
    began, latest, ended = time.monotonic(), list["Progress"](), threading.Event()

    def line() -> Text:
        text = f"{time.monotonic() - began:4.0f} s"
        for now in latest[-1:]:
            text += f"  {now.stage}"
            text += "" if now.cost is None else f"  best {money(now.cost)}  gap {percent(now.gap, 2)}"
        return Text(text)

    def log() -> None:
        while not ended.wait(LOG_EVERY):
            notice(line().plain)

    errors = console(stderr=True)
    if errors.is_terminal:
        with Live(console=errors, get_renderable=line, transient=True, redirect_stdout=False):
            yield latest.append
        return
    threading.Thread(target=log, daemon=True).start()
    try:
        yield latest.append
    finally:
        ended.set()
