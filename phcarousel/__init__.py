"""Exact waiting times and throughput for one picker and two carousels."""

from .distributions.constructors import (
    coxian,
    erlang,
    exponential,
    hyper_erlang,
    hyperexponential,
    mixed_erlang,
    mixture,
)
from .distributions.elementary import Deterministic, Empirical
from .distributions.foreign import as_law, from_ciw, to_butools, to_ciw
from .distributions.law import Law
from .distributions.phase_type import PhaseType
from .distributions.representation import MAX_ORDER
from .errors import AccuracyError, CarouselError, CarouselWarning, InputError
from .fitting.likelihood import Fit, fit, fit_density, fit_grouped
from .fitting.moments import MomentFit, fit_moments, match_moments
from .fitting.two_moments import fit_mean_scv
from .io.models import load_model, save_model
from .io.times import Reading, read_sample, read_times
from .simulation import Simulation, simulate
from .solvers.solution import PairSolution, Solution
from .solvers.solve import solve, solve_pair

__version__ = "0.1.0"
