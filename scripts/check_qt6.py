"""Checks the Qt and QGIS names in some source files against what QGIS 4 has.

Usage: check_qt6.py PYQT6_FOLDER FILE...

Every name reached from an import of `qgis.PyQt` must be in PyQt6's type stubs, and every member of an enum of QGIS
must be reached through its enum. Methods called on instances are not followed. A line that ends with `# Qt 5 only`
is excused.
"""

from __future__ import annotations

import ast
import importlib
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path

# What qgis.PyQt adds to PyQt6, for the sake of code written for Qt 5.
_MOVED = {("QtWidgets", name): "QtGui" for name in ("QAction", "QShortcut")}


def used_names(tree: ast.AST) -> Iterator[tuple[int, list[str]]]:
    """The line and the full dotted path of each imported name, and of each attribute taken from one."""
    imported = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module and not node.level:
            for alias in node.names:
                imported[alias.asname or alias.name] = path = [*node.module.split("."), alias.name]
                yield node.lineno, path
    for node in ast.walk(tree):
        attributes: list[str] = []
        while isinstance(node, ast.Attribute):
            attributes.insert(0, node.attr)
            node = node.value
        if attributes and isinstance(node, ast.Name) and node.id in imported:
            yield node.lineno, imported[node.id] + attributes


@cache
def stubs(folder: Path, module: str) -> ast.AST | None:
    path = folder / f"{module}.pyi"
    return ast.parse(path.read_text(encoding="utf-8")) if path.exists() else None


def defined_in(scope: ast.AST, name: str) -> ast.AST | None:
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, (ast.ClassDef, ast.FunctionDef)) and node.name == name:
            return node
        targets = [node.target] if isinstance(node, ast.AnnAssign) else getattr(node, "targets", [])
        if any(getattr(target, "id", None) == name for target in targets):
            return node
    return None


def find_in_qt6(folder: Path, module: str, names: list[str]) -> ast.AST | None:
    if not names:
        return stubs(folder, module)
    module = _MOVED.get((module, names[0]), module)
    scope = find_in_qt6(folder, module, names[:-1])
    if not isinstance(scope, (ast.Module, ast.ClassDef)):
        return scope  # absent, or a value whose attributes are not followed
    found = defined_in(scope, names[-1])
    for base in getattr(scope, "bases", []):
        path = ast.unparse(base).split(".")
        home, path = (path[0], path[1:]) if stubs(folder, path[0]) else (module, path)
        found = found or find_in_qt6(folder, home, [*path, names[-1]])
    return found


def qgis_fault(module: str, names: list[str]) -> str:
    """Names that the installed release lacks are left to the tests, which run on every release."""
    owner = importlib.import_module(f"qgis.{module}")
    for name in names[:-1]:
        owner = getattr(owner, name, None)  # type: ignore[assignment]
    kind = type(getattr(owner, names[-1], None))
    is_enum = issubclass(kind, Enum) or type(kind).__name__ == "enumtype"
    return f"needs its enum, {kind.__name__}" if is_enum and owner is not kind else ""


def faults(source: str, pyqt6: Path) -> list[tuple[int, str]]:
    found = set()
    for line, path in used_names(ast.parse(source)):
        if path[:2] == ["qgis", "PyQt"] and len(path) > 2 and not find_in_qt6(pyqt6, path[2], path[3:]):
            found.add((line, f"{'.'.join(path[2:])} is not in PyQt6"))
        elif path[:2] in (["qgis", "core"], ["qgis", "gui"]) and (fault := qgis_fault(path[1], path[2:])):
            found.add((line, f"{'.'.join(path[2:])} {fault}"))
    return sorted(found)


def main(pyqt6: str, *files: str) -> int:
    status = 0
    for file in files:
        source = Path(file).read_text(encoding="utf-8")
        lines = source.split("\n")
        for line, fault in faults(source, Path(pyqt6)):
            if not lines[line - 1].endswith("# Qt 5 only"):
                print(f"{file}:{line}: {fault}")
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
