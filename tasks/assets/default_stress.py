"""The loss from defaults beyond best estimate, for risk capital. Akhtari (2019), section 6."""

import numpy as np

from surplusbridge.tasks.arrays import Array
from surplusbridge.tasks.assets.accumulation import log_growth
from surplusbridge.tasks.assets.holdings import Holdings
from surplusbridge.tasks.assets.payments import Payments, after_defaults
from surplusbridge.tasks.assets.projected import Projected
from surplusbridge.tasks.assets.terms import Terms


def default_stress_loss(holdings: Holdings, rates: Array, multiple: float) -> Array:
    """(1, steps + 1): at each time t, the value lost before tax if the force of default is `multiple` times the best
    estimate from t on. It is for the projected holdings expected to be performing at t; supplied flows lose nothing.

    `rates` (1, steps) discount each step, and cover `holdings.steps`.
    """
    times = rates.shape[-1] + 1
    if not isinstance(holdings.flows, Projected):
        return np.zeros((1, times))
    terms, promised = holdings.flows.terms, holdings.flows.on_curve.promised
    at_start, at_end = (np.exp(-log_growth(rates, time)[:, 0]) for time in (terms.start_time, terms.time))
    expected, stressed = (_value_if_performing(terms, promised, at_start, at_end, each) for each in (1.0, multiple))
    lost = np.bincount(terms.running[1], terms.survival_while_running * (expected - stressed), times)
    return np.asarray(lost * np.exp(log_growth(rates, np.arange(times, dtype=float))).T)


def _value_if_performing(terms: Terms, promised: Payments, at_start: Array, at_end: Array, multiple: float) -> Array:
    """At each of `terms.running`: the value today of a bond's later expected flows, given no default by then.

    `at_start` and `at_end` discount from each period's two ends. A `multiple` of the force is a power of survival.
    """

    def stressed(survival: Array) -> Array:
        return survival if multiple == 1 else np.where(survival > 0, survival**multiple, 0.0)

    period, periods, survival = terms.running[0], terms.periods, stressed(terms.survival_while_running)
    to_start, to_end = map(stressed, terms.survival_by_period)
    paid = after_defaults(terms, promised, to_start, to_end)
    from_start = terms.later_values((paid.interest + paid.principal)[:, 0], at_start / at_end) * at_start
    recovery = terms.recovery[periods.bond] * periods.claim * paid.held[:, 0] * at_end
    awaited = recovery[period] * (to_start[period] - survival)  # on defaults since the period began
    return np.divide(from_start[period] - awaited, survival, out=np.zeros(len(period)), where=survival > 0)
