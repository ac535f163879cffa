"""Lots: purchases of one security, each with its own cost, that are held, traded and priced as one holding."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surplusbridge.tasks.arrays import Indices
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.projected import Projected
from surplusbridge.tasks.assets.schedule import Schedule


def combined(lots: Holdings, asset_ids: Sequence[str]) -> Holdings:
    """A holding for each of the lots' `asset_ids`. Each lot keeps its own terms, rating and amortisation.

    A lot that is valued in another way than the first of its id (with no flows, say) stays a holding of its own.
    """
    places: dict[str, int] = {}
    ways: dict[str, tuple[bool, ...]] = {}
    holding: Indices = np.empty(len(asset_ids), np.int64)
    for lot, (name, *way) in enumerate(zip(asset_ids, lots.is_projected, lots.is_bond, lots.is_cash, strict=True)):
        own = name if ways.setdefault(name, tuple(way)) == tuple(way) else f"{name} ({_WAYS[tuple(way)]})"
        holding[lot] = places.setdefault(own, len(places))
    if (ids := tuple(places)) == lots.ids:
        return lots

    count = len(ids)
    flows = replace(lots.flows, rows=count, row=holding[lots.flows.row])
    if isinstance(flows, Projected):
        terms = flows.terms
        regrouped = replace(terms, bonds=replace(terms.bonds, holding=holding[terms.bonds.holding]))
        flows = flows.with_terms(regrouped.costing(terms.lot_values(lots.book_value)))
    paths: dict[str, Schedule] = {}
    for name, on_paths in lots.paths.items():
        own = ids[holding[lots.ids.index(name)]]
        paths[own] = paths[own].plus(on_paths) if own in paths else on_paths
    largest = {ids[holding[lot]]: lot for lot in np.argsort(np.abs(lots.book_value), kind="stable")}
    return Holdings(
        ids=ids,
        kinds=tuple(lots.kinds[largest[name]] for name in ids),
        book_value=np.bincount(holding, lots.book_value, count).astype(float),
        market_value=np.bincount(holding, lots.market_value, count).astype(float),
        flows=flows,
        paths=paths,
        has_base=lots.has_base,
        classifications={
            name: known for name, lot in largest.items() if (known := lots.classifications.get(lots.ids[lot]))
        },
    )


#: By whether a lot is projected, has flows, and is cash.
_WAYS = {
    (True, True, False): "projected",
    (False, True, False): "supplied",
    (False, False, False): "carried",
    (False, False, True): "cash",
}
