"""The in-force file: the columns of every policy, and then those that the products declare."""

from collections.abc import Iterable
from dataclasses import replace

from surplusbridge.tasks.products.catalogue import columns_of, products
from surplusbridge.tasks.products.formulas import Column, State
from surplusbridge.tasks.products.status import TERMINATED
from surplusbridge.warehouse.inputs.spec import BLOCK_FIELD, LARGEST_AMOUNT, Field, InputSpec

POLICY_ID = Field("policy_id", "text", "The policy's id, unique in the company.")
#: The SQL condition for a row that is valued.
IS_IN_FORCE = f"status IS DISTINCT FROM '{TERMINATED}'"


def _size(name: str, comment: str, *, required: bool = False) -> Field:
    advice = "This may not be negative."
    return Field(name, "number", comment, "required" if required else "optional", (0, LARGEST_AMOUNT), advice=advice)


def field_of(declared: Column) -> Field:
    """The input column for a product's state or attribute."""
    return Field(
        declared.column,
        declared.kind,
        declared.comment,
        "optional",
        declared.bounds,
        declared.choices,
        declared.advice,
        declared.yields,
    )


POLICIES = InputSpec(
    "policies",
    "The policies in force at the valuation date. Amounts are for one policy, in the book's currency.",
    (
        POLICY_ID,
        BLOCK_FIELD,
        Field("plan", "text", "Its table in plans.toml."),
        Field("issue_date", "date", "The date of issue."),
        Field("issue_age", "integer", "Age nearest birthday at issue.", bounds=(0, 130), advice="Check the age."),
        Field("sex", "text", "`m` or `f`.", choices=("m", "f")),
        Field("smoker", "text", "`n`, `s`, or `u` where it is not known.", choices=("n", "s", "u")),
        _size("face_amount", "The death benefit; an immediate annuity's yearly income; a deposit.", required=True),
        _size("annual_premium", "The yearly premium, before the plan's premium scale.", required=True),
        _size("policy_count", "How many policies the row stands for; 1 where empty."),
        *map(field_of, columns_of(products()).values()),
    ),
    key=("policy_id",),
    open_ended=True,
)


def own_fields(declared: Iterable[Column]) -> tuple[Field, ...]:
    """The input columns that a book's own products add. A state is money unless it says otherwise."""
    ours = {field.name for field in POLICIES.fields}
    return tuple(
        replace(field_of(each), comment="In the book's currency.")
        if isinstance(each, State) and each.is_amount
        else field_of(each)
        for each in declared
        if each.column not in ours
    )
