"""Has LLVM turn instructions into machine code for this processor, and loads it."""

import ctypes
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from surplusbridge.compiled.files import cache_folder, keep, kept, short_hash

#: Given the address of its arguments, it returns 0, or the number of the check that failed.
MachineCode = Callable[[int], int]
_COMPILING = threading.Lock()  # LLVM's context is not safe to share between threads


def compiled(text: str) -> MachineCode:
    if (function := compiled_before(short_hash(text))) is not None:
        return function
    with _COMPILING:
        keep(_path(short_hash(text)), content := _object_file(text))
        return _loaded(content)


def compiled_before(text_hash: str) -> MachineCode | None:
    with _COMPILING:
        return None if (content := kept(_path(text_hash))) is None else _loaded(content)


def _path(text_hash: str) -> Path:
    """The file is named for the instructions and the processor, so an edit to any formula gives another."""
    llvm = _llvm()
    processor = llvm.get_default_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return cache_folder() / f"{short_hash(text_hash, processor, llvm.llvm_version_info)}.o"


@cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def _machine() -> Any:
    llvm = _llvm()
    processor, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    return llvm.Target.from_default_triple().create_target_machine(processor, features, opt=2, jit=True)


def _object_file(text: str) -> bytes:
    llvm, machine = _llvm(), _machine()
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_unrolling = tuning.loop_vectorization = tuning.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


@cache
def _loaded(object_file: bytes) -> MachineCode:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(engine.get_function_address("kernel"))
    function.engine = engine  # type: ignore[attr-defined]  # it owns the memory that the code is in
    return function
