"""The formulas that the engine calls, as they are for a product that does not override them.

In each month, in this order: any shock lapse; living benefits, the premium and expenses; deaths; and at its end,
lapses, which are paid the cash value at the start of the next month.

The keys that every plan has are in `billing.py` and `valuation_terms.py`.
"""

from functools import cache
from typing import Any, ClassVar, TypeVar

from surplusbridge.tasks.products.formulas import Month, Policy, State, formula
from surplusbridge.tasks.products.optional_lines import OptionalLines
from surplusbridge.tasks.products.statement_terms import StatementTerms
from surplusbridge.tasks.products.valuation_terms import ValuationTerms
from surplusbridge.tasks.reserves import tax

Declaration = TypeVar("Declaration")

#: How the module of a book's own product is named. The rest of the name is a hash of the file.
BOOK_MODULE = "surplus_book_product_"


class Plan(ValuationTerms, StatementTerms, OptionalLines):
    """A product is a subclass, `class Mine(Plan, name="mine")`, and each plan in `plans.toml` is an instance of one.

    The subclass's fields are its keys. It declares its columns and tables, and overrides the formulas that differ.
    """

    #: What `product` is in `plans.toml`. A class that only serves as a base has none.
    product_name: ClassVar[str] = ""
    #: Whether the holder can leave, so that `[lapse]` applies; and whether `[crediting]` does.
    lapses: ClassVar[bool] = True
    credits: ClassVar[bool] = False
    #: Whether its formulas read `month.risk_free_rate`, so that it is projected again on each scenario.
    follows_market: ClassVar[bool] = False
    #: Whether the shock lapse comes in the month after the anniversary, and so escapes the last surrender charge.
    shock_waits: ClassVar[bool] = False
    #: Further formulas that the trace shows, each as a column.
    traced: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls, name: str = "", **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.product_name = name

    def __repr_name__(self) -> str:
        """Cached steps are keyed on a plan's repr, so it says which version of a book's file the plan follows."""
        return type(self).__name__ + self.file_version

    @property
    def file_version(self) -> str:
        """Part of the hash of the product's file, if it is a book's own. Otherwise empty."""
        module = type(self).__module__
        return f"@{module.removeprefix(BOOK_MODULE)}" if module.startswith(BOOK_MODULE) else ""

    # Cash flows, for one policy in force.

    @formula
    def premium_received(plan, policy: Policy, month: Month) -> float:
        """At the start of the month."""
        return plan.premium_paid(policy, month)

    @formula
    def living_benefit(plan, policy: Policy, month: Month) -> float:
        """Paid at the start of the month to a policy in force, and also on the day that cover ends."""
        return 0.0

    @formula
    def death_benefit(plan, policy: Policy, month: Month) -> float:
        """Paid for a death in the month."""
        return 0.0

    @formula
    def cash_value(plan, policy: Policy, month: Month) -> float:
        """Paid on surrender at the start of the month, which is the end of the month before."""
        return 0.0

    @formula
    def surrender_benefit(plan, policy: Policy, month: Month) -> float:
        """What is paid for the cash value, after any adjustment that reserves disregard."""
        return plan.cash_value(policy, month)

    @formula
    def maturity_payment(plan, policy: Policy, month: Month) -> float:
        """Paid to a policy that reaches the end of cover. By default, its cash value then."""
        return plan.cash_value(policy, month)

    @formula
    def commission(plan, policy: Policy, month: Month) -> float:
        """The part of `expense` that is a share of the premium."""
        return plan.premium_paid(policy, month) * month.commission_rate

    @formula
    def expense(plan, policy: Policy, month: Month) -> float:
        """Paid at the start of the month. The acquisition expense is added at issue."""
        return month.maintenance_expense + plan.commission(policy, month)

    @formula
    def assessment(plan, policy: Policy, month: Month) -> float:
        """The charges taken from an account. It is not a cash flow: SOP 03-1 sets it against `excess_benefit`."""
        return 0.0

    @formula
    def excess_benefit(plan, policy: Policy, month: Month) -> float:
        """The part of `death_benefit` that is paid only because of a guarantee."""
        return 0.0

    # Who leaves.

    @formula
    def mortality_rate(plan, policy: Policy, month: Month) -> float:
        """The chance of dying in the month."""
        return month.base_mortality_rate

    @formula
    def lapse_rate(plan, policy: Policy, month: Month) -> float:
        """The chance that a policy which survives the month leaves at its end."""
        return month.base_lapse_rate if plan.lapses else 0.0

    @formula
    def runs_out(plan, policy: Policy, month: Month) -> bool:
        """Whether cover stops at the start of this month, before its term and with nothing paid.

        The policy's formulas may still be worked out for later months, so keep its states within their range.
        """
        return plan.has_expired(policy, month)

    @formula
    def has_expired(plan, policy: Policy, month: Month) -> bool:
        """Whether a date of its own has ended its cover, so that it is no longer in the in-force file."""
        return False

    # Reserves at the start of the month, before its payments.

    @formula
    def basic_reserve(plan, policy: Policy, month: Month) -> float:
        """The reserve by the product's statutory method. Every product must define it."""
        raise NotImplementedError

    @formula
    def deficiency_reserve(plan, policy: Policy, month: Month) -> float:
        """The addition for gross premiums that are below the valuation net premiums."""
        return 0.0

    @formula
    def deferred_premium(plan, policy: Policy, month: Month) -> float:
        """Net premiums that the basic reserve counts as paid, though they are not yet due."""
        return 0.0

    @formula
    def reserve_before_reinsurance(plan, policy: Policy, month: Month) -> float:
        """Net of deferred premiums, and at least the cash value."""
        reserve = plan.basic_reserve(policy, month) + plan.deficiency_reserve(policy, month)
        reserve += plan.supplementary_reserve(policy, month)
        return max(reserve - plan.deferred_premium(policy, month), plan.reserve_floor(policy, month))

    @formula
    def reserve_floor(plan, policy: Policy, month: Month) -> float:
        """The least that the reserve may be, net of deferred premiums."""
        return plan.cash_value(policy, month)

    @formula
    def undeductible_reserve(plan, policy: Policy, month: Month) -> float:
        """The part of the basic reserve that the tax method leaves out."""
        return 0.0

    @formula
    def gross_reserve(plan, policy: Policy, month: Month) -> float:
        """As Exhibit 5 has it: before reinsurance and deferred premiums."""
        return plan.reserve_before_reinsurance(policy, month) + plan.deferred_premium(policy, month)

    @formula
    def statutory_reserve(plan, policy: Policy, month: Month) -> float:
        return plan.reserve_before_reinsurance(policy, month) - plan.ceded_reserve(policy, month)

    @formula
    def tax_reserve(plan, policy: Policy, month: Month) -> float:
        basic = plan.basic_reserve(policy, month) - plan.undeductible_reserve(policy, month)
        before_reinsurance = tax.tax_reserve(
            basic=basic + plan.supplementary_reserve(policy, month),
            deferred_premiums=plan.deferred_premium(policy, month),
            cash_value=plan.cash_value(policy, month),
            statutory=plan.reserve_before_reinsurance(policy, month),
            share=plan.taxed_share,
        )
        credit = plan.taxed_share * plan.ceded_reserve(policy, month)
        return max(min(before_reinsurance - credit, plan.statutory_reserve(policy, month)), 0.0)

    @formula
    def claim_pending(plan, policy: Policy, month: Month) -> float:
        return plan.death_benefit(policy, month) if plan.is_claim_pending(policy) else 0.0

    @formula
    def reinsurance_recoverable(plan, policy: Policy, month: Month) -> float:
        return -plan.reinsurance_recovery(policy, month) if plan.is_claim_pending(policy) else 0.0

    @formula
    def other_balances(plan, policy: Policy, month: Month) -> float:
        """What the company owes on the policy beyond its reserve, less what it is owed."""
        owes = plan.claim_pending(policy, month) + plan.accumulations(policy, month)
        is_owed = plan.loan(policy, month) + plan.reinsurance_recoverable(policy, month)
        return owes + plan.advance_premiums(policy, month) - is_owed

    @formula
    def death_benefit_at_maturity(plan, policy: Policy, month: Month) -> float:
        """For the amount at risk on the day that cover ends. By then an account puts nothing more at risk."""
        return plan.maturity_payment(policy, month) if plan.has_account else plan.death_benefit(policy, month)

    # What the product declares.

    @classmethod
    def declared(cls, kind: type[Declaration]) -> dict[str, Declaration]:
        """The product's declarations of one kind, such as `State`, by name."""
        return _declared(cls, kind)  # type: ignore[arg-type]

    @property
    def states(self) -> dict[str, State]:
        """The states that all this plan's policies have. See `InForce.states` for the optional ones too."""
        declared = self.declared(State).items()
        return {name: each for name, each in declared if (getattr(self, each.when) if each.when else not each.optional)}

    @property
    def has_account(self) -> bool:
        return "account_value" in self.states


def dynamic_lapse_rate(month: Month, credited_rate: float) -> float:
    """The base rate, plus the sensitivity times what the policy earns below a new one; at least half the base."""
    extra = month.lapse_sensitivity * (month.competing_rate - credited_rate)
    return min(max(month.base_lapse_rate + extra, month.base_lapse_rate / 2), 1.0)


@cache
def _declared(product: type, kind: type) -> dict[str, Any]:
    members = {name: each for base in reversed(product.__mro__) for name, each in vars(base).items()}
    return {name: each for name, each in members.items() if isinstance(each, kind)}
