"""A place for the last result of some costly work, for an immutable object to hand to its callers."""

from collections.abc import Callable
from typing import Generic, TypeVar

Result = TypeVar("Result")


class LastResult(Generic[Result]):
    """Threads may share one: at worst, both do the work."""

    def __init__(self) -> None:
        self._last: Result | None = None

    def get(self, *, suits: Callable[[Result], bool], otherwise: Callable[[], Result]) -> Result:
        """The last result if it `suits` the caller, and otherwise a new one, which is then the last."""
        result = self._last
        if result is None or not suits(result):
            result = self._last = otherwise()
        return result
