import math
from types import SimpleNamespace

import numpy as np
import pytest

import policies
from surplusbridge.compiled.kernel import Kernel
from surplusbridge.compiled.lanes import lane
from surplusbridge.compiled.translation import Translator
from surplusbridge.tasks.liabilities import outputs, running
from surplusbridge.tasks.liabilities.preparation import prepare
from surplusbridge.tasks.liabilities.projection import basis_for, project


def doubled(given, out):
    out.amounts[0] = 2 * given.amount


def test_a_kernel_compiles_where_its_cache_cannot_be_written(tmp_path, monkeypatch, caplog):
    (tmp_path / "home").write_text("A file, so that not even root can make a folder in it.")
    monkeypatch.setenv("SURPLUS_CACHE_DIR", str(tmp_path / "home"))
    out = SimpleNamespace(amounts=np.zeros(1))
    Kernel(doubled, lanes=1)(SimpleNamespace(amount=21.0), out)
    assert out.amounts[0] == 42
    assert "SURPLUS_CACHE_DIR" in caplog.text


def collatz(amount, count):
    """A loop whose length, and whose branches, differ between lanes."""
    steps = 0
    while count > 1:
        count = count // 2 if count % 2 == 0 else 3 * count + 1
        steps += 1
    return steps + amount


def early_returns(amount, count):
    if amount < -1 or count in (2, 3):
        return -amount
    if 0 < count <= 5 and not amount > 2:
        return abs(amount) ** 1.5
    return min(amount, count, 3) + max(amount, -0.5)


def rounding(amount, count):
    return count // 3 + count % 4 + 7 // (abs(count) + 1) + amount % 1.5 + int(amount) + math.floor(amount)


def counted(amount, count):
    total = 0
    for each in range(count, -2, -2):
        if each != 4:
            total += each * amount
    return total + math.exp(amount) + (count or 7)


def each_in_its_lane(given, out):
    for start in range(0, len(given.amounts), 4):
        at = start + lane()
        out.results[at] = given.formula(given.amounts[at], given.counts[at])


@pytest.mark.parametrize("formula", [collatz, early_returns, rounding, counted])
def test_each_lane_gives_what_python_gives(formula):
    luck = np.random.default_rng(1)
    amounts, counts = luck.normal(0, 3, 400), luck.integers(-9, 12, 400)
    given = type("Given", (), {"formula": calling(formula), "amounts": amounts, "counts": counts})
    out = SimpleNamespace(results=np.zeros(400))
    Kernel(each_in_its_lane, lanes=4)(given(), out)
    expected = [formula(float(amount), int(count)) for amount, count in zip(amounts, counts, strict=True)]
    np.testing.assert_allclose(out.results, expected, rtol=1e-14, atol=1e-14)


def calling(formula):
    def method(self, amount, count):
        return formula(amount, count)

    return method


def test_a_damaged_file_in_the_cache_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("SURPLUS_CACHE_DIR", str(tmp_path))
    for _ in range(2):
        Kernel(doubled, lanes=1)(SimpleNamespace(amount=4), out := SimpleNamespace(amounts=np.zeros(1)))
        assert out.amounts[0] == 8
        (file,) = tmp_path.rglob("*.o")
        file.write_bytes(file.read_bytes()[:-40])


def test_a_later_run_translates_a_product_only_if_a_formula_has_been_replaced(tmp_path, monkeypatch):
    monkeypatch.setenv("SURPLUS_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(running, "_kernel", running._kernel.__wrapped__)  # as if each call were a new process
    prepared = prepare(policies.sample("term", 3), reserves=False)

    def claims():
        return project(prepared, basis_for(prepared, policies.economy(), 400)).values[:, outputs.DEATHS]

    first = claims()
    with monkeypatch.context() as patch:
        patch.setattr(Translator, "call", None)
        assert (claims() == first).all()
    monkeypatch.setattr(type(prepared.source.plan), "death_benefit", twice_the_face_amount)
    assert claims() == pytest.approx(2 * first)


def twice_the_face_amount(plan, policy, month):
    return 2 * policy.face_amount


def exponentials(given, out):
    for at in range(len(given.powers)):
        out.results[at] = math.exp(given.powers[at])


def test_the_packages_own_exponential_is_within_two_last_bits(monkeypatch):
    monkeypatch.setattr(exponentials, "__module__", "surplusbridge.test")
    luck = np.random.default_rng(2)
    powers = np.r_[luck.normal(0, 1, 5000), luck.uniform(-700, 700, 5000), 0, -np.inf, np.inf, np.nan]
    Kernel(exponentials, lanes=1)(SimpleNamespace(powers=powers), out := SimpleNamespace(results=0 * np.sign(powers)))
    np.testing.assert_array_max_ulp(out.results, np.array([math.exp(each) for each in powers]), maxulp=2)
