"""An analysis declares its own behaviour, so that a new one touches few files."""

import ast
from pathlib import Path

import spicebridge

PACKAGE = Path(spicebridge.__file__).parent
MOST_FILES = 10


def names(node):
    return {getattr(part, "id", None) or getattr(part, "attr", None) for part in ast.walk(node)}


def analysis_classes(trees):
    classes = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)]
    found = {"Analysis"}
    while more := {one.name for one in classes if any(names(base) & found for base in one.bases)} - found:
        found |= more
    return found


def asks_type(node, classes):
    if isinstance(node, ast.MatchClass):
        return bool(names(node.cls) & classes)
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.args):
        return False
    about_analysis = ast.unparse(node.args[0]).endswith("analysis")
    if node.func.id in ("isinstance", "issubclass"):
        return about_analysis or bool(names(node.args[1]) & classes)
    return about_analysis and node.func.id in ("type", "hasattr", "getattr")


def test_few_files_ask_for_the_type_of_an_analysis():
    trees = {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in PACKAGE.rglob("*.py")
    }
    classes = analysis_classes(trees.values())
    asking = [name for name, tree in trees.items() if any(asks_type(n, classes) for n in ast.walk(tree))]
    assert {"Transient", "HarmonicBalance"} <= classes
    assert 0 < len(asking) <= MOST_FILES, sorted(asking)
