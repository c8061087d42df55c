"""Exact waiting times and throughput for one picker and two carousels."""

from .distributions.constructors import (
    coxian,
    erlang,
    exponential,
    hyper_erlang,
    hyperexponential,
    hypoexponential,
    mixed_erlang,
    mixture,
)
from .distributions.elementary import Deterministic, Empirical
from .distributions.foreign import LawLike, as_law, from_ciw, to_butools, to_ciw
from .distributions.law import Law
from .distributions.matrices import MAX_ORDER
from .distributions.phase_type import PhaseType
from .distributions.process import MAP
from .distributions.shifted import Shifted
from .errors import AccuracyError, CarouselError, CarouselWarning, InputError, NoSteadyStateError
from .fitting.correlated import ProcessFit
from .fitting.likelihood.fits import fit, fit_density, fit_grouped
from .fitting.likelihood.result import Fit
from .fitting.moments.butools import load_butools
from .fitting.moments.matching import MomentFit, fit_moments, match_moments
from .fitting.moments.two_moments import fit_mean_scv
from .io.models import load_model, save_model
from .io.times import Reading, read_sample, read_times
from .moved import keep_old_names as _keep_old_names
from .orders import Strategy
from .plots import (
    plot_autocorrelation,
    plot_fit,
    plot_qq,
    plot_record,
    plot_sweep,
    plot_throughput,
    plot_wait,
    save_plot,
)
from .simulation import OrderSimulation, Simulation, simulate
from .solvers.orders.solve import OrderSolution, solve_orders
from .solvers.routes import Method
from .solvers.solution import PairSolution, Solution
from .solvers.solve import solve, solve_pair
from .solvers.wait import Wait
from .station import StationOptions
from .studies.analysis import Analysis, analyze
from .studies.correlated import fit_map
from .studies.cycles import fit_cycles
from .studies.intervals import Interval, throughput_interval
from .studies.replay import Replay, replay
from .studies.sensitivity import Sensitivity, sensitivity
from .studies.sizing import (
    size_mean_pick,
    size_revolution,
    two_carousel_gain,
)
from .studies.sweep import sweep
from .studies.sweep_result import Sweep

_keep_old_names()

__version__ = "0.1.0"

__all__ = [
    "MAP",
    "MAX_ORDER",
    "AccuracyError",
    "Analysis",
    "CarouselError",
    "CarouselWarning",
    "Deterministic",
    "Empirical",
    "Fit",
    "InputError",
    "Interval",
    "Law",
    "LawLike",
    "Method",
    "MomentFit",
    "NoSteadyStateError",
    "OrderSimulation",
    "OrderSolution",
    "PairSolution",
    "PhaseType",
    "ProcessFit",
    "Reading",
    "Replay",
    "Sensitivity",
    "Shifted",
    "Simulation",
    "Solution",
    "StationOptions",
    "Strategy",
    "Sweep",
    "Wait",
    "analyze",
    "as_law",
    "coxian",
    "erlang",
    "exponential",
    "fit",
    "fit_cycles",
    "fit_density",
    "fit_grouped",
    "fit_map",
    "fit_mean_scv",
    "fit_moments",
    "from_ciw",
    "hyper_erlang",
    "hyperexponential",
    "hypoexponential",
    "load_butools",
    "load_model",
    "match_moments",
    "mixed_erlang",
    "mixture",
    "plot_autocorrelation",
    "plot_fit",
    "plot_qq",
    "plot_record",
    "plot_sweep",
    "plot_throughput",
    "plot_wait",
    "read_sample",
    "read_times",
    "replay",
    "save_model",
    "save_plot",
    "sensitivity",
    "simulate",
    "size_mean_pick",
    "size_revolution",
    "solve",
    "solve_orders",
    "solve_pair",
    "sweep",
    "throughput_interval",
    "to_butools",
    "to_ciw",
    "two_carousel_gain",
]
