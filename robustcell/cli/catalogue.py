"""`robustcell examples` and `robustcell generate`: cases that need no data of one's own."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from robustcell.cli import options as shared
from robustcell.cli.output import notice
from robustcell.models import all_models
from robustcell.reports.page import Listing
from robustcell.reports.terminal import console, table
from robustcell.results.serialisation import to_json
from robustcell.uncertainty.errors import InputError


@click.command()
@click.argument("name", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
def examples(name: str | None, as_json: bool) -> None:
    """List the shipped examples, or say where the data of the example NAME come from.

    To edit one, copy it: robustcell convert NAME plant.xlsx
    """
    from robustcell.cases.loading import load
    from robustcell.cases.lookalikes import shipped_exports

    exports = shipped_exports()
    if name in exports:
        source = f"{(exports[name] / 'SOURCE.md').read_text('utf-8')}The files are in {exports[name]}"
        listed = [{"name": name, "source": source}]
        click.echo(to_json({"examples": listed}, ascii_only=True) if as_json else source)
        return
    names = [name] if name else [each for model in all_models().values() for each in model.examples]
    cases = [load(each) for each in names]
    if as_json:
        listed = [{"name": case.name, "model": case.model, "source": case.source} for case in cases]
        click.echo(to_json({"examples": listed}, ascii_only=True))
    elif name:
        click.echo(cases[0].source.strip())
    else:
        rows = [
            {
                "example": case.name,
                "what it decides": case.definition.title,
                "uncertain values": len(case.data.uncertain),
            }
            for case in cases
        ]
        listing = table(Listing("examples", rows))
        listing.columns[0].no_wrap = True
        console().print(listing)
        click.echo("`robustcell examples NAME` gives its source, and says what is generated or filled in.")
        for each in exports:
            click.echo(f"{each} is a plant's generated exports, to try: robustcell import {each}")


def _size_options() -> list[shared.Decorator[Any]]:
    users: dict[str, list[str]] = {}
    for model in all_models().values():
        for size in model.sizes:
            users.setdefault(size, []).append(model.name)
    return [
        click.option(f"--{size.replace('_', '-')}", type=int, help=f"For {', '.join(names)}.")
        for size, names in users.items()
    ]


@click.command()
@click.argument("model")
@click.argument("target", required=False)
@click.option("--out", metavar="TARGET", help="The same as TARGET.")
@click.option("--preset", help="Named sizes, such as those of a paper's instances.")
@shared.together(*_size_options())
@click.option("--spread", type=shared.SHARE, default=0.2, show_default=True, help="Width of the uncertainty.")
@shared.seed_option
@click.option("--force", is_flag=True, help="Overwrite TARGET if it exists.")
def generate(model: str, target: str | None, out: str | None, force: bool, **options: Any) -> None:
    """Write a feasible random case of MODEL to TARGET: a folder, .xlsx or .json. With none, print it."""
    import robustcell as rc

    path = target or out
    if path and not force and Path(path).exists() and (Path(path).is_file() or any(Path(path).iterdir())):
        raise InputError(f"{path} exists already. Choose another name, or add --force.")
    case = rc.generate(model, **shared.as_arguments(options))
    if path is None:
        click.echo(to_json(case.to_dict(), ascii_only=True))
    else:
        case.save(path)
        notice(f"Saved {path}. {case.source}")
