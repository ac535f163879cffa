"""Puts each block together, and derives the reserves that did not come with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

from surplusbridge.assumptions import AssumptionSet
from surplusbridge.flows.runtime.runner import Step
from surplusbridge.period import SURPLUS_BLOCK
from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.pool import Pool
from surplusbridge.tasks.block import Block, OtherBalance
from surplusbridge.tasks.liabilities.flows import Liabilities
from surplusbridge.tasks.market.paths import Market
from surplusbridge.tasks.reserves.derived import with_balances
from surplusbridge.tasks.statement.accounts import account_of, projected_accounts
from surplusbridge.warehouse.inputs.spec import InputTable

#: One balance for each block: on the deterministic run, and on the scenarios where it varies.
Balance = dict[str, tuple[Array, Array | None]]


@dataclass(frozen=True)
class Company:
    """The parts of a period's blocks, each the result of one step."""

    liabilities: list[dict[str, Liabilities]]
    holdings: dict[str, Holdings]
    other_balances: InputTable
    reserves: dict[str, Balance]
    valuation_date: date | None = None
    #: The portfolio that several blocks share. `holdings` has each block's share in it.
    pool: Pool | None = None

    def blocks(self) -> dict[str, Block]:
        """By name, with `surplus` last."""
        liabilities = {name: block for part in self.liabilities for name, block in part.items()}
        others: dict[str, dict[str, OtherBalance]] = {}
        projected = {account for each in liabilities.values() for account in projected_accounts(each)}
        for row in self.other_balances.data.to_pylist():
            items = others.setdefault(row["block"], {})
            so_far = items.get(row["item"], OtherBalance(0.0, 0.0))
            # The market bases value a loan or a claim by its projected flows, and must not count it again.
            by_default = 0.0 if account_of(row["item"], {}) in projected else row["statutory"]
            economic = by_default if row["economic"] is None else row["economic"]
            items[row["item"]] = OtherBalance(so_far.statutory + row["statutory"], so_far.economic + economic)
        names = sorted({*liabilities, *self.holdings, *others}, key=lambda name: (name == SURPLUS_BLOCK, name))
        return {
            name: Block(
                name,
                self._reserved(name, liabilities.get(name, Liabilities.none())),
                self.holdings.get(name, Holdings.of_cash(0.0)),
                others.get(name, {}),
                self.valuation_date,
            )
            for name in names
        }

    def _reserved(self, block: str, liabilities: Liabilities) -> Liabilities:
        found = {name: balance[block] for name, balance in self.reserves.items() if block in balance}
        base = liabilities.base.with_balances(**{name: pair[0] for name, pair in found.items()})
        on_paths = {name: pair[1] for name, pair in found.items() if pair[1] is not None}
        return replace(liabilities, base=base, paths=liabilities.paths and liabilities.paths.with_balances(**on_paths))


def _reserve(name: str) -> Callable[[Company, Market, AssumptionSet], Balance]:
    def derive(company: Company, market: Market, assumptions: AssumptionSet) -> Balance:
        balance: Balance = {}
        for block in company.blocks().values():
            if name not in block.liabilities.base.balances:
                done = with_balances(block.liabilities, market, assumptions.for_block(block.name), name)
                balance[block.name] = done.base.balances[name], done.paths.balances[name] if done.paths else None
        return balance

    return derive


RESERVE_STEPS = {
    "statutory_reserve": Step("statutory reserves", _reserve("statutory_reserve"), ("reserves", "timing")),
    "tax_reserve": Step("tax reserves", _reserve("tax_reserve"), ("reserves", "timing")),
    "economic_reserve": Step("economic reserves", _reserve("economic_reserve"), ("reserves", "timing", "investment")),
}
