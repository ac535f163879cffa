"""Finds or makes the machine code that suits a function's arguments, and calls it."""

import pickle
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, reduce
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from surplusbridge.compiled import machine_code
from surplusbridge.compiled.arguments import Reads, Recorder, StandIn
from surplusbridge.compiled.files import cache_folder, keep, kept, short_hash
from surplusbridge.compiled.instructions import Code, Frames
from surplusbridge.compiled.lanes import WRITING
from surplusbridge.compiled.translation import KernelError, Translator
from surplusbridge.version import code_hash


@dataclass(frozen=True)
class _Variant:
    """A function's translation for one combination of flags and types."""

    inputs: Reads
    outputs: Reads
    order: Any  # for each of the machine code's arguments, which of the words that those give
    checks: list[tuple[str, Frames]]
    text_hash: str  # of its instructions
    inlined: dict[tuple[str, str], str]  # a hash of each function's code, by its module and name

    def arguments(self, inputs: Any, outputs: Any) -> tuple[Any, Any] | None:
        """With what they point into. None if it was translated for others."""
        if (given := self.inputs.words(inputs)) is None or (written := self.outputs.words(outputs)) is None:
            return None
        return np.array(given[0] + written[0], np.int64)[self.order], (given, written)

    @property
    def is_current(self) -> bool:
        """False if the running program has replaced one of its functions."""
        return all(_hash_of(_code_named(*name)) == code for name, code in self.inlined.items())


class Kernel:
    """A function `(inputs, outputs)` that writes to the arrays of `outputs`. It runs without the GIL.

    Machine code is kept for later runs. So are the translations of one that is `kept_as` some name, which must depend
    on nothing outside this package.
    """

    def __init__(self, function: Callable[[Any, Any], None], lanes: int, *, kept_as: str | None = None) -> None:
        self.function, self.lanes, self._kept_as = function, lanes, kept_as
        self._variants: list[tuple[_Variant, machine_code.MachineCode]] = []
        self._binding = threading.Lock()  # so that threads do not each compile it, or each work out a lazy table

    def __call__(self, inputs: Any, outputs: Any) -> None:
        with self._binding:
            variant, run, (arguments, _kept_alive) = self._bound(inputs, outputs)
        if failed := run(arguments.ctypes.data):
            raise KernelError(*variant.checks[failed - 1])

    def _bound(self, inputs: Any, outputs: Any) -> tuple[_Variant, machine_code.MachineCode, tuple[Any, Any]]:
        for position, (variant, run) in enumerate(self._variants):
            if (arguments := variant.arguments(inputs, outputs)) is not None:
                self._variants.insert(0, self._variants.pop(position))  # it is likely to be wanted next
                return variant, run, arguments
        variant, run = self._from_earlier_run(inputs, outputs) or self._translated(inputs, outputs)
        self._variants.insert(0, (variant, run))
        arguments = variant.arguments(inputs, outputs)
        assert arguments is not None
        return variant, run, arguments

    def _from_earlier_run(self, inputs: Any, outputs: Any) -> tuple[_Variant, machine_code.MachineCode] | None:
        for path in sorted(self._folder.glob("*.variant")) if self._kept_as else ():
            variant = _unpickled(content) if (content := kept(path)) else None
            if variant and variant.arguments(inputs, outputs) and variant.is_current:
                run = machine_code.compiled_before(variant.text_hash)
                return run and (variant, run)
        return None

    def _translated(self, inputs: Any, outputs: Any) -> tuple[_Variant, machine_code.MachineCode]:
        code, read, written = Code(self.lanes), Reads(), Reads()
        recorder, translator = Recorder(code), Translator(code, trusted=self.function.__module__)
        stand_ins = [
            StandIn(recorder, inputs, read, writable=False),
            StandIn(recorder, outputs, written, writable=True),
        ]
        writing = WRITING.set(code)
        try:
            translator.call(self.function, stand_ins, {})
        except Exception as error:
            raise KernelError(str(error), tuple(code.frames)) from error
        finally:
            WRITING.reset(writing)
        text, order = code.text(), np.argsort(read.all_slots() + written.all_slots())
        inlined = {(each.__module__, each.__qualname__): _hash_of(each.__code__) for each in translator.inlined}
        variant = _Variant(read, written, order, code.checks, short_hash(text), inlined)
        if self._kept_as and all(module.startswith("surplusbridge.") for module, _ in inlined):
            content = pickle.dumps(variant)
            keep(self._folder / f"{short_hash(content)}.variant", content)
        return variant, machine_code.compiled(text)

    @property
    def _folder(self) -> Path:
        return cache_folder() / short_hash(code_hash(), sys.version) / f"{self._kept_as}-{self.lanes}"


@cache
def _unpickled(content: bytes) -> _Variant | None:
    """None if it names a class that this program does not have."""
    with suppress(AttributeError, ImportError):
        variant: _Variant = pickle.loads(content)
        return variant
    return None


def _code_named(module: str, name: str) -> CodeType | None:
    """That of a function, or of the function that a declaration holds."""
    named = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module))
    return getattr(getattr(named, "function", named), "__code__", None)


def _hash_of(code: CodeType | None) -> str:
    if code is None:
        return ""
    constants = [_hash_of(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return short_hash(code.co_code, code.co_names, constants)
