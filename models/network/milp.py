"""`network` as a MILP. Every variable is a choice or a share of one, so no equality holds a value."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from robustcell.models.core.data import Data, Row
from robustcell.models.core.design import Design, Key
from robustcell.models.core.formulation import amounts, binaries, named, rules
from robustcell.models.core.symmetry import Classes, interchangeable, order_cells, ordered_names
from robustcell.models.network.chain import Chain

Work = dict[tuple[str, str], list[tuple[Row, Any]]]
"""For each (part, place): the steps that may run there, each with the variable that says it does."""

LEADING_PARTS = 30  # the rows against symmetry grow with the square of this


def formulate(milp: Any, chain: Chain) -> None:
    choose_plant_route_and_supplier(milp, chain)
    form_cells(milp, chain)
    work = run_each_step_in_one_cell(milp, chain)
    use_only_machines_present(milp, work, milp.machines)
    keep_within_capacity(milp, chain, work, milp.machines)
    count_moves(milp, chain, work)
    size_families(milp, chain, work)
    limit_cell_mates(milp, chain, work)
    milp.cost = named(costs(milp, chain, milp.machines))


def totals(terms: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    """The sum of the terms under each key."""
    grouped = defaultdict(list)
    for key, term in terms:
        grouped[key].append(term)
    return {key: sum(group) for key, group in grouped.items()}


def choose_plant_route_and_supplier(milp: Any, chain: Chain) -> None:
    """Each part takes one route in one open plant, and one supplier with a lane to that plant."""
    milp.plants = binaries(chain.cells_in)
    milp.routes = binaries(
        (part, route, plant) for part, plant in chain.sites for route in chain.routes[part]
    )
    milp.sources = binaries(
        (part, supplier, plant)
        for (part, plant), site in chain.sites.items()
        for supplier in site.procurement
    )
    made = totals(((part, plant), taken) for (part, _, plant), taken in milp.routes.items())
    bought = totals(((part, plant), taken) for (part, _, plant), taken in milp.sources.items())
    anywhere = totals((part, taken) for (part, _), taken in made.items())
    milp.one_route = rules({part: anywhere.get(part, 0) == 1 for part in chain.parts})
    milp.plant_is_open = rules({site: made[site] <= milp.plants[site[1]] for site in made})
    milp.one_supplier = rules({site: bought[site] == made[site] for site in made})


def form_cells(milp: Any, chain: Chain) -> None:
    """A cell is empty or within its limits, and a plant is open when it holds a machine."""
    plant_of = {cell: plant for plant, cells in chain.cells_in.items() for cell in cells}
    milp.formed = binaries(plant_of)
    milp.machines = binaries((cell, machine) for cell in plant_of for machine in chain.machines)
    size = totals((cell, held) for (cell, _), held in milp.machines.items())
    milp.cell_is_formed = rules({key: held <= milp.formed[key[0]] for key, held in milp.machines.items()})
    milp.cell_minimum = rules({c: size[c] >= chain.limits(c)[0] * milp.formed[c] for c in plant_of})
    milp.cell_maximum = rules({c: size[c] <= chain.limits(c)[1] * milp.formed[c] for c in plant_of})
    milp.cell_in_open_plant = rules({c: milp.formed[c] <= milp.plants[plant_of[c]] for c in plant_of})
    milp.open_plant_has_a_cell = rules(
        {f: milp.plants[f] <= sum(milp.formed[c] for c in cells) for f, cells in chain.cells_in.items()}
    )


def run_each_step_in_one_cell(milp: Any, chain: Chain) -> Work:
    steps = [(step, plant) for part, route, plant in milp.routes for step in chain.routes[part][route]]
    milp.assignments = binaries((*_key(step), cell) for step, f in steps for cell in chain.cells_in[f])
    work: Work = defaultdict(list)
    rows = {}
    for step, plant in steps:
        runs = {cell: milp.assignments[*_key(step), cell] for cell in chain.cells_in[plant]}
        rows[*_key(step), plant] = sum(runs.values()) == milp.routes[step.part, step.route, plant]
        for cell, runs_here in runs.items():
            work[step.part, cell].append((step, runs_here))
    milp.one_cell = rules(rows)
    return work


def use_only_machines_present(milp: Any, work: Work, copies: Any) -> None:
    """A part's routes exclude each other, so their n-th visits to a type share one row."""
    visits = totals(
        ((place, *key), runs)
        for (_, place), steps in work.items()
        for key, runs in _numbered((step, (step.machine,), runs) for step, runs in steps)
    )
    milp.machine_present = rules({key: runs <= copies[key[:2]] for key, runs in visits.items()})


