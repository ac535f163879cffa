"""A block's bridge in the layouts that the profession uses. Each regroups its lines, and values nothing again."""

from surplusbridge.tasks.movement.bridge import Bridge
from surplusbridge.tasks.movement.lines import EVENT_LINES, REGROUPING, Line, SurplusPosition

GAINS = ("mortality", "lapse", "expense", "investment", "credit")
SOURCES = {
    "new_business": "new_business_strain",
    "experience": "other_experience",
    "assumptions": "basis_changes",
    "asset_trades": "realised_gains",
    "financing": "financing",
    "unexplained": "unexplained",
}
#: The rows of the MCEV analysis of earnings, without its subtotals, and the subtotal that each is in.
MCEV = {
    "opening": None,
    "new_business_value": "operating",
    "expected_at_reference_rate": "operating",
    "expected_above_reference_rate": "operating",
    "transfers_to_free_surplus": "operating",
    "experience_variances": "operating",
    "assumption_changes": "operating",
    "other_operating_variance": "operating",
    "economic_variances": "non_operating",
    "other_non_operating_variance": "non_operating",
    "unexplained": None,
    "closing_adjustments": None,
    "closing": None,
}
MCEV_ROWS = {
    "restatement": "other_operating_variance",
    "experience": "experience_variances",
    "new_business": "new_business_value",
    "assumptions": "assumption_changes",
    "projection_change": "other_operating_variance",
    "asset_trades": "economic_variances",
    "interest_rates": "economic_variances",
    "credit_spreads": "economic_variances",
    "financing": "other_operating_variance",
    "other_balances": "other_non_operating_variance",
    "capital": "closing_adjustments",
}
#: The events behind the rows of the increase in reserves. Any other is in `other`.
RESERVE_EVENTS = {
    "released_by_death": ("death", "claim_pending", "first_death"),
    "released_by_other_terminations": ("surrender", "lapse", "maturity", "expiry", "conversion", "partial_withdrawal"),
    "new_business": ("new_issue",),
}
ECONOMIC = ("investment", "credit", "credit.", "scenarios.")


def source_of_earnings(bridge: Bridge, *, is_surplus: bool) -> dict[str, float]:
    """The expected tax is taken out of the expected profit, so that `tax` is what was paid."""
    names = ("expected_profit", "earnings_on_surplus", "new_business_strain", *GAINS, "other_experience")
    sources = dict.fromkeys(
        (*names, "basis_changes", "realised_gains", "financing", "other", "tax", "unexplained"), 0.0
    )
    for line in bridge.lines:
        if line.step == "expected_return":
            name = "earnings_on_surplus" if is_surplus or line.detail == "risk_free" else "expected_profit"
        elif line.step == "experience" and line.detail in (*GAINS, "tax"):
            name = line.detail
        elif line.step in ("opening", "restatement", "capital", "closing"):
            continue
        else:
            name = SOURCES.get(line.step, "other")
        sources[name] += line.amount.statutory
    sources["expected_profit"] += bridge.expected.total("income_tax")
    sources["tax"] -= bridge.expected.total("income_tax")
    return sources


def reserve_analysis(bridge: Bridge) -> dict[str, float]:
    """No row is taken from the closing reserve, so they need not add up to it: see `misses_by`."""

    def change(*steps: str) -> float:
        return sum(bridge.change(step).reserve for step in steps)

    other = change("restatement", "projection_change", "asset_trades", "interest_rates", "credit_spreads", "financing")
    if (policies := bridge.policies) is None:
        rows = {"opening": change("opening"), "expected_change": change("expected_return")}
        rows |= {"experience": change("experience"), "new_business": change("new_business")}
        other, closing = other + change("unexplained"), change("closing")
    else:
        rows = {"opening": policies.totals["opening"][2], **policies.reserve_rows}
        rows |= {row: policies.reserve_added(*events) for row, events in RESERVE_EVENTS.items()}
        named = {event for events in RESERVE_EVENTS.values() for event in events}
        other += policies.reserve_added(*(event for event in EVENT_LINES if event not in named))
        closing = policies.totals["closing"][2]
    return rows | {"basis_change": change("assumptions"), "other": other, "closing": closing}


def misses_by(rows: dict[str, float]) -> float:
    """The closing figure, less the opening one and the rows between."""
    return 2 * rows["closing"] - sum(rows.values())


def mcev_earnings(bridge: Bridge) -> dict[str, SurplusPosition]:
    """What the margins' line does to free and required surplus is the transfer from the value in force."""
    rows = dict.fromkeys(MCEV, SurplusPosition())
    for line in (line for line in bridge.lines if line.step != "expected_return"):
        rows[_mcev_row(line)] += line.change
    risk_free, spread, margins = (bridge.change("expected_return", part) for part in ("risk_free", "spread", "margins"))
    return rows | {
        "expected_at_reference_rate": risk_free,
        "expected_above_reference_rate": spread + SurplusPosition(margins.surplus),
        "transfers_to_free_surplus": SurplusPosition(
            free_surplus=margins.free_surplus, required_surplus=margins.required_surplus
        ),
    }


def _mcev_row(line: Line) -> str:
    if (line.step, line.detail) == REGROUPING:
        return "other_operating_variance"
    if line.step == "assumptions" and line.detail.startswith("tax."):
        return "other_non_operating_variance"
    if line.step in ("experience", "assumptions") and line.detail.startswith(ECONOMIC):
        return "economic_variances"
    return MCEV_ROWS.get(line.step, line.step)
