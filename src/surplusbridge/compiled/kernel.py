"""Turns a translated function into machine code, keeps that for later runs, and calls it."""

import ctypes
import hashlib
import logging
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from surplusbridge.compiled.arguments import Reads, Recorder, StandIn
from surplusbridge.compiled.instructions import Code, Frames
from surplusbridge.compiled.lanes import WRITING
from surplusbridge.compiled.translation import KernelError, Translator

_COMPILING = threading.Lock()  # LLVM's context is not safe to share between threads
DIGEST_BYTES = 32


@dataclass(frozen=True)
class _Variant:
    """The machine code for one combination of flags and types."""

    inputs: Reads
    outputs: Reads
    order: Any  # for each of the machine code's arguments, which of the words that those give
    checks: list[tuple[str, Frames]]
    run: Callable[[int], int]

    def arguments(self, inputs: Any, outputs: Any) -> tuple[Any, Any] | None:
        """With what they point into. None if it was compiled for others."""
        if (given := self.inputs.words(inputs)) is None or (written := self.outputs.words(outputs)) is None:
            return None
        return np.array(given[0] + written[0], np.int64)[self.order], (given, written)


class Kernel:
    """A function `(inputs, outputs)` that writes to the arrays of `outputs`. It runs without the GIL."""

    def __init__(self, function: Callable[[Any, Any], None], lanes: int) -> None:
        self.function, self.lanes = function, lanes
        self._variants: list[_Variant] = []
        self._binding = threading.Lock()  # so that threads do not each compile it, or each work out a lazy table

    def __call__(self, inputs: Any, outputs: Any) -> None:
        with self._binding:
            variant, (arguments, _kept_alive) = self._bound(inputs, outputs)
        if failed := variant.run(arguments.ctypes.data):
            raise KernelError(*variant.checks[failed - 1])

    def _bound(self, inputs: Any, outputs: Any) -> tuple[_Variant, tuple[Any, Any]]:
        for position, variant in enumerate(self._variants):
            if (arguments := variant.arguments(inputs, outputs)) is not None:
                self._variants.insert(0, self._variants.pop(position))  # it is likely to be wanted next
                return variant, arguments
        self._variants.insert(0, variant := self._compiled((inputs, outputs)))
        arguments = variant.arguments(inputs, outputs)
        assert arguments is not None
        return variant, arguments

    def _compiled(self, arguments: tuple[Any, Any]) -> _Variant:
        code, reads = Code(self.lanes), (Reads(), Reads())
        recorder, writing = Recorder(code), WRITING.set(code)
        stand_ins = [StandIn(recorder, arguments[each], reads[each], writable=each == 1) for each in range(2)]
        try:
            Translator(code, trusted=self.function.__module__).call(self.function, stand_ins, {})
        except Exception as error:
            raise KernelError(str(error), tuple(code.frames)) from error
        finally:
            WRITING.reset(writing)
        order = np.argsort(reads[0].all_slots() + reads[1].all_slots())
        with _COMPILING:
            return _Variant(*reads, order, code.checks, _machine_code(code.text()))


@cache
def _machine_code(text: str) -> Callable[[int], int]:
    """The file is named for the instructions and the processor, so an edit to any formula gives another."""
    from llvmlite import binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    processor, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_default_triple().create_target_machine(processor, features, opt=2, jit=True)
    name = hashlib.sha256(repr((text, machine.triple, processor, features, llvm.llvm_version_info)).encode())
    path = cache_folder() / f"{name.hexdigest()[:32]}.o"
    if (compiled := _kept(path)) is None:
        module = llvm.parse_assembly(text)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
        passes = llvm.create_pass_builder(machine, tuning)
        passes.getModulePassManager().run(module, passes)
        _keep(path, compiled := machine.emit_object(module))
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(compiled))
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(engine.get_function_address("kernel"))
    function.engine = engine  # type: ignore[attr-defined]  # it owns the memory that the code is in
    return function


def cache_folder() -> Path:
    """`NUMBA_CACHE_DIR` is the name that earlier releases documented."""
    names = ("SURPLUS_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")
    home = next(filter(None, map(os.environ.get, names)), os.path.expanduser("~/.cache"))  # noqa: PTH111
    return Path(home, "surplusbridge", "kernels")


def _kept(path: Path) -> bytes | None:
    """None unless the file is there and whole."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, compiled = content[:DIGEST_BYTES], content[DIGEST_BYTES:]
    return compiled if hashlib.sha256(compiled).digest() == digest else None


def _keep(path: Path, compiled: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(compiled).digest() + compiled)
    except OSError:
        _warn_once(path.parent)


@cache
def _warn_once(folder: Path) -> None:
    message = "Warning: %s cannot be written, so each run compiles afresh. Set SURPLUS_CACHE_DIR to another folder."
    logging.getLogger(__name__).warning(message, folder)
