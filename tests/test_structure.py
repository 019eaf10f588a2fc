"""The shape of the package: no import runs in a circle, and every export is a typed, real object."""

import ast
import inspect
from graphlib import TopologicalSorter
from pathlib import Path

import grimp

import spicebridge

PACKAGE = Path(spicebridge.__file__).parent


def test_no_import_runs_in_a_circle():
    """Imports inside functions count too."""
    graph = grimp.build_graph("spicebridge", cache_dir=None, exclude_type_checking_imports=True)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100


def test_a_type_checker_sees_every_export():
    stub = ast.parse((PACKAGE / "__init__.pyi").read_text())
    declared = {name.asname for line in stub.body if isinstance(line, ast.ImportFrom) for name in line.names}
    assert declared >= set(spicebridge.__all__) - {"__version__"} and (PACKAGE / "py.typed").is_file()
    assert inspect.isfunction(spicebridge.verify) and "return" in spicebridge.verify.__annotations__
