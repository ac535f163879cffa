"""Advances policies by some months, in the engine's own loop."""

from dataclasses import dataclass, replace

import numpy as np

from surplusbridge.tasks.arrays import Array, Mask
from surplusbridge.tasks.liabilities import engine, outputs
from surplusbridge.tasks.liabilities.economy import Economy
from surplusbridge.tasks.liabilities.preparation import Prepared
from surplusbridge.tasks.liabilities.projection import basis_for, part_basis, steps_for
from surplusbridge.tasks.liabilities.running import run_batch


@dataclass(frozen=True)
class Advanced:
    """What the basis expects of one life on each row, some months on. Arrays have an entry for each row."""

    dying: Array
    lapsing: Array
    staying: Array
    #: False where cover will have ended before then, or the funds run out. Its states then mean nothing.
    covered: Mask
    #: Also true where cover ends on that very day.
    over: Mask
    #: Each state of a policy that stays, by its column in the in-force file.
    states: dict[str, Array]
    #: Each of `outputs.CASH_FLOWS` by name: the amount expected in those months, with no interest.
    cash_flows: dict[str, Array]


def advance(prepared: Prepared, economy: Economy, months: int) -> Advanced:
    """The plan's policies `months` after the valuation date."""
    basis = basis_for(prepared, economy, months // economy.step_months + 1, reserves=False)
    basis = basis._replace(discount=np.ones_like(basis.discount), claim_discount=np.ones_like(basis.claim_discount))
    batch = replace(prepared.batch, count=np.ones(len(prepared.batch)))
    result = run_batch(prepared.tables, basis, batch, advance_by=months)
    assert result.advanced is not None
    for part in replace(prepared, batch=batch).parts:
        paid = run_batch(part.tables, part_basis(basis, part), part.batch, advance_by=months)
        result.values[part.places_in(prepared)] += paid.values
    months_left, funded = basis.cover[batch.cohort] - batch.duration - months, result.advanced[:, engine.FUNDED] > 0
    states = enumerate(prepared.source.states.values(), engine.FIRST_STATE)
    return Advanced(
        dying=result.advanced[:, engine.DIED],
        lapsing=result.advanced[:, engine.LAPSED],
        staying=result.advanced[:, engine.STAYED],
        covered=funded & (months_left >= 0),
        over=~funded | (months_left <= 0) | (result.advanced[:, engine.EXPIRED] > 0),
        states={state.column: result.advanced[:, column] for column, state in states},
        cash_flows={flow.name: result.values[:, flow.row] for flow in outputs.CASH_FLOWS},
    )


def balances_today(prepared: Prepared, economy: Economy) -> Array:
    """(policies, outputs.VALUES): the formula reserves of the policies, or of one part of them. No month is run."""
    basis = basis_for(prepared, economy, steps_for([prepared], economy.step_months))
    return run_batch(prepared.tables, basis, prepared.batch, advance_by=0).values


def outlasting(aged: Prepared, dying: Array, months: int, sign: int = 1) -> list[Prepared]:
    """What is left of the policies' further parts after `months`, beyond the share of the policies that is left.

    `dying` is each row's chance that its holder died in those months. A count is negative where more of the part went.
    """
    left = []
    for part in aged.parts:
        batch, policies = part.batch, part.source.policies
        ended = part.life.dying_before(batch.cohort, batch.duration, months)
        count = sign * batch.count * (dying[policies.row] - ended)
        source = replace(part.source, policies=replace(policies, count=count))
        left.append(replace(part, source=source, batch=replace(batch, count=count)))
    return left
