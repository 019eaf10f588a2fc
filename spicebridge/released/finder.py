"""An import hook that serves the paths in `table`. It imports a name's new home only when the name is used."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import ModuleType
from typing import Any

from spicebridge.released.table import MODULES, NAMES

_ROOT = "spicebridge."


def install() -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_ROOT) if name.startswith(_ROOT) else ""
        if old in MODULES:
            is_package = any(other.startswith(f"{old}.") for other in MODULES)
            return ModuleSpec(name, _StandIn(), is_package=is_package)  # type: ignore[arg-type]
        if old in NAMES and (spec := PathFinder.find_spec(name, path)):
            # The module still exists, and its own loader fills it.
            spec.loader.create_module = _with_old_names  # type: ignore[union-attr, method-assign]
            return spec
        return None


class _StandIn:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = _with_old_names(spec)
        if spec.name == f"{_ROOT}verify":
            module.__class__ = _VerbAndPackage
        return module

    def exec_module(self, module: ModuleType) -> None:
        new = MODULES[module.__name__.removeprefix(_ROOT)]
        module.__doc__ = f"Stands for `{_ROOT}{new}`."


class _VerbAndPackage(ModuleType):
    """Importing the old package `verify` puts it in the place of the function, so it must answer calls too."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return import_module(f"{_ROOT}api.verify").verify(*arguments, **options)


def _with_old_names(spec: ModuleSpec) -> ModuleType:
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(_find, spec.name.removeprefix(_ROOT))
    return module


def _find(old: str, name: str) -> Any:
    moved = {
        word.partition("=")[0]: (home, word.rpartition("=")[2])
        for home, words in NAMES.get(old, {}).items()
        for word in words.split()
    }
    if name in moved:
        home, new_name = moved[name]
        return attrgetter(new_name)(import_module(_ROOT + home))
    if f"{old}.{name}" in MODULES:
        return import_module(f"{_ROOT}{old}.{name}")
    if old in MODULES and name == "__all__":
        return [*moved, *(key for key in vars(import_module(_ROOT + MODULES[old])) if key[0] != "_")]
    if old in MODULES and not name.startswith("__"):
        return getattr(import_module(_ROOT + MODULES[old]), name)
    raise AttributeError(f"module {_ROOT + old!r} has no attribute {name!r}")
