"""e to a power, in plain arithmetic. The C library's would be called once for each lane."""

import math
import operator
from functools import partial
from typing import Any

from surplusbridge.compiled.instructions import REAL, WHOLE, Code, Value

#: log 2 in two parts. The first has so few bits that its whole multiples are exact.
LOG_2 = (0.693359375, -2.1219444005469057e-4)
TERMS = 14  # of the series, whose next is under 1e-17 for powers within half of log 2
LEAST, GREATEST = -708.0, 709.0  # beyond these powers the result is taken as 0, or as infinite
EXPONENT_BIAS, FRACTION_BITS = 1023, 52


def exponential(code: Code, power: Any) -> Any:
    """2 to a whole power, times the series for the rest. It is within two last bits of `math.exp`."""
    if not isinstance(power, Value):
        return math.exp(power)
    add, times = partial(code.arithmetic, operator.add), partial(code.arithmetic, operator.mul)
    twos = code.function("rint", times(power, 1 / math.log(2)))
    rest = add(add(power, times(twos, -LOG_2[0])), times(twos, -LOG_2[1]))
    series = 0.0
    for term in reversed(range(TERMS)):
        series = add(times(series, rest), 1 / math.factorial(term))
    bits = code.pair("shl", code.pair("add", code.whole(twos), EXPONENT_BIAS, WHOLE), FRACTION_BITS, WHOLE)
    scale = code.result(f"bitcast {code.typed(bits)} to {code.type(REAL, power.varying)}", REAL, power.varying)
    result = code.select(code.compare(operator.lt, power, LEAST), 0.0, times(series, scale))
    return code.select(code.compare(operator.gt, power, GREATEST), math.inf, result)
