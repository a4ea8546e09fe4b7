"""Imports run down the layers only, and the numerical routes know no SymPy."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "symdemog"
LAYERS = ["cli", "display", "catalogue", "readers", "checking", "models", "compiling", "language", "projection"]


def imports(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.name, f"{prefix}{alias.name}.") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS[1:])
def test_no_layer_imports_one_above_it(layer):
    above = tuple(f"symdemog.{name}." for name in LAYERS[: LAYERS.index(layer)])
    assert [found for found in imports(layer) if found[1].startswith(above)] == []


def test_projection_is_independent():
    assert [found for found in imports("projection") if found[1].startswith("sympy.")] == []


def test_the_command_line_starts_without_the_mathematics():
    code = "import sys, symdemog.cli; print({'sympy', 'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
