"""The module names of earlier releases, so that their imports and their pickles keep working.

A pickle names each class by its module. Each old name below therefore still answers, with what the
modules listed for it hold. Nothing else in the package knows of the old names.
"""

import importlib
import sys
from functools import partial
from types import ModuleType

MOVED = {
    "distributions.representation": ["distributions.matrices"],
    "distributions.foreign": ["distributions.scipy_laws"],
    "fitting.butools": ["fitting.moments.butools"],
    "fitting.erlang_mixtures": ["fitting.likelihood.erlang_mixtures"],
    "fitting.families": ["fitting.likelihood.families"],
    "fitting.feasibility": ["fitting.moments.feasibility"],
    "fitting.inputs": ["fitting.likelihood.inputs"],
    "fitting.likelihood": [f"fitting.likelihood.{n}" for n in ("fits", "result", "selection")],
    "fitting.moments": ["fitting.moments.matching"],
    "fitting.native_moments": ["fitting.moments.native"],
    "fitting.objective": ["fitting.likelihood.objective"],
    "fitting.observations": ["fitting.likelihood.observations"],
    "fitting.search": ["fitting.likelihood.search"],
    "fitting.two_moments": ["fitting.moments.two_moments"],
    "simulation": ["station"],
    "solvers.characteristic": ["solvers.transform.characteristic"],
    "solvers.doubling": ["solvers.state_space.doubling"],
    "solvers.exact": ["solvers.transform.exact"],
    "solvers.grid_wait": ["solvers.integral.grid_wait"],
    "solvers.integral": ["solvers.integral.waits"],
    "solvers.lattice": ["solvers.integral.lattice"],
    "solvers.modes": ["solvers.transform.modes"],
    "solvers.recursion": ["solvers.integral.recursion", "solvers.integral.fixed_point", "station"],
    "solvers.refinement": ["solvers.integral.refinement"],
    "solvers.segments": ["solvers.state_space.segments"],
    "solvers.state_space": ["solvers.state_space.wait"],
    "solvers.transform": ["solvers.transform.wait"],
    "studies.sizing": ["studies.sensitivity"],
}


def keep_old_names() -> None:
    """Register the old names; a module that is not loaded yet stays so until it is used."""
    for old, homes in MOVED.items():
        name, first = f"{__package__}.{old}", f"{__package__}.{homes[0]}"
        if name not in sys.modules and len(homes) == 1 and first in sys.modules:
            sys.modules[name] = sys.modules[first]
        else:
            module = sys.modules.setdefault(name, ModuleType(name))
            vars(module)["__getattr__"] = partial(_find, name, homes)
        parent, _, child = name.rpartition(".")
        setattr(sys.modules[parent], child, sys.modules[name])


def _find(old: str, homes: list[str], attribute: str) -> object:
    # Tools ask every module for names such as __file__, which must not load anything.
    if not attribute.startswith("__"):
        for home in homes:
            members = vars(importlib.import_module(f"{__package__}.{home}"))
            if attribute in members:
                return members[attribute]
    raise AttributeError(f"module {old!r} has no attribute {attribute!r}")
