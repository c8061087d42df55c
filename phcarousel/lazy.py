"""Packages that import their modules on first use, as Scientific Python's SPEC 1 describes.

Such a package lists its names in ``__init__.pyi``, which type checkers and editors read too. It
also answers to the names that it had in earlier releases, which `moved` lists.
"""

import ast
import importlib
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from .moved import MOVED


def load_lazily(package: str) -> None:
    """Let a package find its submodules, and the names in its stub if it has one, when asked."""
    module = sys.modules[package]
    homes: dict[str, str] = {}
    stub = Path(module.__path__[0], "__init__.pyi")
    for node in ast.parse(stub.read_bytes()).body if stub.exists() else ():
        if isinstance(node, ast.ImportFrom):
            homes |= {alias.name: f"{package}.{node.module}" for alias in node.names}
        elif isinstance(node, ast.Assign):
            vars(module)["__all__"] = ast.literal_eval(node.value)
    vars(module)["__getattr__"] = partial(_find, package, homes)
    vars(module)["__dir__"] = lambda: sorted({*vars(module), *homes})


def keep_old_modules() -> None:
    """Add an empty module for each old name that is gone. It looks up its attributes when asked."""
    for old, new_modules in MOVED.items():
        # A module that became a package of its parts is still there.
        if not new_modules[0].startswith(f"{old}."):
            name = f"{__package__}.{old}"
            module = sys.modules[name] = ModuleType(name)
            vars(module)["__getattr__"] = partial(_find, name, {})


def _find(module: str, homes: dict[str, str], name: str) -> object:
    """Return an attribute that a module does not hold yet."""
    if name in homes:
        value = getattr(importlib.import_module(homes[name]), name)
        setattr(sys.modules[module], name, value)
        return value
    # Tools ask every module for names such as __file__, which must not load anything.
    if name.isidentifier() and not name.startswith("__"):
        child, is_package = f"{module}.{name}", "__path__" in vars(sys.modules[module])
        if child in sys.modules or (is_package and find_spec(child)):
            return importlib.import_module(child)
        for new_module in MOVED.get(module.partition(".")[2], ()):
            members = vars(importlib.import_module(f"{__package__}.{new_module}"))
            if name in members:
                return members[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
