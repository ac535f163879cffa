"""What a kernel may call to deal with lanes. In plain Python there is one lane."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, TypeVar

from surplusbridge.compiled.instructions import Code, Value, is_exactly

Function = TypeVar("Function", bound=Callable[..., Any])
#: The code that this thread is writing, if it is translating a kernel.
WRITING: ContextVar[Code | None] = ContextVar("writing", default=None)


def beforehand(function: Function) -> Function:
    """Marks a function that is run, not translated, while a kernel is compiled. So is every class that is called.

    It may read attributes and look up arrays, but do no arithmetic on what it finds.
    """
    function.runs_beforehand = True  # type: ignore[attr-defined]
    return function


@beforehand
def lane() -> Any:
    """The lane's number, from 0."""
    code = WRITING.get()
    return 0 if code is None else code.lane()


@beforehand
def any_lane(flag: Any) -> Any:
    code = WRITING.get()
    return flag if code is None else code.any_lane(flag)


@beforehand
def greatest(whole: Any) -> Any:
    """The greatest of the lanes' whole numbers."""
    code = WRITING.get()
    return whole if code is None else code.greatest(whole)


@beforehand
def is_always_zero(number: Any) -> bool:
    """Whether it is known to be zero without running the kernel."""
    return is_exactly(number, 0)


def as_text(position: Any, choices: tuple[str, ...]) -> Any:
    """One of `choices`, which a kernel can compare with text. NaN is none of them."""
    if isinstance(position, Value):
        return replace(position, choices=choices)
    return None if math.isnan(position) else choices[int(position)]


class Bookmark:
    """A point in a kernel. What is later looked up `with bookmark.revisited()` is done there, outside inner loops."""

    def __init__(self) -> None:
        self._code = WRITING.get()
        if self._code is not None:
            self._place = self._code.within()
            self._code.write(self._place.lines)

    def revisited(self) -> AbstractContextManager[Any]:
        return nullcontext() if self._code is None else self._code.at(self._place)
