"""Deals on one block, side by side. They share its projection, and each stress is projected once."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from surplusbridge.assumptions.deals import Deal, NoteStress, Securitization
from surplusbridge.tasks.arrays import padded
from surplusbridge.tasks.financing import kinds
from surplusbridge.tasks.financing.dates import is_settled
from surplusbridge.tasks.financing.effect import BlockBeforeDeal, Effect
from surplusbridge.tasks.financing.note_stress import capitalized
from surplusbridge.tasks.financing.value_added import Worth, added_value, from_today, worth
from surplusbridge.tasks.liabilities.stress import Stress
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.revaluation import revaluer, stressed
from surplusbridge.tasks.valuation import Valuation


@dataclass
class Comparison:
    """A block without any deal, against which each deal on it is valued. It keeps each stress that it projects."""

    valuation: Valuation  # without any deal
    _stressed: dict[NoteStress, BlockBeforeDeal] = field(default_factory=dict)

    @cached_property
    def _without_scenarios(self) -> Valuation:
        block = replace(self.valuation.block, liabilities=self.valuation.with_economic_reserve)
        return Valuation(block, Market(self.valuation.market.curve), self.valuation.assumptions)

    def under(self, stress: NoteStress) -> BlockBeforeDeal:
        """The block's deterministic run under `stress`."""
        if stress == NoteStress():
            return self.valuation.before_deal
        if stress not in self._stressed:
            valuation = self._without_scenarios
            risks = Stress(mortality=stress.mortality, lapse=stress.lapse, extra_lapse=stress.extra_lapse)
            if risks != Stress():
                valuation = stressed(valuation, risks)
            if stress.rate_shock:
                valuation = revaluer(valuation, restrike=False)(valuation.market.shocked(stress.rate_shock))
            self._stressed[stress] = self._on_todays_basis(valuation.before_deal)
        return self._stressed[stress]

    def _on_todays_basis(self, block: BlockBeforeDeal) -> BlockBeforeDeal:
        """A stressed block whose economic reserve keeps its unstressed share of the statutory reserve.

        Struck on the stress, it would open higher, and the trust would hold the stress's cost before it began.
        """
        balances = self.valuation.before_deal.run.balances
        economic, statutory = balances["economic_reserve"], balances["statutory_reserve"]
        share = np.divide(economic, statutory, out=np.zeros(statutory.shape), where=statutory > 0)
        reserve = padded(share, block.steps + 1) * block.run.balances["statutory_reserve"]
        return replace(block, run=block.run.with_balances(economic_reserve=reserve))

    def completed(self, deal: Deal) -> Deal:
        """The deal with every term that is sized or solved written down."""
        deal = kinds.signed(deal, self.valuation.before_deal)
        return capitalized(deal, self.valuation.before_deal, self.under) if isinstance(deal, Securitization) else deal

    def before_deal(self, deal: Deal) -> BlockBeforeDeal:
        """The block on the scenarios, if there are any. Its `base` has the balances that the deal needs."""
        base = self.valuation.before_deal
        needed = kinds.balances_for(deal, base.run, lambda s: self.under(NoteStress(mortality=s.mortality)).run)
        if not needed:
            return self.valuation.before_deal_on_paths
        base = replace(base, run=base.run.with_balances(**needed))
        if self.valuation.market.scenarios is None:
            return base
        return replace(self.valuation.before_deal_on_paths, deterministic=base)

    def _still_to_come(self, deal: Deal, effect: Effect) -> Effect:
        return from_today(effect) if is_settled(deal, self.valuation.block.valuation_date) else effect

    def worth_of(self, deal: Deal, effect: Effect) -> Worth:
        effect = self._still_to_come(deal, effect)
        return worth(effect, self.valuation.before_deal_on_paths, self.valuation.cost_of_capital)

    def value_added(self, deal: Deal) -> float:
        """That of `worth`, without its parts."""
        effect = self._still_to_come(deal, kinds.effect_of(deal, self.before_deal(deal)))
        direct = self.valuation.before_deal_on_paths.projection
        return added_value(effect, direct, effect.on(direct), self.valuation.cost_of_capital)

    def worth(self, deal: Deal) -> Worth:
        """What a completed deal is worth."""
        return self.worth_of(deal, kinds.effect_of(deal, self.before_deal(deal)))
