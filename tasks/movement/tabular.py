"""The increase in the reserves of policies that stay, row by row. Their sum is checked: see `reserve_rows`.

Net premiums, interest, cost and payments roll a *tabular reserve* forward: the net premium reserve of life insurance,
an account, or else the basic reserve. Every other row is a part of the reserve, struck at each of the two dates.
"""

from dataclasses import astuple, dataclass, replace

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.liabilities import outputs
from surplusbridge.tasks.liabilities.advance import balances_today
from surplusbridge.tasks.liabilities.economy import MONTH, Economy
from surplusbridge.tasks.liabilities.model import BlockModel
from surplusbridge.tasks.liabilities.mortality import monthly
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.market.discounting import per_step
from surplusbridge.tasks.movement.ageing import Ageing
from surplusbridge.tasks.products.status import STATUSES

CLAIM_PENDING = STATUSES.index("claim_pending")
#: The most, as a share, by which a deposit or a withdrawal may differ from what it adds to a reserve or takes from it.
LOADING = 0.25
#: The least error allowed in interest or a cost that is taken at the mean of its rates at the two dates.
MEAN_OF_TWO = 0.01
ROUNDING = 1e-10  # of the reserve


@dataclass(frozen=True)
class Struck:
    """Some policies at one date: the parts of their reserve, and a month's interest and cost at that date's rates."""

    statutory: float = 0.0
    deficiency: float = 0.0
    supplementary: float = 0.0
    ceded: float = 0.0
    #: The account, or else the basic reserve.
    fund: float = 0.0
    interest: float = 0.0
    cost: float = 0.0

    @classmethod
    def at_close(cls, model: BlockModel) -> "Struck":
        """The parts of the reserve, as the close has them."""
        parts = (model.balances_today[f"{part}_reserve"] for part in ("deficiency", "supplementary", "ceded"))
        return cls(float(model.seriatim[0, outputs.STATUTORY, 0]), *parts)

    def __add__(self, other: "Struck") -> "Struck":
        return Struck(*np.add(astuple(self), astuple(other)).tolist())

    @property
    def basic(self) -> float:
        """Net of deferred premiums, and with any floor."""
        return self.statutory + self.ceded - self.deficiency - self.supplementary


@dataclass(frozen=True)
class Rolled:
    """Some policies' tabular reserve at the two dates, and the rows between."""

    opening: float = 0.0
    closing: float = 0.0
    net_premiums: float = 0.0
    interest: float = 0.0
    cost: float = 0.0
    payments: float = 0.0
    #: How far the rows may miss, for want of the months in which each amount falls.
    slack: float = 0.0

    def __add__(self, other: "Rolled") -> "Rolled":
        return Rolled(*np.add(astuple(self), astuple(other)).tolist())

    @property
    def added(self) -> float:
        return self.net_premiums + self.interest - self.cost - self.payments


def reserve_rows(ageing: Ageing, projected_change: float) -> dict[str, float]:
    """The last is `timing`, by which the others miss the projected change, if that is within their slack.

    If it is not, the rows do not reach the closing reserve, and the run says so.
    """
    first, last, tabular = Struck(), Struck(), Rolled()
    if ageing.months and ageing.census.model:
        first = Struck.at_close(ageing.census.model)
        for plan, aged in zip(ageing.opening, ageing.plans, strict=True):
            for before, after in zip(plan.partitions(), aged.partitions(), strict=True):
                later = struck(ageing.having(ageing.census.count, [after]), ageing.economy, ageing.months)
                last, tabular = last + later, tabular + _rolled(before, ageing, later)
    rows = {
        "net_premiums": tabular.net_premiums,
        "tabular_interest": tabular.interest,
        "tabular_cost": -tabular.cost,
        "payments": -tabular.payments,
        "beyond_tabular": (last.basic - tabular.closing) - (first.basic - tabular.opening),
        "deficiency_reserves": last.deficiency - first.deficiency,
        "supplementary_reserves": last.supplementary - first.supplementary,
        "reinsurance": first.ceded - last.ceded,
    }
    missed = projected_change - sum(rows.values())
    return rows | {"timing": missed if abs(missed) <= tabular.slack + ROUNDING * abs(first.statutory) else 0.0}


def _rolled(plan: Prepared, ageing: Ageing, later: Struck) -> Rolled:
    """Of a book's own product no more is known than its rows, so its tabular reserve is what they lead to."""
    rolled = by_fackler(plan, ageing) or by_mean_rates(plan, ageing, struck([plan], ageing.economy), later)
    return (
        replace(rolled, closing=rolled.opening + rolled.added, slack=0.0) if plan.source.plan.file_version else rolled
    )


