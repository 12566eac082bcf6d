"""The `robustcell` command. Each subcommand is imported only when it runs."""

from __future__ import annotations

import errno
import gc
import importlib
import logging
import os
import signal
import sys
from contextlib import suppress
from keyword import iskeyword
from typing import Any, NoReturn

import click

from robustcell.cli.streams import guard_streams, lost_output
from robustcell.uncertainty.errors import InputError, did_you_mean

NO_DESIGN, BAD_INPUT, INTERRUPTED = 1, 2, 130

COMMANDS = {
    "solve": ("solve", "Find the cheapest design for a case."),
    "compare": ("compare", "Set procedures and treatments side by side."),
    "evaluate": ("risk", "Say how often a design fails, and what it costs on average."),
    "stress": ("stress", "Say what a design costs when a supplier stops or a machine is down."),
    "frontier": ("risk", "Trade mean cost against service level."),
    "pareto": ("pareto", "Trade one objective against others, such as cost against outlay."),
    "simulate": ("simulate", "Simulate a design order by order, beside its formulas."),
    "sweep": ("studies", "Solve again as one value or several change."),
    "study": ("studies", "Run a benchmark suite that resumes."),
    "import": ("importing", "Make a case from a plant's exports: bookings, orders, bills, quotes."),
    "check": ("cases", "Say what was read from a case, and what looks wrong."),
    "new": ("cases", "Start a workbook to fill in."),
    "convert": ("cases", "Turn a workbook, CSV folder or JSON case into another."),
    "history": ("cases", "Make triangles or intervals from past demand or rejects."),
    "generate": ("catalogue", "Make a random case."),
    "export": ("export", "Write a case's MILP as an LP or MPS file."),
    "examples": ("catalogue", "List the shipped examples."),
}


class LazyCommands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"There is no command '{cmd_name}'.{did_you_mean(cmd_name, COMMANDS)}")
        module = importlib.import_module(f"robustcell.cli.{COMMANDS[cmd_name][0]}")
        command: click.Command = getattr(module, cmd_name + "_" * iskeyword(cmd_name))
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            for fault in error.faults:
                click.echo(f"Error: {fault}", err=True)
            ctx.exit(BAD_INPUT)
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise
            click.echo("Error: The disk is full. Free some space, and run it again.", err=True)
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


class Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(record.getMessage(), file=sys.stderr)


@click.group(
    cls=LazyCommands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="robustcell", prog_name="robustcell")
def main() -> None:
    """Design manufacturing cells and choose suppliers together, under uncertainty.

    Try: robustcell compare subcontracting-small
    """
    logger = logging.getLogger("robustcell")
    logger.setLevel(logging.INFO)
    logger.handlers = [Notices()]


def start_quickly() -> None:
    gc.set_threshold(50_000)  # loading libraries makes many objects and little garbage
    if not {"--help", "-h", "--version"} & set(sys.argv):
        _defer_scipy_stats()


def _defer_scipy_stats() -> None:
    """Pyomo loads scipy.stats as soon as anyone imports scipy, which doubles our start-up.

    Without that hook it loads it on first use. The hook is private: if it moves, we only start more slowly.
    """
    from pyomo.common import dependencies

    with suppress(AttributeError, KeyError):
        del dependencies.DeferredImportCallbackFinder._callbacks["scipy"]


class Stopping:
    """Makes a request to end, such as SIGTERM or a closed terminal, do what Ctrl-C does at that moment."""

    def __init__(self) -> None:
        self.raised = self.asked_to_end = False
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, self._raise)
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
                signal.signal(getattr(signal, name), self._on_request)

    def _raise(self, *_: object) -> None:
        self.raised = True
        raise KeyboardInterrupt

    def _on_request(self, *_: object) -> None:
        if not self.asked_to_end:  # `timeout` and job schedulers send it twice, which is no second Ctrl-C
            self.asked_to_end = True
            handler = signal.getsignal(signal.SIGINT)
            (handler if callable(handler) else self._raise)(signal.SIGINT, None)


def _status(stopping: Stopping) -> int:
    try:
        start_quickly()
        main(prog_name="robustcell")
    except SystemExit as end:
        return int(end.code or 0)
    except BaseException as error:
        # A library that is interrupted as it loads may raise something else.
        if not (stopping.raised or isinstance(error, KeyboardInterrupt)):
            raise
        click.echo("Interrupted.", err=True)
        return INTERRUPTED
    return 0


def run() -> NoReturn:
    guard_streams()
    status = _status(Stopping())
    signal.signal(signal.SIGINT, lambda *_: None)  # all is said and saved
    if failure := lost_output():
        click.echo(f"Error: The standard output was cut short: {failure.strerror}.", err=True)
        status = status or BAD_INPUT * (failure.errno != errno.EBADF)
    supervision = sys.modules.get("robustcell.solvers.supervision")
    if supervision is not None and supervision.still_winding_down():
        os._exit(status)  # Python would wait for a solver that ignores its time limit
    gc.freeze()  # collecting what the libraries made would delay the exit
    sys.exit(status)
