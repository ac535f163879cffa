"""Capital for non-hedgeable risk at each future time: the loss under each stress, combined by correlation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from surplusbridge.assumptions import Assumptions
from surplusbridge.assumptions.risk_capital import RiskCapital
from surplusbridge.tasks.arrays import Array, closing, opening, padded
from surplusbridge.tasks.liabilities.flows import CashFlows, Liabilities
from surplusbridge.tasks.liabilities.model import BlockModel
from surplusbridge.tasks.liabilities.stress import Stress, scaled_by
from surplusbridge.tasks.market.discounting import later_values
from surplusbridge.tasks.market.paths import Market


def stresses(assumed: RiskCapital) -> dict[str, Stress]:
    return {
        "mortality": Stress(mortality=1 + assumed.mortality),
        "longevity": Stress(mortality=1 - assumed.longevity),
        "more_lapses": Stress(lapse=1 + assumed.lapse),
        "fewer_lapses": Stress(lapse=1 - assumed.lapse),
        "expenses": Stress(expenses=1 + assumed.expenses),
    }


def with_stress_losses(liabilities: Liabilities, market: Market, assumptions: Assumptions) -> Liabilities:
    """With each stress's loss by step among the details, so that it is projected only once.

    The value of the losses after any time is the cost of a stress that starts then.
    """
    if assumptions.risk_capital.method == "none" or "loss_mortality" in liabilities.base.details:
        return liabilities
    values = _values(liabilities.model, [market], assumptions)[0] if liabilities.model else None
    return _with_losses(liabilities, market, assumptions, values)


def each_with_stress_losses(
    model: BlockModel, liabilities: Iterable[Liabilities], markets: Sequence[Market], assumptions: Assumptions
) -> Iterator[Liabilities]:
    """The same for one model's liabilities in each of several markets, which are projected together."""
    if assumptions.risk_capital.method == "none":
        return iter(liabilities)
    each = zip(liabilities, markets, _values(model, markets, assumptions), strict=True)
    return (_with_losses(own, market, assumptions, values) for own, market, values in each)


def _values(model: BlockModel, markets: Sequence[Market], assumptions: Assumptions) -> Array:
    """(markets, runs, times): the value of the later outgo, as expected and then under each stress."""
    runs = [Stress(), *stresses(assumptions.risk_capital).values()]
    return model.values_under(markets, assumptions.investment.spread, runs)


def _with_losses(
    liabilities: Liabilities, market: Market, assumptions: Assumptions, values: Array | None
) -> Liabilities:
    """Supplied flows have no `values`, and are scaled."""
    base, named = liabilities.base, stresses(assumptions.risk_capital)
    rates = market.curve.window(0, base.steps).rate(assumptions.investment.spread)

    def supplied_outgo(stress: Stress) -> Array:
        if assumptions.risk_capital.supplied_benefits != "deaths":
            stress = replace(stress, mortality=1.0)
        run = scaled_by(Liabilities(base), stress, market.step_years).base.timed(assumptions.timing)
        return run.benefits.at_step_end(rates) + run.expenses.at_step_end(rates) - run.premiums.at_step_end(rates)

    if values is None:
        expected, *stressed = map(supplied_outgo, [Stress(), *named.values()])
    else:
        values = padded(values, base.steps + 1)[:, None]
        expected, *stressed = opening(values) * (1 + rates) - closing(values)
    losses = {f"loss_{name}": outgo - expected for name, outgo in zip(named, stressed, strict=True)}
    return replace(liabilities, base=replace(base, details={**base.details, **losses}))


def without_stress_losses(run: CashFlows) -> CashFlows:
    """For another DR, at which the losses differ."""
    return replace(
        run, details={name: amounts for name, amounts in run.details.items() if not name.startswith("loss_")}
    )


def capital_by_risk(run: CashFlows, default_losses: Array, rates: Array) -> Array:
    """(risks, times), in the order of `RISKS`: the value of each stress's later losses, at least zero."""
    steps = rates.shape[-1]
    loss = {
        name: np.maximum(later_values(padded(run.details[f"loss_{name}"], steps), rates)[0], 0)
        for name in stresses(RiskCapital())
    }
    lapse = np.maximum(loss["more_lapses"], loss["fewer_lapses"])
    return np.stack([loss["mortality"], loss["longevity"], lapse, loss["expenses"], padded(default_losses, steps + 1)])


def combined(by_risk: Array, assumed: RiskCapital) -> Array:
    return np.sqrt(np.maximum(np.einsum("it,ij,jt->t", by_risk, np.array(assumed.correlation), by_risk), 0))
