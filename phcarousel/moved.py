"""The module names of earlier releases, so that their imports and their pickles keep working.

A pickle names each class by its module. `lazy` therefore makes each old name below an alias,
which looks up its attributes in the new modules. Nothing else in the package uses the old names.
Version 0.4.0 named a public class as `phcarousel.Name`, which needs no alias.
"""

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
    "studies.design.plans.pick_times": "studies.design.plans.break_even",
    "studies.design.workers": "workers",
    "studies.doubts": "studies.sample.warning_signs",
    "studies.record": "traces",
    "studies.sizing": "studies.design.sizing studies.design.sensitivity",
}

MOVED = {
    f"{old}.{name}": [f"{new}.{name}"] for old, new, names in _REGROUPED for name in names.split()
} | {old: new_modules.split() for old, new_modules in _RENAMED.items()}
