"""Random cases, labelled as generated."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Integral

from robustcell.cases.case import Case
from robustcell.models import Model, model_named
from robustcell.uncertainty.errors import InputError, did_you_mean

LARGEST_SIZE = 5_000
LARGEST_PRODUCT = 50_000_000  # of the three largest sizes, which the number of rows follows
WIDEST_SPREAD = 0.9


def generate(
    model: str, *, preset: str | None = None, spread: float = 0.2, seed: int = 0, **sizes: int
) -> Case:
    """Make a feasible random case.

    Args:
        model: The model's name.
        preset: A named set of sizes, such as `large`.
        spread: How far uncertain values reach from their centre, as a share of it.
        seed: Seeds the random numbers.
        **sizes: Sizes that replace the preset's, such as `parts=40`.

    Returns:
        The case, labelled as generated.

    Raises:
        InputError: If the model has no generator, or a size is out of range.
    """
    definition = model_named(model)
    chosen = _sizes(definition, preset, sizes)
    if not (isinstance(spread, int | float) and 0 <= spread <= WIDEST_SPREAD):
        raise InputError(f"The spread must be from 0 to {WIDEST_SPREAD}, such as 0.2 for 20%, not {spread}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    if (tables := definition.generate(chosen, spread, seed)) is None:
        raise InputError(f"The model '{definition.name}' has no generator.")
    listed = ", ".join(f"{name} {size}" for name, size in chosen.items())
    return Case.from_tables(
        definition.name,
        name=f"{definition.name}-generated-{seed}",
        source=f"Generated at random, not real data: {listed}, spread {spread:g}, seed {seed}.",
        **tables,
    )


def _product(sizes: Mapping[str, int]) -> int:
    return math.prod(sorted(sizes.values())[-3:])


def _sizes(model: Model, preset: str | None, given: dict[str, int]) -> dict[str, int]:
    if preset is not None and preset not in model.presets:
        raise InputError(
            f"The model '{model.name}' has no preset '{preset}'.{did_you_mean(str(preset), model.presets)} "
            f"It has: {', '.join(model.presets) or 'none'}."
        )
    for name, size in given.items():
        if name not in model.sizes:
            raise InputError(
                f"The model '{model.name}' has no size '{name}'. It has: {', '.join(model.sizes)}."
            )
        if not isinstance(size, Integral) or not 1 <= size <= LARGEST_SIZE:
            raise InputError(f"{name} must be a whole number from 1 to {LARGEST_SIZE:,}, not {size!r}.")
    sizes = {**model.sizes, **(model.presets[preset] if preset else {}), **given}
    most = max([LARGEST_PRODUCT, *map(_product, model.presets.values())])
    if _product(sizes) > most:
        raise InputError(f"The three largest sizes may multiply to {most:,} at most. Lower them.")
    return sizes
