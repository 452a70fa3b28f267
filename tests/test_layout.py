"""Data flow one way through the packages, and imports point back along it."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "jstl_bayes"
LAYERS = (
    *("warning_kinds", "histories", "formats", "datasets", "simulation", "likelihood", "model"),
    *("inference", "checks", "analysis", "studies", "report", "storage", "app", "cli"),
)
RELEASED_NAMES = Path("datasets/released.py")


def packages_imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("jstl_bayes."))


def test_every_package_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_nothing_imports_upward():
    upward = {
        path.relative_to(PACKAGE)
        for place, layer in enumerate(LAYERS)
        for path in (PACKAGE / layer).rglob("*.py")
        if set(packages_imported_by(path)) & set(LAYERS[place + 1 :])
    }
    assert upward == {RELEASED_NAMES}


def test_the_simulators_share_nothing_with_the_likelihood():
    paths = (PACKAGE / "simulation").glob("*.py")
    imported = {name for path in paths for name in packages_imported_by(path)}
    assert imported & set(LAYERS) == {"histories", "simulation", "warning_kinds"}
