import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustcell.models.shop.lots import Offer
from robustcell.models.shop.sourcing import deals


def by_enumeration(offers, need):
    best = math.inf
    for taken in (taken for size in range(len(offers) + 1) for taken in combinations(offers, size)):
        cost = sum(offer.fixed_cost + offer.unit_cost * offer.least for offer in taken)
        lacking = need - sum(offer.least for offer in taken)
        for offer in sorted(taken, key=lambda offer: offer.unit_cost):
            more = max(0, min(lacking, offer.most - offer.least))
            cost, lacking = cost + more * offer.unit_cost, lacking - more
        best = min(best, cost) if lacking <= 0 else best
    return best


@given(st.integers(0, 10**6))
def test_deals_cost_what_the_best_contracts_cost(seed):
    rng = np.random.default_rng(seed)
    offers = [Offer(("T", n), *rng.uniform([0, 1, 0, 40], [90, 4, 40, 90])) for n in range(5)]
    found = deals(offers, [], 100, 180, single=False)
    for need in np.linspace(100, 180, 5):
        assert min(deal.cost(need) for deal in found) == pytest.approx(by_enumeration(offers, need))


def test_many_small_suppliers_are_taken_from_the_cheapest_up():
    offers = [Offer(("T", n), 5, n + 1, 0, 10) for n in range(40)]
    (deal,) = deals(offers, [], 245, 245, single=False)
    assert deal.orders(245) == [10] * 24 + [5]
