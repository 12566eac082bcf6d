"""A solve under `scenarios`: the plain design as a candidate, a last choice out of sample, and the worth."""

from __future__ import annotations

import math
from dataclasses import asdict, replace

import numpy as np

from robustcell.common.text import amount
from robustcell.engine.minimise import Finding, Teller, minimise
from robustcell.engine.problem import Problem
from robustcell.engine.reformulations.choice import reformulate
from robustcell.engine.reformulations.saa import SampleAverageApproximation
from robustcell.models.core.data import Data
from robustcell.models.core.design import Design
from robustcell.models.core.own_methods import METHODS
from robustcell.uncertainty.lp.clock import Clock
from robustcell.uncertainty.lp.solver import relative_gap
from robustcell.uncertainty.scenarios import ScenarioSet
from robustcell.uncertainty.treatments import Centroid
from robustcell.uncertainty.worth import NO_INTERVAL, REPLICATION_SHARE, Worth

PLAIN_SHARE, PLAIN_SECONDS, PLAIN_GAP = 0.1, 4.0, 1e-3
SEARCHED = 160  # outcomes that a search sees, the scenarios included, lest its design fit those alone
LAST_CHOICE_SHARE = 0.06  # of the time
LAST_CHOICE_OUTCOMES = 240
FINALISTS = 4
CLOSE = 3e-3  # a design that is dearer in sample by more than this is no finalist
SEARCH_STREAM, CHOICE_STREAM = -1, -2  # replications count from 1


def minimise_over_scenarios(problem: Problem, start: Design | None, tell: Teller | None) -> Finding:
    whole, effort = problem.clock, problem.effort
    if effort.method not in METHODS or not problem.data.inputs:
        return minimise(problem, start, tell)
    problem = replace(problem, clock=problem.time_for(1 - REPLICATION_SHARE if effort.replications else 1))
    plain = _plain_design(problem)
    slowly = problem.model.has("plans")  # by a search in each outcome
    chooses = problem.draw is not None and not (effort.repeatable or slowly)
    solving = replace(problem, clock=problem.time_for(1 - LAST_CHOICE_SHARE * chooses))
    finding = minimise(replace(solving, searched=_searched(problem, plain)), start, tell, plain)
    if finding.best is None:
        return finding
    if chooses and finding.status != "optimal":
        finding = _chosen_out_of_sample(problem, finding)
    assert finding.best is not None
    worth, notes = Worth(), finding.notes
    if finding.candidate is not None:
        worth = Worth(finding.candidate.value - finding.best.value, True)
    if effort.replications:
        worth = _replicated(replace(problem, clock=whole), finding, worth)
        notes += (NO_INTERVAL,) * (worth.true_gap is None)
    best = replace(finding.best, details=finding.best.details | {"worth": asdict(worth)})
    return replace(finding, best=best, notes=(*notes, *worth.sentences(amount)))


def _over(problem: Problem, scenarios: ScenarioSet | None = None) -> SampleAverageApproximation:
    found = reformulate(replace(problem, scenarios=scenarios or problem.scenarios))
    assert isinstance(found, SampleAverageApproximation)
    return found


def _crisp(problem: Problem, data: Data, clock: Clock) -> Finding:
    return minimise(replace(problem, data=data, treatment=Centroid(), clock=clock))


def _plain_design(problem: Problem) -> Design | None:
    """The design for the mean outcome."""
    if problem.effort.method in ("auto", "search") and problem.model.sees_scenarios:
        problem = replace(problem, effort=replace(problem.effort, gap=max(problem.effort.gap, PLAIN_GAP)))
    seconds = max(PLAIN_SECONDS, PLAIN_SHARE * problem.clock.remaining / 2)
    best = _crisp(problem, _over(problem).mean_data, problem.time_for(PLAIN_SHARE, seconds)).best
    return None if best is None else best.design


def _searched(problem: Problem, plain: Design | None) -> ScenarioSet | None:
    """The scenarios and further outcomes. Under CVaR, those that are dear for the plain design count more."""
    if not problem.model.sees_scenarios:
        return None
    over = _over(problem)
    searched, count = over.scenarios, len(over.scenarios)
    if problem.draw is not None and count < SEARCHED - 10:
        searched = searched.pooled(problem.draw(SEARCHED - count, SEARCH_STREAM), count / SEARCHED)
    if over.treatment.risk and plain is not None:
        over = _over(problem, searched)
        if (costs := over.costs_of(plain, problem.time_for(PLAIN_SHARE))) is not None:
            # Half of the weight stays as it was, since the tail moves with the design.
            weights = (over.measure.weights(costs) + searched.probabilities) / 2
            searched = replace(searched, probabilities=weights)
    return searched


def _chosen_out_of_sample(problem: Problem, finding: Finding) -> Finding:
    """Of the designs that are nearly as good in sample, the best over the scenarios and further outcomes."""
    assert finding.best is not None and problem.draw is not None
    least, plain = finding.best.value, [finding.candidate] if finding.candidate else []
    near = [each for each in finding.checked if relative_gap(each.value, least) <= CLOSE][: FINALISTS - 1]
    finalists = list({id(each): each for each in (finding.best, *near, *plain)}.values())
    finalists = [each for each in finalists if relative_gap(each.value, least) <= CLOSE]
    if len(finalists) < 2 or problem.clock.expired:
        return finding
    over, scores = _over(problem, problem.draw(LAST_CHOICE_OUTCOMES, CHOICE_STREAM)), []
    weight = len(_over(problem).scenarios) / LAST_CHOICE_OUTCOMES
    for each in finalists:
        if (costs := over.costs_of(each.design, problem.clock)) is not None:
            scores.append((over.measure.of(costs) + weight * each.value, each))
        elif not scores:
            return finding
    return replace(finding, best=min(scores, key=lambda score: score[0])[1])


def _replicated(problem: Problem, finding: Finding, worth: Worth) -> Worth:
    over, best = _over(problem), finding.best
    assert best is not None
    if (foresight := _wait_and_see(problem, over, problem.time_for(0.3))) is not None:
        worth = replace(worth, perfect_information=max(0.0, best.value - foresight))
    if (draw := problem.draw) is None:
        return worth if finding.bound is None else replace(worth, true_gap=best.value - finding.bound)
    edge = over.measure.edge(costs) if (costs := over.costs_of(best.design, problem.clock)) is not None else 0

    def gap_in(number: int, clock: Clock) -> float:
        sample = draw(over.treatment.count, number)
        other = _over(problem, sample)
        if (own := other.costs_of(best.design, problem.clock)) is None:
            return math.inf
        bound = minimise(replace(problem, scenarios=sample, clock=clock), None, None, best.design).bound
        return math.inf if bound is None else other.measure.at_edge(own, edge) - bound

    return worth.replicated(gap_in, problem.effort.replications, problem.clock)


def _wait_and_see(problem: Problem, over: SampleAverageApproximation, clock: Clock) -> float | None:
    """A bound on the cost, if each scenario had a design of its own."""
    terms, bounds = (*problem.goal.terms, *["shortage"] * over.shortage), []
    problem = replace(problem, goal=replace(problem.goal, terms=terms))
    for number, data in enumerate(over.each):
        if (bound := _crisp(problem, data, clock.part(1 / (len(over.each) - number))).bound) is None:
            return None
        bounds.append(bound)
    return over.measure.of(np.array(bounds))
