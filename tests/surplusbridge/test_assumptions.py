import pytest

from surplusbridge.assumptions import overrides
from surplusbridge.errors import InputError

BASE = {"tax": {"rate": 0.21}, "appraisal": {"cost_of_capital": 0.09}}


@pytest.mark.parametrize(
    ("raw", "said"),
    [
        ({"tax": {"rate": 21}}, "key tax.rate, value '21': Rates are decimals: write 0.21 for 21%"),
        ({"tax": {"rate": "0.21"}}, "key tax.rate"),
        ({"investment": {"spred": 0.01}}, "The nearest is 'investment.spread'"),
        ({"reserve": {"tax_interest": 0.01}}, "The nearest is 'reserves.tax_interest'"),
        ({"reserves": {"statutory_interest": [0.03, 4]}}, "write 0.04 for 4%"),
        ({"investment": {"spread": float("nan")}}, "finite"),
        ({"blocks": {"a": {"tax": {"rate": 35}}}}, "key blocks.a.tax.rate"),
        ({"appraisal": {"cost_of_capital": 0.09, "cost_of_capital_spread": 0.05}}, "exactly one"),
    ],
)
def test_refusals_name_the_key(raw, said):
    with pytest.raises(InputError, match=said):
        overrides.build({**BASE, **raw}, "assumptions.toml")


def test_an_override_of_one_cost_of_capital_clears_the_other():
    built = overrides.build({**BASE, "blocks": {"a": {"appraisal": {"cost_of_capital_spread": 0.05}}}}, "file")
    assert (built.for_block("a").appraisal.cost_of_capital, built.for_block("b").appraisal.cost_of_capital) == (
        None,
        0.09,
    )


def test_settings_are_toml_values_or_bare_text():
    built = overrides.build(BASE, "file", ["timing.premiums=start", "blocks.a.reserves.tax_interest=[0.03, 0.04]"])
    assert built.for_block("a").timing.premiums == "start"
    assert built.for_block("a").reserves.tax_interest == (0.03, 0.04)


def test_a_step_cannot_read_a_section_that_it_did_not_declare():
    with pytest.raises(AttributeError):
        _ = overrides.build(BASE, "file").only(["tax"]).company.investment


def test_model_points_is_another_name_for_cells_at_every_level():
    raw = {"projection": {"cells": 5}, "blocks": {"a": {"plans": {"T": {"projection": {"scenario_model_points": 7}}}}}}
    built = overrides.build(BASE | raw, "file", ["projection.model_points=9"])
    assert (built.company.projection.cells, built.for_block("a").estimate("T").projection.scenario_cells) == (9, 7)
    with pytest.raises(InputError, match="another name for cells"):
        overrides.build(BASE | {"projection": {"cells": 5, "model_points": 5}}, "file")
