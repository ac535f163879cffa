"""Reserve factors per 1 of face for premium-paying life insurance, and the reserve between anniversaries."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.reserves import crvm, npr, xxx
from surplusbridge.tasks.reserves.contingencies import Contract

SEGMENTED, UNITARY = 0, 1


@dataclass(frozen=True)
class ValuationBasis:
    """By cohort, and for mortality by policy year: to the end of the table, or at least of cover."""

    mortality: Array
    ultimate: Array
    interest: Array
    table_years: Indices
    cover_years: Indices
    immediate_claims: bool = False
    #: The table's select rates over its ultimate ones, where `mortality` does without them.
    select_factors: Array | None = None
    #: The same for the rest of the table's years, if these stop short. Only whole life insurance needs them.
    later: "ValuationBasis | None" = None

    @property
    def select(self) -> Array:
        """The select rates, whether or not the reserve is held on them."""
        if self.select_factors is None:
            return self.mortality
        return np.where(self.ultimate < 1, np.minimum(self.ultimate * self.select_factors, 1), 1)

    def contract(self, mortality: Array, maturity: float = 0.0, lapses: Array | float = 0.0) -> Contract:
        terms = {"maturity": maturity, "immediate_claims": self.immediate_claims, "lapses": lapses}
        return Contract.on(mortality, self.interest, self.cover_years, **terms)  # type: ignore[arg-type]

    def whole_life(self, mortality: Array, *, ends_select: Mask | bool = True) -> Contract:
        """Everyone left dies in the table's last year. `ends_select` says which of the later rates follow these."""
        if self.later is not None:
            later = np.where(np.reshape(ends_select, (-1, 1)), self.later.mortality, self.later.ultimate)
            mortality = np.concatenate([mortality, later], axis=1)
        certain = np.where(np.arange(mortality.shape[1]) == self.table_years[:, None] - 1, 1, mortality)
        return Contract.on(certain, self.interest, self.table_years, immediate_claims=self.immediate_claims)

    def allowance_cap(self, mortality: Array, *, net_level: bool = False, ends_select: Mask | bool = True) -> Array:
        """The most that the renewal premium counts for in the expense allowance. The net level method has none."""
        if net_level:
            return np.zeros(len(mortality))
        return crvm.nineteen_pay_premium(self.whole_life(mortality, ends_select=ends_select))

    def cut_after(self, years: int) -> "ValuationBasis":
        """With the later years set aside, so that factors are not worked out for them."""

        def part(which: slice) -> "ValuationBasis":
            rates = {name: getattr(self, name) for name in ("mortality", "ultimate", "select_factors")}
            return replace(self, **{name: each[:, which] for name, each in rates.items() if each is not None})

        return self if years >= self.mortality.shape[1] else replace(part(slice(years)), later=part(slice(years, None)))

    def on_select_rates(self) -> "ValuationBasis":
        return replace(
            self, mortality=self.select, select_factors=None, later=self.later and self.later.on_select_rates()
        )

    def rated(self, multiple: Array) -> "ValuationBasis":
        """For lives whose mortality is a `multiple` of the table's."""
        mortality, ultimate = (np.minimum(rates * multiple, 1) for rates in (self.mortality, self.ultimate))
        return replace(self, mortality=mortality, ultimate=ultimate, later=self.later and self.later.rated(multiple))


class Factors(NamedTuple):
    """Where there are three axes, the first is SEGMENTED or UNITARY. The others are cohort and policy year."""

    terminal: Array  # from issue on
    net: Array
    floor: Array  # the tabular cost of each year
    paid_up: Array  # the net single premium, from issue on
    segment: Indices
    deficiency_net: Array  # zero where the method has no deficiency reserve
    deficiency_benefits: Array
    deficiency_survival: Array
    #: For the analysis of reserves: `terminal` before its floor at zero, and the contract's v·q and v·p.
    unfloored: Array
    claims: Array
    survival: Array

    def by_cohort(self) -> "Factors":
        """With the cohort as the first axis and the method as the second, as a product's table has them."""
        return Factors._make(each.swapaxes(0, 1) if each.ndim == 3 else each for each in self)