def by_fackler(plan: Prepared, ageing: Ageing) -> Rolled | None:
    """For a product that has terminal reserves. The rows are then exact."""
    if (roll := plan.source.plan.tabular_roll(plan.tables, plan.batch, ageing.months)) is None:
        return None
    opening, closing, interest, cost, payments, at_issue = (float(plan.batch.count @ each) for each in roll)
    premiums = float(plan.batch.count @ _net_premiums(plan, ageing))
    return Rolled(opening, closing, premiums + at_issue, interest, cost, payments, slack=0.0)


def by_mean_rates(plan: Prepared, ageing: Ageing, first: Struck, last: Struck) -> Rolled:
    """Interest and cost are the mean of those at the two dates. An account's cost is the charges taken from it."""
    months, policies, premiums = ageing.months, plan.source.policies, _net_premiums(plan, ageing)
    benefits, withdrawals, charges = (
        ageing.if_staying[name][policies.row] for name in ("living_benefits", "partial_withdrawals", "assessments")
    )
    interest, cost = months * (first.interest + last.interest) / 2, months * (first.cost + last.cost) / 2
    slack = months * (abs(last.interest - first.interest) + abs(last.cost - first.cost)) / 2
    slack += MEAN_OF_TWO * (abs(interest) + abs(cost))

    # The mean has every amount fall midway, and it may have earned for half the period more, or less.
    growth = months / 2 * np.add(*_rates(plan, ageing.economy, 0))
    unsure = growth * (premiums + benefits + withdrawals + charges) + LOADING * withdrawals
    if _rolls_an_account(plan):
        # It takes the policy's own premium, even if waived, and no extras. If it runs out, what is left is lost.
        unsure += plan.source.plan.has_extras(policies) * np.maximum(premiums, policies.premium * np.ceil(months / 12))
        unsure += ((ageing.expected.covered[policies.row] == 0) & (benefits == 0)) * plan.batch.columns["account_value"]
    else:
        unsure += LOADING * premiums

    def total(amounts: Array) -> float:
        return float(plan.batch.count @ amounts)

    cost, payments = cost + total(charges), total(benefits + withdrawals)
    return Rolled(first.fund, last.fund, total(premiums), interest, cost, payments, slack + total(unsure))


def struck(plans: list[Prepared], economy: Economy, months: int = 0) -> Struck:
    """`months` have passed since the date of `economy`."""
    total = Struck()
    for part in (part for plan in plans for part in (plan, *plan.parts)):
        batch, values = part.batch, balances_today(part, economy)
        fund = values[:, outputs.BASIC_RESERVE]
        if _rolls_an_account(part):
            fund = batch.count * batch.columns["account_value"] * (batch.columns.get("status", 0) != CLAIM_PENDING)
        interest, mortality = _rates(part, economy, months)
        at_risk = part.source.plan.tabular_amount_at_risk(batch.count * batch.face_amount, fund)
        total += Struck(
            statutory=values[:, outputs.STATUTORY].sum(),
            deficiency=values[:, outputs.DEFICIENCY_RESERVE].sum(),
            supplementary=values[:, outputs.SUPPLEMENTARY_RESERVE].sum(),
            ceded=values[:, outputs.CEDED_RESERVE].sum(),
            fund=fund.sum(),
            interest=float(fund @ interest),
            cost=float(at_risk @ mortality),
        )
    return total


def _rates(plan: Prepared, economy: Economy, months: int) -> tuple[Array, Array]:
    """The interest and the valuation mortality of the period's first month; or after some `months`, of its last."""
    batch, basis = plan.batch, plan.valuation
    year = np.clip(batch.duration - (months > 0), 0, 12 * basis.cover_years[batch.cohort] - 1) // 12
    if not _rolls_an_account(plan):
        return np.asarray(per_step(basis.interest, MONTH))[batch.cohort], monthly(basis.mortality[batch.cohort, year])
    rates = economy.path_rates(plan.source.estimate.crediting, months // economy.step_months + 1)
    guaranteed = plan.source.plan.least_credited_rate(plan.tables, batch.cohort, year)
    return np.maximum(rates.credited[0, max(months - 1, 0)], guaranteed), np.zeros(len(batch))


def _rolls_an_account(plan: Prepared) -> bool:
    return plan.source.plan.credits and plan.source.plan.has_account


def _net_premiums(plan: Prepared, ageing: Ageing) -> Array:
    gross = ageing.if_staying["premiums"][plan.source.policies.row]
    return plan.source.plan.tabular_net_premiums(plan.tables, plan.batch, ageing.months, gross)
