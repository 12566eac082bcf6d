"""The options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import click

from robustcell.engine.effort import DEFAULT_GAP
from robustcell.models import all_models
from robustcell.solvers.requests import requested
from robustcell.uncertainty.treatments import TREATMENTS

Command = TypeVar("Command", bound=Callable[..., Any])
Decorator = Callable[[Command], Command]


class Share(click.ParamType):  # type: ignore[type-arg]
    """A number, which may be typed as a percentage."""

    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            self.fail(f"'{value}' is not a number. Write it as 0.01 or as 1%.", param, ctx)


SHARE = Share()


def together(*decorators: Decorator[Any]) -> Decorator[Any]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def _only_one(ctx: click.Context, param: click.Parameter, values: tuple[Any, ...]) -> Any:
    if len(set(values)) > 1:
        raise click.UsageError(
            f"{param.opts[0]} is given several times, and {ctx.info_name} takes one. "
            "Use compare for several treatments, and frontier for several strengths of one."
        )
    return values[0] if values else None


def once(flag: str, **settings: Any) -> Decorator[Any]:
    """An option that users may repeat in the hope of several runs, where click would keep the last."""
    return click.option(flag, multiple=True, callback=_only_one, **settings)


def treatment_option(
    multiple: bool = False, default: str = "centroid, or scenarios where the model weighs risk by default"
) -> Decorator[Any]:
    several = " Give it several times to compare them." if multiple else ""
    text = f"How uncertain values are taken: {', '.join(TREATMENTS)}.{several}  [default: {default}]"
    option = partial(click.option, multiple=True) if multiple else once
    return option("--treatment", metavar="NAME", help=text)


def _model_flags() -> list[Decorator[Any]]:
    """The settings that models offer as flags."""
    flags = {
        column.name: click.option(
            f"--{column.name.replace('_', '-')}",
            metavar="|".join(column.choices) or "N",
            help=f"For the model {model.name}: {column.meaning}.",
        )
        for model in all_models().values()
        for column in model.settings
        if column.flag
    }
    return list(flags.values())


def _correlation(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    if len(texts) == 1 and "=" not in texts[0]:
        is_number = texts[0].strip("+-%., 0123456789") == ""
        return SHARE.convert(texts[0], param, ctx) if is_number else texts[0]
    named = (split(text, "=", "--correlation COLUMN=R") for text in texts)
    pairs = {
        tuple(name.split("~")) if "~" in name else name: SHARE.convert(x, param, ctx) for name, x in named
    }
    return pairs or None


case_argument = click.argument("case")
procedure_option = click.option(
    "--procedure", default="integrated", show_default=True, help="Or two-phase, or another of the model's."
)
seed_option = click.option("--seed", type=int, default=0, show_default=True, help="Seed of all random draws.")
model_options = together(*_model_flags())
set_options = together(
    once("--gamma", type=float, help="For budget and adaptive: how many values may go wrong at once."),
    once("--alpha", type=SHARE, help="For credibility and jimenez: the level; higher is safer."),
    once("--cut", type=SHARE, help="For robust treatments: narrow each value to this alpha-cut first."),
    once("--radius", type=float, help="For ellipsoid and wasserstein: the radius."),
)
failures_option = once("--failures", type=int, help="For adaptive: how many events may happen at once.")
cvar_option = click.option("--cvar-level", type=SHARE, help="The level of CVaR.  [default: 0.95]")
scenario_options = together(
    failures_option,
    once("--scenarios", type=int, help="For scenarios: how many outcomes to optimise over.  [default: 50]"),
    once("--risk", type=SHARE, help="For scenarios: the weight on CVaR.  [default: 0]"),
    cvar_option,
)
judging_options = together(
    click.option("--samples", type=int, help="How many outcomes a design is judged on.  [default: 2000]"),
    click.option(
        "--correlation",
        multiple=True,
        callback=_correlation,
        metavar="R|COLUMN=R|A~B=R|FILE",
        help="Of all values, of a column's, between two, or a matrix.  [default: 0]",
    ),
    click.option("--outcomes", metavar="FILE", help="A table of outcomes, such as history, to use instead."),
)
service_option = once(
    "--service-level", type=SHARE, help="Find the design of least mean cost that meets all demand this often."
)
solver_options = together(
    click.option("--solver", metavar="auto|gurobi|highs", help="[default: ROBUSTCELL_SOLVER, else auto]"),
    click.option("--solver-option", multiple=True, metavar="NAME=VALUE", help="An option of that solver."),
    click.option("--threads", type=int, help="[default: all cores]"),
)


def effort_options_with(seconds: float, meaning: str) -> Decorator[Any]:
    return together(
        click.option("--method", default="auto", show_default=True, metavar="auto|exact|milp|search|ga|sa"),
        click.option("--time-limit", type=float, default=seconds, show_default=True, help=meaning),
        click.option(
            "--gap", type=SHARE, default=DEFAULT_GAP, show_default=True, help="Stop once this gap is proven."
        ),
        click.option(
            "--iterations", type=int, help="End stages by count, not time, so that a seed repeats a run."
        ),
        seed_option,
        solver_options,
        click.option(
            "--keep", multiple=True, metavar="RESULT:TABLE", help="Hold a table of an earlier result."
        ),
    )


effort_options = effort_options_with(60.0, "Seconds for one procedure.")
worker_options = together(
    click.option("--workers", type=int, help="How many solves run at once.  [default: as the cores allow]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)
output_options = together(
    click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."),
    click.option(
        "--out", multiple=True, metavar="FILE", help="Save as .json, .xlsx or .html; may be repeated."
    ),
)


def as_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """A command's options as the library's keyword arguments."""
    arguments = {name: value for name, value in options.items() if value is not None}
    if settings := arguments.pop("solver_option", None):
        named = dict(split(text, "=", "--solver-option NAME=VALUE") for text in settings)
        arguments["solver"] = requested(arguments.get("solver"), {k: _typed(v) for k, v in named.items()})
    if "keep" in arguments:
        arguments["keep"] = [split(text, ":", "--keep RESULT.json:TABLE") for text in arguments["keep"]]
    return arguments


def split(text: str, mark: str, form: str) -> tuple[str, str]:
    before, _, after = text.rpartition(mark)
    if not before or not after:
        raise click.UsageError(f"'{text}' is not in the form {form}.")
    return before, after


def _typed(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