def select_factors(select: Array, ultimate: Array) -> Array:
    """1 where either rate is lacking."""
    return np.divide(select, ultimate, out=np.ones(select.shape), where=(select >= 0) & (ultimate > 0))


def life_factors(
    basis: ValuationBasis,
    gross: Array,
    segmented: Mask,
    maturity: float = 0.0,
    x_factors: Array | float = 1.0,
    lapses: Array | float = 0.0,
    *,
    minimum: ValuationBasis | None = None,
    unusual: Array | None = None,
    net_level: bool = False,
) -> Factors:
    """Regulation XXX for the `segmented` cohorts and CRVM for the others, which is XXX with one segment.

    The deficiency factors are on the `minimum` standard, times `x_factors`. `unusual` has the unusual cash value at the
    end of each year, or zero. `net_level` leaves out the expense allowance.
    """
    minimum = minimum or basis
    covered = np.arange(basis.mortality.shape[1]) < basis.cover_years[:, None]
    contract_segment = xxx.segments(gross * covered, minimum.mortality, minimum.ultimate)
    segment = contract_segment * segmented[:, None]
    endowments = None if unusual is None else unusual * ~crvm.continues(segment)

    def on(standard: ValuationBasis, multiple: Array | float) -> tuple[Contract, Array]:
        """Select mortality and X factors are for the first segment only."""
        rates = np.where(segment == 0, standard.mortality, standard.ultimate)
        rates = np.where((contract_segment == 0) & covered & (rates < 1), np.minimum(rates * multiple, 1), rates)
        contract = standard.contract(rates, maturity, lapses)
        cap = standard.allowance_cap(rates, net_level=net_level, ends_select=segment[:, -1] == 0)
        by_segment = crvm.net_premiums(contract, gross, cap, segment, endowments=endowments)
        return contract, np.stack([by_segment, crvm.net_premiums(contract, gross, cap)])

    contract, net = lighter, lighter_net = on(basis, 1.0)
    if minimum is not basis or np.any(x_factors != 1):
        lighter, lighter_net = on(minimum, x_factors)
    unfloored = np.stack([contract.reserves(each) for each in net])
    return Factors(
        terminal=np.maximum(unfloored, 0),
        net=net,
        floor=basis.contract(basis.ultimate).cost,
        paid_up=contract.reserves(np.zeros(covered.shape)),
        segment=segment,
        deficiency_net=lighter_net,
        deficiency_benefits=lighter.benefits,
        deficiency_survival=lighter.survival,
        unfloored=unfloored,
        claims=contract.cost,
        survival=contract.survival,
    )


def with_npr(factors: Factors, basis: ValuationBasis, gross: Array, chosen: Mask, maturity: float = 0.0) -> Factors:
    """With VM-20's term net premium reserve for the `chosen` cohorts. `gross` is one scale, or one for each cohort."""
    lapses, scales = np.zeros(basis.mortality.shape), np.broadcast_to(gross, basis.mortality.shape)
    terms = basis.cover_years * (scales.shape[1] + 1) + np.count_nonzero(gross, axis=-1)  # scales differ only in length
    for each, first in zip(*np.unique(terms, return_index=True), strict=True):
        years = basis.cover_years[first]
        lapses[terms == each, :years] = npr.prescribed_lapses(scales[first, :years])
    contract = replace(basis, immediate_claims=True).contract(basis.mortality, maturity, lapses)
    net, mask = npr.net_premiums(contract, gross, lapses), chosen[:, None]
    terminal = contract.reserves(net)
    return factors._replace(
        terminal=np.where(mask, terminal, factors.terminal),
        unfloored=np.where(mask, terminal, factors.unfloored),
        claims=np.where(mask, contract.cost, factors.claims),
        survival=np.where(mask, contract.survival, factors.survival),
        paid_up=np.where(mask, contract.reserves(0 * net), factors.paid_up),
        net=np.where(mask, net, factors.net),
        floor=np.where(mask, contract.cost, factors.floor),
        deficiency_net=np.where(mask, 0, factors.deficiency_net),
    )


def between_anniversaries(start: float, net: float, end: float, gone: float, unearned: float) -> float:
    """The terminal reserves interpolated, plus the `unearned` share of the year's net premium."""
    return (1 - gone) * start + gone * end + unearned * net
