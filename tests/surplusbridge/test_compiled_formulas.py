"""A user's formula gives what Python gives, or is refused at its line."""

import math
import random
from types import SimpleNamespace

import numpy as np
import pytest

from surplusbridge.compiled.kernel import Kernel
from surplusbridge.compiled.lanes import as_text, beforehand, lane
from surplusbridge.compiled.translation import KernelError

TABLE = (1.0, 2.5, 4.0)
AMOUNTS, COUNTS = (1.0, 0.1, -7.5, 0.0, 3.0, math.nan), (-7, -1, 0, 1, 2, 5)


@beforehand
def text_at(position):
    return as_text(position, ("b", "a"))


def in_lanes(given, out):
    at = lane()
    out.results[at] = given.formula(given.amounts[at], given.counts[at], given.table, text_at(at))


def formula_of(body):
    """A method with these lines, which start on line 2 of its file."""
    source = "def formula(self, x, n, table, text):\n" + "".join(f"    {line}\n" for line in body.splitlines())
    names = {"__name__": "users_own", "__source__": source, "math": math, "rate": 9.0}
    exec(compile(source, "own.py", "exec"), names)
    return names["formula"]


def compiled(formula, lanes):
    kernel, given = Kernel(in_lanes, lanes), type("Given", (), {"formula": formula, "table": TABLE})()

    def run(pairs):
        given.amounts, given.counts = (np.array(each) for each in zip(*pairs, strict=True))
        kernel(given, out := SimpleNamespace(results=np.zeros(lanes)))
        return out.results

    return run


def in_python(formula, x, n):
    """None where Python stops."""
    try:
        return float(formula(None, x, n, dict(enumerate(TABLE)), None))
    except (ArithmeticError, ValueError, KeyError, TypeError):
        return None


def assert_agrees(body, lanes):
    formula, luck = formula_of(body), random.Random(0)
    run, pairs = compiled(formula, lanes), [(x, n) for x in AMOUNTS for n in COUNTS]
    expected = {pair: in_python(formula, *pair) for pair in pairs}
    sound = [pair for pair in pairs if expected[pair] is not None]
    for pair in pairs:
        some = [pair, *luck.choices(sound or [pair], k=lanes - 1)]
        if expected[pair] is None:
            with pytest.raises(KernelError) as raised:
                run(some)
            assert raised.value.frames[-1][0] == "own.py", body
        else:
            np.testing.assert_allclose(run(some), [expected[each] for each in some], rtol=1e-15, err_msg=body)


@pytest.mark.parametrize(
    "body",
    [
        "return x // 0.1 + 1000 * (x % 0.1) + x % -2",
        "return min(x / n, 5) + 7 // (n - 1) + 7 % (n + 1)",
        "return 0 < n < 10 / n and x != 0 and 1 / x",
        "return max(0, math.sqrt(x)) + max(0, math.log(n + 1))",
        "return min(1, x**n) + (n < 0 or n**2) + 0 * x",
        "return table[n] if n != 5 else int(x)",
        "total = 1\nfor each in range(8 * n):\n    total *= 1 if n < 5 and x else 2\nreturn total",
        "return round(x) + round(n / 2) + round(x / 7, 2) + round(n * 37.0, -1)",
        'print(f"{x:.2f}")\nreturn "ab" in "cabin"',
    ],
)
def test_a_formula_gives_python_s_result_or_stops_where_python_does(body):
    assert_agrees(body, lanes=4)


def expression(luck, depth):
    if not depth:
        return luck.choice(["x", "n", "x", "n", "(n - 2)", "(x * 0.3)"])
    forms = [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "//", "%", "and", "or")]
    forms += ["min({}, {})", "max({}, {})", "abs({})", "int({})", "math.ceil({})", "({} if {} < {} <= 2 else -3)"]
    return luck.choice(forms).format(*(expression(luck, depth - 1) for _ in range(3)))


@pytest.mark.parametrize("lanes", [1, 4])
def test_random_formulas_agree_with_python(lanes):
    luck = random.Random(lanes)
    for _ in range(8):
        first, second = expression(luck, 2), expression(luck, 2)
        assert_agrees(f"for each in range(n):\n    x = {first}\nif x > 1:\n    return n\nreturn {second}", lanes)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("return sum(table)", "cannot be gone through"),
        ("return (x > 0) + (n > 0)", "Put one of them in int"),
        ("return (x, n) == (1, 2)", "Only single numbers"),
        ("return (x > 0) is True", "Use =="),
        ('return text < "b"', "only be compared with its choices"),
        ("return 1 if text else 0", "neither true nor false"),
        ("return n * 10**15 * 10**5", "too large"),
        ("for each in range(x): pass", "needs whole numbers"),
        ("for each in range(n): return each", "inside a loop"),
        ("if n: rate = 2.0\nreturn rate", "may have no value"),
    ],
)
def test_what_would_differ_from_python_is_refused_at_its_line(line, message):
    with pytest.raises(KernelError, match=message) as raised:
        compiled(formula_of(line), lanes=4)([(1.0, 2)] * 4)
    assert raised.value.frames[-1] == ("own.py", 1 + len(line.splitlines()))
