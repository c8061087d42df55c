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
from .distributions.law import Law
from .distributions.phase_type import PhaseType
from .distributions.representation import MAX_ORDER
from .errors import AccuracyError, CarouselError, CarouselWarning, InputError
from .fitting.moments import MomentFit, fit_moments, match_moments
from .fitting.two_moments import fit_mean_scv
from .io.models import load_model, save_model
from .io.times import Reading, read_sample, read_times
from .solvers.solution import Solution
from .solvers.solve import solve

__version__ = "0.1.0"
