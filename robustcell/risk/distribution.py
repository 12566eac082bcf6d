"""What a case's outcomes are drawn from: its ranges, how they move together, and its events."""

from __future__ import annotations

from dataclasses import dataclass

from robustcell.cases.case import Case
from robustcell.cases.events import Eventful, events_of
from robustcell.common.text import counted
from robustcell.models.core.data import Data
from robustcell.risk.correlation import CorrelationSource, links_from_history, links_of
from robustcell.uncertainty.errors import InputError
from robustcell.uncertainty.events import drawable
from robustcell.uncertainty.sampling import Drawn
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.stratification import stratified_scenarios


@dataclass(frozen=True, eq=False)
class Distribution:
    data: Data  # wide enough for every outcome, which has a number for each of its uncertain values
    drawn: Drawn
    assumptions: tuple[str, ...]

    def scenarios(self, count: int) -> ScenarioSet:
        return stratified_scenarios(list(self.data.uncertain), self.drawn, count)


def distribution_of(case: Case, seed: int, correlation: CorrelationSource) -> Distribution:
    """A correlation that is given overrides that of the case's history."""
    ranges, (events, undrawn) = len(case.data.uncertain), drawable(events_of(case.data))
    if correlation is not None and not ranges:
        raise InputError(
            f"{case.name}: no value is uncertain, so none is correlated. Leave out --correlation."
        )
    if correlation is None and case._past is not None:
        links, joined = links_from_history(case._past, case.data)
    else:
        links, joined = links_of(correlation, case.data)
    stated = []
    if ranges:
        stated += [
            f"Each of the {ranges:,} uncertain values is drawn with its membership read as a "
            f"probability density, an interval evenly (seed {seed}).",
            joined,
        ]
    if events:
        stated.append(
            f"The case has {counted(len(events), 'event')}: each happens with its probability, independently "
            f"of all else{'' if ranges else f' (seed {seed})'}."
        )
    eventful = Eventful.of(case.definition, case.data, events)
    return Distribution(eventful.data, eventful.drawn(seed, links), (*stated, *undrawn))