def keep_within_capacity(milp: Any, chain: Chain, work: Work, copies: Any) -> None:
    load = totals(
        ((place, step.machine), chain.work(step) * runs)
        for (_, place), steps in work.items()
        for step, runs in steps
        if chain.is_limited(step.machine)
    )
    milp.machine_capacity = rules({k: load[k] <= chain.machines[k[1]].capacity * copies[k] for k in load})


def count_moves(milp: Any, chain: Chain, work: Work) -> None:
    """A part moves into a cell when a step runs there and the step before does not."""
    arrivals = {(*_key(step), cell): now - before for cell, (_, before), (step, now) in hops(work)}
    milp.moves = amounts(arrivals, 1)
    milp.move_counted = rules({key: milp.moves[key] >= arrives for key, arrives in arrivals.items()})


def size_families(milp: Any, chain: Chain, work: Work) -> None:
    """Each cell's family falls in one tier of sizes, and each part is a member where it starts."""
    milp.families_in_tier = binaries((cell, tier.least) for cell in milp.formed for tier in chain.tiers)
    families = totals((cell, in_tier) for (cell, _), in_tier in milp.families_in_tier.items())
    milp.one_tier = rules({cell: families[cell] <= milp.formed[cell] for cell in families})
    join_families(milp, chain, work, milp.machines)


def join_families(milp: Any, chain: Chain, work: Work, copies: Any) -> None:
    """`members[part, first machine, place, tier]`, with the cut that a machine starts one family at most."""
    starts = totals(
        ((part, step.machine, place), runs)
        for (part, place), steps in work.items()
        for step, runs in steps
        if step is chain.routes[part][step.route][0]
    )
    most, tiers = dict(chain.tiers), milp.families_in_tier
    milp.members = amounts(((*start, tier) for start in starts for tier in most), 1)
    members = list(milp.members.items())
    milp.member_at_home = rules({s: sum(milp.members[*s, t] for t in most) == starts[s] for s in starts})
    of_part = totals(((part, place, tier), share) for (part, _, place, tier), share in members)
    milp.member_of_tier = rules({key: share <= tiers[key[1:]] for key, share in of_part.items()})
    size = totals((key[2:], share) for key, share in members)
    milp.family_minimum = rules({key: size[key] >= key[1] * tiers[key] for key in size})
    milp.family_maximum = rules({key: size[key] <= most[key[1]] * tiers[key] for key in size})
    started = totals(((place, machine), share / most[tier]) for (_, machine, place, tier), share in members)
    milp.one_family_a_machine = rules({key: started[key] <= copies[key] for key in started})


def limit_cell_mates(milp: Any, chain: Chain, work: Work) -> None:
    """A cut: a part stays in its cell only between types that share it, and a machine has few mates."""
    copies, largest = milp.machines, {cell: chain.limits(cell)[1] for cell in milp.formed}
    staying = defaultdict(list)
    for place, (last, _), (step, runs) in hops(work):
        if last.machine != step.machine and largest[place] < len(chain.machines):
            pair = tuple(sorted((last.machine, step.machine)))
            staying[step.part, place].append((step, pair, runs - milp.moves[*_key(step), place]))
    stays = totals(((at, *key), stay) for (_, at), each in staying.items() for key, stay in _numbered(each))
    milp.mates = amounts(key[:3] for key in stays)
    milp.stay_between_mates = rules({key: stay <= milp.mates[key[:3]] for key, stay in stays.items()})
    ends = [(key, (key[0], machine)) for key in milp.mates for machine in key[1:]]
    milp.mates_present = rules({(*key, end[1]): milp.mates[key] <= copies[end] for key, end in ends})
    mates = totals((end, milp.mates[key]) for key, end in ends)
    milp.few_mates = rules({end: mates[end] <= (largest[end[0]] - 1) * copies[end] for end in mates})


