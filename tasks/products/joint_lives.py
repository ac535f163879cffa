"""An immediate annuity's second life, and who is being paid after a death."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, TypeVar

import numpy as np

from surplusbridge.assumptions.policies import Share
from surplusbridge.tasks.arrays import Array, Indices, Mask
from surplusbridge.tasks.liabilities.policies import AGES, Cohorts, Policies
from surplusbridge.tasks.products.annuity import AnnuityPlan
from surplusbridge.tasks.products.cohorts import CohortTables
from surplusbridge.tasks.products.formulas import Attribute, table
from surplusbridge.tasks.products.status import Remark

Lives = TypeVar("Lives", Policies, Cohorts)
PAYEES = ("annuitant", "survivor", "surviving_annuitant", "beneficiary")
JOINT_COLUMNS = ("joint_issue_age", "joint_sex", "survivor_share")


def paid_to(lives: Policies | Cohorts, payee: str) -> Mask:
    return np.asarray(lives.filled("payee", PAYEES.index("annuitant")) == PAYEES.index(payee))


def with_joint_life(lives: Lives, which: Mask) -> Lives:
    """With the joint annuitant's age and sex in place of the annuitant's. The smoker status stays."""
    age: Indices = lives.filled("joint_issue_age", 0).astype(np.int64)
    risk_class = 3 * lives.filled("joint_sex", 0).astype(np.int64) + lives.risk_class % 3
    return replace(
        lives, issue_age=np.where(which, age, lives.issue_age), risk_class=np.where(which, risk_class, lives.risk_class)
    )


class JointLives(AnnuityPlan):
    #: The share of the income that goes on to a joint annuitant, for policies that have no share of their own.
    survivor_share: Share | None = None
    #: Whether the income falls to that share only when the annuitant dies, or whichever of the two dies first.
    reduces_on: Literal["annuitant_death", "first_death"] = "annuitant_death"

    payee = Attribute(
        "Who is paid an annuity: `annuitant` where empty; `survivor` after the annuitant's death; `surviving_annuitant`"
        " after the joint annuitant's; or `beneficiary`, when only payments certain are left.",
        kind="text",
        choices=PAYEES,
        default="annuitant",
        by_cohort=True,
        yields=True,
    )
    joint_issue_age = Attribute(
        "The joint annuitant's age nearest birthday at issue.",
        kind="integer",
        bounds=(0, AGES - 1),
        advice="Check the age.",
        by_cohort=True,
        yields=True,
    )
    joint_birth_date = Attribute("Gives `joint_issue_age`, where the file has none.", kind="date", yields=True)
    joint_sex = Attribute("`m` or `f`.", kind="text", choices=("m", "f"), by_cohort=True, yields=True)
    own_survivor_share = Attribute(
        "The share of `face_amount` that a survivor is paid; the plan's where empty. A decimal.",
        bounds=(0, 1),
        advice="Shares are decimals: write 0.5 for 50%.",
        column="survivor_share",
        by_cohort=True,
        yields=True,
    )

    @table
    def holder_share(plan, cohorts: CohortTables) -> Array:
        """The share of the income that lasts for the holder's life, whatever becomes of anyone else."""
        lives = cohorts.lives
        is_reduced = paid_to(lives, "survivor") | (plan.is_joint(lives) & (plan.reduces_on == "first_death"))
        return np.where(is_reduced, plan.shares(lives), 1.0) * ~paid_to(lives, "beneficiary")

    def shares(self, lives: Policies | Cohorts) -> Array:
        """The survivor's share, or NaN."""
        return lives.filled("survivor_share", np.nan if self.survivor_share is None else self.survivor_share)

    def is_joint(self, lives: Policies | Cohorts) -> Mask:
        """Which were sold on two lives, and have all that is needed to value the second."""
        age, sex = lives.filled("joint_issue_age", np.nan), lives.filled("joint_sex", np.nan)
        return np.asarray(~np.isnan(age + sex + self.shares(lives)))

    def holders(self, policies: Policies) -> Policies:
        if "payee" not in policies.columns:
            return policies
        payee = np.where(self.has_unusable_payee(policies), np.nan, policies.columns["payee"])
        policies = replace(policies, columns=policies.columns | {"payee": payee})
        return with_joint_life(policies, paid_to(policies, "survivor"))

    def has_unusable_payee(self, policies: Policies) -> Mask:
        """Which lack what their `payee` needs. The column may be a book's own, with another meaning."""
        return (paid_to(policies, "survivor") | paid_to(policies, "surviving_annuitant")) & ~self.is_joint(policies)

    def own_mortality(self, standard: Array, cohorts: Cohorts) -> Array:
        """A beneficiary's payments depend on no one's life."""
        return super().own_mortality(standard, cohorts) * ~paid_to(cohorts, "beneficiary")[:, None]

    def warnings(self, policies: Policies) -> Iterator[Remark]:
        yield from super().warnings(policies)
        if self.life_contingent and "payee" in policies.columns:
            message = (
                "has a payee that is not used, so it is paid in full for the annuitant's life. A survivor needs all of "
                f"{', '.join(JOINT_COLUMNS)}, and a beneficiary needs certain_months."
            )
            yield Remark(self.has_unusable_payee(policies), "payee", message)
        for column in (each for each in JOINT_COLUMNS if self.life_contingent and each in policies.columns):
            given = policies.columns[column] >= 0 if column == "joint_sex" else policies.columns[column] > 0
            message = f"has a {column}, but is valued on one life. Give all of {', '.join(JOINT_COLUMNS)}."
            yield Remark(given & ~self.is_joint(policies), column, message)
