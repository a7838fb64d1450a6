"""The solver's object file: keeping it in the cache, and loading it. That needs only llvmlite."""

import contextlib
import ctypes
import os
import platform
import subprocess
import sys
from pathlib import Path
from typing import Any

from comk_tui.cache import digest, make_cache_folder
from comk_tui.errors import RunError
from comk_tui.files import write_whole
from comk_tui.methods.ode.core.course import Course
from comk_tui.methods.ode.native.layout import Packed
from comk_tui.model import evaluation, events
from comk_tui.process import compiling

ENTRY = "comk_advance"
# numba's convention: places for the result and for an exception, the arguments, and a status back.
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int32, *[ctypes.c_void_p] * 3, ctypes.c_int64)
_SEAL = len(digest())  # the file begins with a digest of the rest, since damaged code would crash


class CompiledSolver:
    """`advance` as machine code. It releases the GIL."""

    def __init__(self, code: bytes) -> None:
        import llvmlite.binding as llvm

        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self._advance = _SIGNATURE(self._engine.get_function_address(ENTRY))

    def __call__(self, course: Course, moves: int) -> int:
        packed, outcome, exception = Packed(course), ctypes.c_int64(), ctypes.c_void_p()
        if self._advance(ctypes.byref(outcome), ctypes.byref(exception), packed.memory, moves):
            raise RuntimeError("the compiled solver raised an exception")
        packed.write_back()
        return outcome.value


def target_machine() -> Any:
    """Any processor of this architecture, so that a cluster's nodes can share one cache."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    reloc = "static" if target.name.startswith("x86") else "default"  # as LLVM's JIT needs
    return target.create_target_machine(opt=2, reloc=reloc, codemodel="jitdefault", jit=True)


def cached_solver() -> CompiledSolver | None:
    """The one in the cache, if that has it whole."""
    with contextlib.suppress(OSError):
        content = path.read_bytes() if (path := _cache_file()) else b""
        if content[:_SEAL] == digest(content[_SEAL:]).encode():
            return CompiledSolver(content[_SEAL:])
    return None


def compile_solver() -> CompiledSolver:
    """Compile it, and keep it in the cache if that can be done."""
    command = [sys.executable, "-P", "-m", f"{__package__}.translation", SOURCES]
    # numba would optimise each function again for every caller. The whole is optimised once.
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    settings |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with compiling():
        done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        reason = lines[-1] if lines else f"exit code {done.returncode}"
        raise RunError(f"the solver of the rate equations could not be compiled: {reason}")
    if path := _cache_file():
        with contextlib.suppress(OSError):
            write_whole(path, digest(done.stdout).encode() + done.stdout)
    return CompiledSolver(done.stdout)


def _cache_file() -> Path | None:
    folder = make_cache_folder("solver")
    return folder and folder / f"{SOURCES}.bin"


def _digest_of_sources() -> str:
    import llvmlite

    method = Path(__file__).parent.parent
    files = [*sorted(method.glob("core/*.py")), *sorted(method.glob("native/*.py"))]
    files += [Path(evaluation.__file__), Path(events.__file__)]
    system = sys.platform, platform.machine(), llvmlite.__version__
    return digest(*(file.read_bytes() for file in files), *system)


SOURCES = _digest_of_sources()
