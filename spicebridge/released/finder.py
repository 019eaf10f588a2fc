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
    """Also the loader of the modules that are gone."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix(_ROOT) if name.startswith(_ROOT) else ""
        if old in MODULES:
            is_package = any(other.startswith(f"{old}.") for other in MODULES)
            return ModuleSpec(name, _Finder, is_package=is_package)  # type: ignore[arg-type]
        if old in NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader.create_module = _with_old_names  # type: ignore[union-attr, method-assign]
            return spec
        return None

    @staticmethod
    def create_module(spec: ModuleSpec) -> ModuleType:
        kind = _VerbAndPackage if spec.name == f"{_ROOT}verify" else _StandIn
        return kind(spec.name, f"Stands for `{_ROOT}{MODULES[spec.name.removeprefix(_ROOT)]}`.")

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        pass


class _StandIn(ModuleType):
    """A module that is gone. Its names are read, and patched, in the one that took its place."""

    def _heir(self) -> ModuleType:
        return import_module(_ROOT + MODULES[self.__name__.removeprefix(_ROOT)])

    def _is_own(self, name: str) -> bool:
        old = self.__name__.removeprefix(_ROOT)
        return name.startswith("__") or name in _moved_from(old) or f"{old}.{name}" in MODULES

    @property
    def __all__(self) -> list[str]:
        names = [*_moved_from(self.__name__.removeprefix(_ROOT)), *vars(self._heir())]
        return [name for name in names if not name.startswith("_")]

    def __getattr__(self, name: str) -> Any:
        if self._is_own(name):
            return _find(self.__name__.removeprefix(_ROOT), name)
        return getattr(self._heir(), name)

    def __setattr__(self, name: str, value: Any) -> None:
        ModuleType.__setattr__(self if self._is_own(name) else self._heir(), name, value)

    def __delattr__(self, name: str) -> None:
        ModuleType.__delattr__(self if self._is_own(name) else self._heir(), name)


class _VerbAndPackage(_StandIn):
    """Importing the old package `verify` puts it in the place of the function, so it must answer calls too."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return import_module(f"{_ROOT}api.verify").verify(*arguments, **options)


def _with_old_names(spec: ModuleSpec) -> ModuleType:
    """For a module that still exists, and that its own loader goes on to fill."""
    module = ModuleType(spec.name)
    vars(module)["__getattr__"] = partial(_find, spec.name.removeprefix(_ROOT))
    return module


def _moved_from(old: str) -> dict[str, tuple[str, str]]:
    """Each name's module now, and its name there."""
    return {
        word.partition("=")[0]: (home, word.rpartition("=")[2])
        for home, words in NAMES.get(old, {}).items()
        for word in words.split()
    }


def _find(old: str, name: str) -> Any:
    if place := _moved_from(old).get(name):
        home, new_name = place
        return attrgetter(new_name)(import_module(_ROOT + home))
    if f"{old}.{name}" in MODULES:
        return import_module(f"{_ROOT}{old}.{name}")
    raise AttributeError(f"module {_ROOT + old!r} has no attribute {name!r}")
