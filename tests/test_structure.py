"""The shape of the package, which its map in the manual promises."""

import ast
import graphlib
import inspect
import typing

import pytest

import phcarousel as pc
from tests.support import ROOT

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "phcarousel").rglob("*.py")
}
CLASSES = [name for name in pc.__all__ if inspect.isclass(getattr(pc, name))]
FUNCTIONS = [name for name in pc.__all__ if inspect.isfunction(getattr(pc, name))]


def imported_by(module):
    """Yield the package's files that a file imports, also in functions and for types."""
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            choices = [[alias.name] for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = module.split(".")[: -node.level] if node.level else []
            base = ".".join([*start, *filter(None, [node.module])])
            choices = [[f"{base}.{alias.name}", base] for alias in node.names]
        else:
            continue
        for names in choices:
            files = [own for name in names for own in (name, f"{name}.__init__") if own in FILES]
            yield from files[:1]


@pytest.mark.slow
def test_no_files_import_each_other_in_a_circle():
    graph = {module: set(imported_by(module)) for module in FILES}
    assert "phcarousel.solvers.choice" in graph["phcarousel.solvers.solve"]
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(FILES)


@pytest.mark.slow
def test_the_source_of_every_public_name_is_found():
    for name in CLASSES:
        assert f"class {name}" in inspect.getsource(getattr(pc, name))
    for name in FUNCTIONS:
        assert f"def {name}(" in inspect.getsource(getattr(pc, name))


@pytest.mark.parametrize("name", CLASSES)
def test_the_type_hints_of_a_public_class_resolve(name):
    member = getattr(pc, name)
    assert typing.get_type_hints(member).keys() >= inspect.get_annotations(member).keys()


def test_the_type_hints_of_public_functions_resolve():
    for name in FUNCTIONS:
        assert "return" in typing.get_type_hints(getattr(pc, name)), name


def test_the_type_hints_of_public_methods_resolve():
    for name in CLASSES:
        for attribute, method in inspect.getmembers(getattr(pc, name), inspect.isfunction):
            if method.__module__.startswith("phcarousel") and not attribute.startswith("_"):
                assert "return" in typing.get_type_hints(method), (name, attribute)
