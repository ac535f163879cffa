"""The life products: how they are priced, and what they pay."""

from typing import Any

import numpy as np

from surplusbridge.demo.catalogue import MONTHS_APART, YEARS
from surplusbridge.demo.line import Line, policy_year
from surplusbridge.demo.quarters import OPENING, Flags, Floats, Ints
from surplusbridge.demo.tables import values

VALUATION_RATES = {1995: 0.045, 2006: 0.04, 2013: 0.035, 2021: 0.03, 2025: 0.035}
POLICY_FEE = 75.0
#: In its first years, VM-20's net premium reserve is about this share of the older one.
EARLY_NPR = 0.1
#: The shares of policies that have each feature.
RATED, WITH_WAIVER, WITH_LOAN, REDUCED_PAID_UP, BUYING_ADDITIONS = 0.05, 0.2, 0.1, 0.04, 0.6
YEAR = np.arange(YEARS)


class Traditional(Line):
    underwritten = True

    def preliminary_term(self, years: int, interest: Floats) -> None:
        """Sets the net premium and terminal reserves of the first `years`, with no reserve after the first."""
        mortality, paying = self.cohorts.cso(), np.where(years > YEAR, self.scale > 0, 0.0)
        claims = (years > YEAR) * (1 + interest[:, None] / 2)
        benefits = values(mortality, interest, death=claims, living=self.maturity())
        annuity = values(mortality, interest, living=paying)
        self.single_premium = benefits
        self.net = benefits[:, 1] / annuity[:, 1]
        self.terminal = np.maximum(benefits - self.net[:, None] * annuity, 0)

    def maturity(self) -> Floats:
        return np.where(self.plan.cover_years == YEAR, self.terms.get("maturity_benefit", 0.0), 0.0)

    def maturity_benefit(self) -> Floats:
        return self.face * self.maturity()[self.plan.cover_years]

    def reserve(self, months: Ints) -> Floats:
        apart = MONTHS_APART[self.terms.get("premium_mode", "annual")]
        unearned = self.net[self.cohort] * (self.scale[policy_year(months - 1)] > 0) * (-months % apart) / 12
        return self.face * (self.between(self.terminal, months) + unearned)


class Term(Traditional):
    ending = "expiry"

    def price(self) -> Floats:
        """Expected claims in the level period, loaded for commission, the reserve's cost and profit."""
        years = self.terms["premium_scale"][0][0]
        self.preliminary_term(years, self.cohorts.by_issue_year(VALUATION_RATES))
        self.terminal[self.cohorts.year >= 2020] *= EARLY_NPR
        level, mortality = (years > YEAR) * 1.0, self.cohorts.rates("2015 VBT")
        cost = values(mortality, 0.05, death=level)[:, 0] / values(mortality, 0.05, living=level)[:, 0]
        size = len(self.face)
        self.tables = self.own_luck.choice([2.0, 4.0], size) * (self.own_luck.random(size) < RATED)
        premium = 1.3 * cost[self.cohort] * self.face * (1 + self.tables / 4) + POLICY_FEE
        self.waiver_premium = (0.05 * premium * (self.own_luck.random(size) < WITH_WAIVER)).round(2)
        self.ceded = np.maximum(self.face - self.terms["yrt"]["retention"], 0)
        self.table = self.cohorts.cso()
        return premium

    def premiums_due(self, months: Ints) -> Floats:
        """With the waiver rider's, which does not follow the premium scale."""
        apart, year = MONTHS_APART[self.terms["premium_mode"]], policy_year(months)
        is_due = (months >= 0) & (months % apart == 0) & (self.age + year < self.terms["waiver"]["to_age"])
        return super().premiums_due(months) + self.waiver_premium * is_due * apart / 12

    def other_cash(self, months: Ints) -> dict[str, Floats]:
        rate = self.terms["yrt"]["rate_multiple"] * self.table[self.cohort, policy_year(months)] * (1 + self.tables / 4)
        return {"reinsurance_premiums": self.ceded * rate / 12}

    def settlements(self, reason: str) -> dict[str, Floats]:
        return {"reinsurance_recoveries": self.ceded} if reason == "death" else {}

    def own_columns(self) -> dict[str, tuple[Any, Flags]]:
        own = {"table_rating": self.tables, "waiver_premium": self.waiver_premium}
        return {name: (values, values > 0) for name, values in own.items()}


