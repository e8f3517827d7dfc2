"""Imports point down the table in docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import opsplit

LAYERS = [
    {"_errors", "_arrays", "_extras"},
    {"_kernels"},
    {"spaces"},
    {"_graph"},
    {"_operators"},
    {"sets", "functions", "maps", "monotone"},
    {"steps"},
    {"_scheduler", "stop"},
    {"methods"},
    {"_solver"},
    {"_cli", "io", "_report", "testing", "__main__", "__init__", "__version__"},
]


def _level(name):
    return next((k for k, layer in enumerate(LAYERS) if name in layer), len(LAYERS) - 1)


def test_no_import_points_up():
    root, upward = Path(opsplit.__file__).parent, []
    for path in root.rglob("*.py"):
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                package = ".".join(["opsplit", *parts[:-1]])
                target = resolve_name("." * node.level + (node.module or ""), package).split(".")
                names = target[1:2] or [alias.name for alias in node.names]
                upward += [(parts, name) for name in names if _level(name) > _level(parts[0])]
    assert not upward