def costs(milp: Any, chain: Chain, copies: Any) -> dict[str, Any]:
    def charged(cost: Any, chosen: Iterable[tuple[Key, Any]]) -> Any:
        return sum(cost(*key) * amount for key, amount in totals(chosen).items())

    sites, routes = chain.sites, list(milp.routes.items())
    return {
        "intercell_moves": charged(chain.move_cost, ((key[:1], x) for key, x in milp.moves.items())),
        "breakdown": charged(chain.breakdown_cost, ((key[:2], x) for key, x in routes)),
        "machines": charged(lambda m: chain.machines[m].cost, ((key[1:], x) for key, x in copies.items())),
        "production": charged(chain.production_cost, ((key[::3], x) for key, x in milp.members.items())),
        "procurement": charged(lambda p, s, f: sites[p, f].procurement[s], milp.sources.items()),
        "outbound": charged(lambda p, f: sites[p, f].outbound, ((key[::2], x) for key, x in routes)),
        "plants": sum(chain.plants[plant].fixed_cost * opens for plant, opens in milp.plants.items()),
    }


def hops(work: Work) -> Iterator[tuple[str, tuple[Row, Any], tuple[Row, Any]]]:
    """Each pair of successive steps of a route, in each place."""
    for (_, place), steps in work.items():
        for before, after in pairwise(steps):
            if before[0].route == after[0].route:
                yield place, before, after


def _key(step: Row) -> Key:
    return step.part, step.route, step.step


def _numbered(events: Iterable[tuple[Row, Key, Any]]) -> Iterator[tuple[Key, Any]]:
    """One part's events, keyed by (*kind, part, how many of that kind its route has had)."""
    seen: Counter[Key] = Counter()
    for step, kind, term in events:
        seen[step.route, kind] += 1
        yield (*kind, step.part, seen[step.route, kind]), term


def _alike_cells(chain: Chain) -> Classes:
    return [alike for cells in chain.cells_in.values() for alike in interchangeable(cells, chain.limits)]


def _first_steps(chain: Chain) -> list[list[tuple[str, str, int]]]:
    """For each part, by falling demand at the centre, the first step of each route."""
    ranked = sorted(chain.parts, key=lambda part: -sum(row.centre("demand") for row in chain.orders[part]))
    return [[(part, route, steps[0].step) for route, steps in chain.routes[part].items()] for part in ranked]


def break_symmetry(milp: Any, data: Data) -> None:
    """A plant's cells with equal limits are named by the largest part at home in each."""
    chain = Chain(data)
    leading = _first_steps(chain)[:LEADING_PARTS]
    for cells in _alike_cells(chain):
        for before, after in pairwise(cells):
            milp.symmetry.add(milp.formed[after] <= milp.formed[before])
        homes = [
            {cell: sum(milp.assignments[*start, cell] for start in starts) for cell in cells}
            for starts in leading
            if (*starts[0], cells[0]) in milp.assignments
        ]
        order_cells(milp, [cells], homes, None)


def canonical(data: Data, design: Design) -> Design:
    chain = Chain(data)
    cell_of = {key[:3]: key[3] for key in design.get("assignments", {})}
    homes = [cell_of[start] for starts in _first_steps(chain) for start in starts if start in cell_of]
    formed = [cell for cell, _ in design.get("machines", {})]
    names = {cell: cell for cell in chain.cells} | ordered_names(_alike_cells(chain), [*homes, *formed])
    renamed: Design = {
        "machines": {(names[cell], machine): 1 for cell, machine in design.get("machines", {})},
        "assignments": {(*step, names[cell]): 1 for step, cell in cell_of.items()},
    }
    return {name: renamed.get(name, entries) for name, entries in design.items()}
