"""Tie the data that a treatment carries to a model's Params, and give ranges to those that have none."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import pyomo.core as pyo

from robustcell.uncertainty.covariance import Covariance
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.param_outcomes import ParamOutcomes
from robustcell.uncertainty.treatments import Affine, Ellipsoid, Hull, Scenarios, Treatment, Wasserstein
from robustcell.uncertainty.uncertain_params import Mark, Marks, component_named, read_marks
from robustcell.uncertainty.values import Triangular


def tied_to_data(model: Any, uncertain: Marks, treatment: Treatment) -> tuple[Marks, Treatment]:
    """The values that a set from data spans, and the set with its data under those values' full names."""
    if isinstance(treatment, Affine):
        marks, over = tied_to_data(model, uncertain, treatment.over)
        return marks, replace(treatment, over=over)  # type: ignore[arg-type]
    if isinstance(treatment, Hull):
        source = ParamOutcomes(model, uncertain, None, Scenarios(outcomes=treatment.outcomes))
        return source.marks, Hull(source.listed)
    if isinstance(treatment, Ellipsoid) and treatment.covariance is not None:
        return _tied_to_covariance(model, uncertain, treatment)
    if isinstance(treatment, Wasserstein):
        return _tied_to_samples(model, uncertain, treatment)
    return uncertain, treatment


def _tied_to_samples(model: Any, uncertain: Marks, treatment: Wasserstein) -> tuple[Marks, Treatment]:
    """The ranges widen to hold the outcomes, and a value that has none gets their span."""
    if treatment.outcomes is None:
        raise InputError(
            "Wasserstein needs the outcomes that were seen, as in Wasserstein(0.1, outcomes=table). "
            "With ranges alone, choose Scenarios or Adaptive."
        )
    given = {mark.param.name: mark.value for mark in read_marks(model, uncertain)}
    source = ParamOutcomes(model, uncertain, None, Scenarios(outcomes=treatment.outcomes))
    marks = []
    for mark in source.marks:
        seen, own = mark.value, given.get(mark.param.name, mark.value)
        if not own.bounded:
            raise InputError(
                f"'{mark.param.name}' is {own}, which has no end, so the worst distribution has none either. "
                "Give it an Interval, or no range, which takes the span of the outcomes."
            )
        wider = Triangular(min(seen.low, own.low), seen.centre, max(seen.high, own.high))
        marks.append(replace(mark, value=wider))
    return marks, replace(treatment, outcomes=source.listed)


def _tied_to_covariance(model: Any, uncertain: Marks, treatment: Ellipsoid) -> tuple[Marks, Treatment]:
    covariance: Covariance = treatment.covariance
    given = {mark.param.name: mark for mark in read_marks(model, uncertain)}
    params = _params_of(model, covariance.labels, list(given.values()))
    names = [param.name for param in params]
    if len(names) != len(covariance.matrix):
        raise InputError(
            f"The covariance is of {len(covariance.matrix)} values, but {len(names)} are uncertain. Give it "
            "a line for each, in their order, or make it a DataFrame headed by their names."
        )
    if len(set(names)) < len(names):
        raise InputError(f"The covariance names '{max(names, key=names.count)}' twice. Keep one.")
    for name in [name for name, mark in given.items() if mark.value.low < mark.value.high]:
        if name not in set(names):
            raise InputError(
                f"The covariance leaves out '{name}', which has a range. Add it, or drop the range."
            )
    marks: dict[str, dict[Any, Any]] = {}
    for mark in given.values():
        marks.setdefault(mark.name, {})[mark.index] = mark.value
    reaches = treatment.radius * covariance.deviations
    for k, param in enumerate(params):
        if names[k] not in given:  # nothing clips it
            family, index = param.parent_component().name, param.index()
            (own,) = read_marks(model, {family: {index: param(exception=False)}})
            centre = own.value.centre if covariance.means is None else covariance.means[k]
            marks.setdefault(family, {})[index] = Triangular(centre - reaches[k], centre, centre + reaches[k])
    return marks, replace(treatment, covariance=replace(covariance, labels=tuple(names)))


def _params_of(model: Any, labels: Sequence[Hashable] | None, given: list[Mark]) -> list[Any]:
    """Labels are full names, or the indices of the one Param that is uncertain, or else mere positions."""
    by_index = {mark.index: mark.param for mark in given}
    if labels is not None and len({mark.name for mark in given}) == 1 and set(labels) <= set(by_index):
        return [by_index[label] for label in labels]
    if labels is None or list(labels) == list(range(len(labels))):
        return [mark.param for mark in given]
    try:
        params = [component_named(model, str(label), pyo.Param) for label in labels]
    except InputError as error:
        raise InputError(f"In the covariance: {error}") from None
    for param in (param for param in params if param.is_indexed()):
        raise InputError(f"The covariance names '{param.name}', which is indexed. Name each of its entries.")
    return params
