"""The decorator for compiled functions, and their call into a device's kernel."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import types
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

# Numba's own annotations leave out some options, and how an intrinsic is called.
_njit: Any = numba.njit
_intrinsic: Any = intrinsic


@cache
def cache_folder() -> Path:
    """One folder per version of these sources: Numba itself only notices a change in a function's own file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    home = (
        os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()
    )
    return Path(home, "spicebridge", hashlib.sha256(sources).hexdigest()[:12])


class _HealingCache(FunctionCache):
    """A full disk or a crash may leave a file cut short. The function is then compiled and saved afresh."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling raises every kind
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


def compiled(function: Callable[..., Any]) -> Any:
    """For a function that Python calls."""
    dispatcher = _dispatcher(function)
    config: Any = numba.config
    before = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(cache_folder())
        dispatcher._cache = _HealingCache(function)
    except RuntimeError:
        pass  # nowhere to write: compile on each start
    finally:
        config.CACHE_DIR = before
    return dispatcher


def internal(function: Callable[..., Any]) -> Any:
    """For a function that only compiled code calls. It is inlined, since a call would copy its tuples of arrays."""
    return _dispatcher(function, no_cpython_wrapper=True, forceinline=True)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    # Without reference counting, passing a tuple of arrays costs nothing.
    return _njit(function, _nrt=False, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)


@_intrinsic
def call_kernel(_context: Any, address: Any, count: Any, pointers: Any, time: Any, limiting: Any) -> Any:
    """Call the `evaluate` function of `machine_code` at `address`, with a tuple of addresses as its arrays."""

    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address, count, packed, time, limiting = arguments
        word, pointer = ir.IntType(64), ir.IntType(8).as_pointer()
        arrays = [builder.inttoptr(builder.extract_value(packed, k), pointer) for k in range(len(pointers))]
        kind = ir.FunctionType(word, [word, *[pointer] * len(arrays), ir.DoubleType(), word])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), [count, *arrays, time, limiting])

    return types.int64(types.int64, types.int64, pointers, types.float64, types.int64), generate
