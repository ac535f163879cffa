"""How far the order of some replacements sways their sizes. Shapley (1953): average each over every order."""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import permutations
from typing import TypeVar

import numpy as np

from surplusbridge.tasks.arrays import Array

Factor = TypeVar("Factor", bound=Hashable)
EXACT_UP_TO = 4


def orders(factors: Sequence[Factor]) -> list[tuple[Factor, ...]]:
    """Every order, with the one given first; or beyond `EXACT_UP_TO` factors, that and its reverse.

    The mean of two is still exact for all that any two factors do together, and errs only by what three or more do.
    """
    return list(permutations(factors)) if len(factors) <= EXACT_UP_TO else [tuple(factors), tuple(factors[::-1])]


def order_effects(factors: Sequence[Factor], value: Callable[[frozenset[Factor]], Array]) -> dict[Factor, Array]:
    """Each factor's mean effect over the orders, less its effect in the order given. They sum to zero."""
    known = cache(value)

    def effects(order: Sequence[Factor]) -> dict[Factor, Array]:
        values = [known(frozenset(order[:done])) for done in range(len(order) + 1)]
        return dict(zip(order, np.diff(values, axis=0), strict=True))

    if len(factors) < 2:
        return {}
    by_order = [effects(order) for order in orders(factors)]
    return {factor: np.mean([each[factor] for each in by_order], axis=0) - by_order[0][factor] for factor in factors}
