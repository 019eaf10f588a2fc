"""Half of a small fit's time goes into loading libraries. These settings trim that, in our own process only."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FITS = ("fit", "read", "demo")
_STATISTICS = "scipy.stats"
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def tune_process(arguments: Sequence[str]) -> None:
    """Call before anything heavy is imported."""
    atexit.register(gc.freeze)  # spares the last collections, of memory that the system takes back anyway
    if arguments and arguments[0] in _FITS:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a fit's matrices are too small to share out
        sys.meta_path.insert(0, _LightLmfit())


class _LightLmfit(Loader):
    """lmfit loads pandas wherever it is installed, and SciPy's statistics, for features that we never use."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name == "pandas" and _lmfit_is_loading():
            raise ModuleNotFoundError(name=name)
        return (
            ModuleSpec(name, self, is_package=True) if name == _STATISTICS and _lmfit_is_loading() else None
        )

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _statistic


def _lmfit_is_loading() -> bool:
    return "lmfit" in sys.modules and not hasattr(sys.modules["lmfit"], "Model")


def _statistic(name: str) -> Any:
    """The real module takes the place of its stand-in when something of it is first used."""
    if name.startswith("__"):
        raise AttributeError(name)
    if _lmfit_is_loading():
        return _Distribution(name)
    if vars(sys.modules[_STATISTICS]).get("__getattr__") is _statistic:
        del sys.modules[_STATISTICS]
    return getattr(import_module(_STATISTICS), name)


class _Distribution:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, method: str) -> Any:
        if method.startswith("_"):
            raise AttributeError(method)
        return getattr(_statistic(self._name), method)
