"""Imports point backward along the flow of data, and only through public interfaces."""

import ast
import sys
from importlib.util import resolve_name
from pathlib import Path

import skhodge

PACKAGE = Path(skhodge.__file__).parent
ORDER = [
    *(
        "_types",
        "_arrays",
        "_limits",
        "_files",
        "_stored",
        "_tasks",
        "_kernels",
        "_input",
        "_complexes",
    ),
    *("_stars", "_spectra", "_descriptors", "_running"),
    *("_estimators", "datasets", "io", "plotting", "__init__", "_cli", "__main__"),
]
FIRST_USER = {"sklearn": "_running", "joblib": "_running", "threadpoolctl": "_running"}
FIRST_USER |= {
    "numpy": "_types",
    "numba": "_kernels",
    "llvmlite": "_kernels",
    "scipy": "_input",
    **dict.fromkeys(("ase", "trimesh", "laspy", "pyarrow"), "io"),
    "matplotlib": "plotting",
    "mpl_toolkits": "plotting",
}


def imports():
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((parts[0], alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name(
                    "." * node.level + (node.module or ""), ".".join(("skhodge", *parts[:-1]))
                )
                yield from ((parts[0], [*module.split("."), alias.name]) for alias in node.names)


def test_imports():
    for layer, (top, *rest) in imports():
        if top == "skhodge":
            target = rest[0] if rest[0] in ORDER else "__init__"
            assert ORDER.index(target) <= ORDER.index(layer), (layer, rest)
        elif top not in sys.stdlib_module_names:
            assert ORDER.index(FIRST_USER[top]) <= ORDER.index(layer), (layer, top)
            assert not any(name.startswith("_") for name in rest), (layer, top, rest)
