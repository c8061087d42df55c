"""The module names of earlier releases, so that their imports and their pickles keep working.

A pickle names each class by its module. Each old name below is therefore registered as an alias,
which looks up its attributes in the new modules. Nothing else in the package uses the old names.
Version 0.4.0 named a public class as `phcarousel.Name`, which needs no alias.
"""

import importlib
import sys
from functools import partial
from types import ModuleType

#: Modules that only changed package, as (old package, new package, module names).
_REGROUPED = [
    ("distributions", "distributions.foreign", "ciw_adapter density_table scipy_laws"),
    ("distributions", "distributions.phase_type", "acyclic constructors matrices polynomials"),
    ("distributions", "distributions.phase_type.evaluation", "ageing jumps sampling"),
    ("distributions", "distributions.phase_type.evaluation", "uniformization"),
    ("distributions", "distributions.quadrature", "expectations interpolation panels"),
    ("fitting", "fitting.likelihood", "erlang_mixtures families inputs objective"),
    ("fitting", "fitting.likelihood", "observations search"),
    ("fitting", "fitting.moments", "butools feasibility two_moments"),
    ("io", "tables", "source"),
    ("solvers", "solvers.integral", "refinement"),
    ("solvers", "solvers.replay", "stretches"),
    ("solvers", "solvers.shared", "grid_wait laplace lattice nodes uniform wait"),
    ("solvers", "solvers.state_space", "doubling segments"),
    ("solvers", "solvers.transform", "characteristic modes"),
    ("solvers", "distributions.formulas", "exact"),
    ("solvers.integral", "solvers.shared", "grid_wait lattice"),
    ("studies", "studies.design", "sensitivity sweep sweep_result"),
    ("studies", "studies.trace_fits", "cycles"),
    ("studies", "studies.sample", "intervals replay"),
]

#: Modules that were renamed or split, with the modules that now hold their names.
_RENAMED = {
    "distributions.foreign": "distributions.foreign.conversion distributions.foreign.scipy_laws",
    "distributions.foreign.endless_atoms": "distributions.foreign.unbounded_discrete",
    "distributions.representation": "distributions.phase_type.representation",
    "distributions.series": "distributions.foreign.unbounded_discrete",
    "distributions.shifted": "distributions.phase_type.operations",
    "fitting.correlated": "fitting.hidden_markov",
    "fitting.likelihood": (
        "fitting.likelihood.fits fitting.likelihood.result fitting.likelihood.selection"
    ),
    "fitting.likelihood.grid": "fitting.likelihood.time_grid",
    "fitting.moments": "fitting.moments.matching",
    "fitting.native_moments": "fitting.moments.native",
    "io.files": "writing",
    "io.reading": "io.times.reading",
    "io.times": "io.times.read",
    "io.times.account": "io.times.reading",
    "simulation": "simulation.run station",
    "solvers.integral": "solvers.integral.on_grids solvers.integral.solver",
    "solvers.integral.recursion": "solvers.integral.one_pick",
    "solvers.integral.waits": "solvers.integral.on_grids",
    "solvers.orders": "solvers.orders.solver",
    "solvers.orders.solve": "solvers.solution solvers.solve",
    "solvers.pods": "solvers.pods.solver",
    "solvers.pods.recorded": "solvers.replay.other_pods",
    "solvers.recorded": "solvers.replay.two_carousels",
    "solvers.recursion": "solvers.integral.one_pick solvers.integral.fixed_point station",
    "solvers.route": "solvers.shared.base",
    "solvers.spectral": "solvers.spectral.solver",
    "solvers.spectral.route": "solvers.spectral.solver",
    "solvers.spectral.series": "solvers.spectral.legendre",
    "solvers.state_space": "solvers.state_space.equal solvers.state_space.solver",
    "solvers.state_space.wait": "solvers.state_space.equal",
    "solvers.transform": "solvers.transform.certified solvers.transform.solver",
    "solvers.transform.wait": "solvers.transform.certified",
    "studies.analysis": "studies.sample.analysis studies.sample.analyze",
    "studies.correlated": "studies.trace_fits.processes",
    "studies.doubts": "studies.sample.warning_signs",
    "studies.record": "traces",
    "studies.sizing": "studies.design.sizing studies.design.sensitivity",
}

MOVED = {
    f"{old}.{name}": [f"{new}.{name}"] for old, new, names in _REGROUPED for name in names.split()
} | {old: new_modules.split() for old, new_modules in _RENAMED.items()}


def keep_old_names() -> None:
    """Add the old names to `sys.modules`. A new module is not imported until it is used."""
    for old, new_modules in MOVED.items():
        name, first = f"{__package__}.{old}", f"{__package__}.{new_modules[0]}"
        if name not in sys.modules and len(new_modules) == 1 and first in sys.modules:
            sys.modules[name] = sys.modules[first]
        else:
            module = sys.modules.setdefault(name, ModuleType(name))
            vars(module)["__getattr__"] = partial(_forward_attribute, name, new_modules)
        parent, _, child = name.rpartition(".")
        setattr(sys.modules[parent], child, sys.modules[name])


def _forward_attribute(old: str, new_modules: list[str], attribute: str) -> object:
    """Return an attribute of the module `old` from the first of `new_modules` that has it."""
    # Tools ask every module for names such as __file__, which must not load anything.
    if not attribute.startswith("__"):
        for new_module in new_modules:
            members = vars(importlib.import_module(f"{__package__}.{new_module}"))
            if attribute in members:
                return members[attribute]
    raise AttributeError(f"module {old!r} has no attribute {attribute!r}")