class Permanent(Traditional):
    def price(self) -> Floats:
        """A little over the valuation net premium. Cash values are the legal minimum."""
        self.preliminary_term(self.plan.cover_years, self.cohorts.by_issue_year(VALUATION_RATES))
        mortality, interest = self.cohorts.cso(select=False), self.terms["nonforfeiture_interest"]
        benefits = values(
            mortality, interest, death=(self.plan.cover_years > YEAR).astype(float), living=self.maturity()
        )
        annuity = values(mortality, interest, living=self.scale)
        allowance = 0.01 + 1.25 * np.minimum(benefits[:, :1] / annuity[:, :1], 0.04)
        self.cash_values = np.maximum(benefits - (benefits[:, :1] + allowance) / annuity[:, :1] * annuity, 0)
        self.paid_up_values, months = benefits, OPENING + 1 - self.issued
        luck = self.own_luck.random((3, len(months)))
        self.is_reduced = (luck[0] < REDUCED_PAID_UP) & (months > 60) & (self.scale[policy_year(months)] > 0)
        self.face = np.where(self.is_reduced, (0.25 * self.face).round(), self.face)
        self.buys_additions = (luck[1] < BUYING_ADDITIONS) & ("dividends" in self.terms)
        self.additions = (0.004 * self.face * np.maximum(months // 12 - 1, 0) * self.buys_additions).round()
        self.loan = (0.4 * self.surrender_value(months) * (luck[2] < WITH_LOAN) * (months > 0)).round(2)
        return (1.05 * self.net[self.cohort] * self.face + POLICY_FEE) * ~self.is_reduced

    def yearly_dividend(self, months: Ints) -> Floats:
        scale = self.terms.get("dividends", {"reserve_share": 0.0, "per_thousand": 0.0})
        on_reserve: Floats = scale["reserve_share"] * self.reserve(months)
        on_face: Floats = scale["per_thousand"] * self.death_benefit(months) / 1000
        return on_reserve + on_face

    def other_cash(self, months: Ints) -> dict[str, Floats]:
        """A dividend that buys additions is also a premium."""
        cash = {"policy_loan_interest": self.loan * self.terms["loan_rate"] / 12}
        if "dividends" not in self.terms:
            return cash
        dividend = self.yearly_dividend(months) * ((months > 0) & (months % 12 == 0))
        spent = dividend * self.buys_additions
        self.additions += np.divide(spent, self.between(self.single_premium, months), out=0 * spent, where=spent > 0)
        return cash | {"policyholder_dividends": dividend, "premiums": spent}

    def settlements(self, reason: str) -> dict[str, Floats]:
        return {"policy_loans_repaid": self.loan}

    def own_columns(self) -> dict[str, tuple[Any, Flags]]:
        everyone = np.ones(len(self.face), bool)
        return {
            "status": (np.where(self.is_reduced, "reduced_paid_up", "active"), everyone),
            "dividend_option": (
                np.where(self.buys_additions, "paid_up_additions", "cash"),
                everyone & ("dividends" in self.terms),
            ),
            "paid_up_additions": (self.additions.round(2), self.buys_additions),
            "loan_balance": (self.loan, everyone),
        }

    def death_benefit(self, months: Ints) -> Floats:
        return self.face + self.additions

    def surrender_value(self, months: Ints) -> Floats:
        paid_up = self.additions + self.face * self.is_reduced
        paying = self.face * ~self.is_reduced * self.between(self.cash_values, months)
        return paying + paid_up * self.between(self.paid_up_values, months)

    def reserve(self, months: Ints) -> Floats:
        paid_up = (self.additions + self.face * self.is_reduced) * self.between(self.single_premium, months)
        return np.maximum(super().reserve(months) * ~self.is_reduced + paid_up, self.surrender_value(months))


class UniversalLife(Line):
    underwritten = has_account = has_shadow = True

    def price(self) -> Floats:
        """A little over the level premium that keeps the shadow account above zero for life."""
        guarantee, self.table = self.terms["guarantee"], self.cohorts.cso(select=False)
        charged = np.where(self.table < 1, guarantee["coi_multiple"] * self.table, 1.0)
        self.paid_up = values(charged, guarantee["interest"], death=1 + guarantee["interest"] / 2)
        level = self.paid_up[:, 0] / values(charged, guarantee["interest"], living=1.0)[:, 0]
        interest = self.cohorts.by_issue_year(VALUATION_RATES)
        self.single_premium = values(self.cohorts.cso(), interest, death=1.0)
        self.assessed = np.zeros(len(self.face))  # the charges taken since issue, with interest
        return 1.02 * level[self.cohort] * self.face / (1 - guarantee["premium_load"])

    def past_crediting(self, year: int) -> float:
        return 0.0475 if year < 2013 else 0.0375

    def credit(self, months: Ints, rate: float) -> None:
        terms, guarantee, premium = self.terms, self.terms["guarantee"], self.premiums_due(months)
        cost = self.table[self.cohort, policy_year(months)] / 12 * (months >= 0)
        account = self.account + premium * (1 - terms["premium_load"]) - terms["policy_fee"] / 12
        account -= terms["coi_multiple"] * cost * np.maximum(self.face - account, 0)
        account, growth = np.maximum(account, 0), (1 + max(rate, terms["guaranteed_rate"])) ** (1 / 12)
        self.assessed = (self.assessed + self.account + premium - account) * growth
        self.account = account * growth
        shadow = self.shadow + premium * (1 - guarantee["premium_load"])
        shadow -= guarantee["coi_multiple"] * cost * np.maximum(self.face - shadow, 0)
        self.shadow = shadow * (1 + guarantee["interest"]) ** (1 / 12)

    def surrender_value(self, months: Ints) -> Floats:
        return np.maximum(self.account - self.face * self.surrender_charge(months) / 1000, 0)

    def reserve(self, months: Ints) -> Floats:
        """The net single premium, times the share of the guarantee that the shadow account has funded."""
        funded = 0.93 * self.shadow / self.between(self.paid_up, months)
        return funded * self.between(self.single_premium, months) - self.face * self.surrender_charge(months) / 1000
