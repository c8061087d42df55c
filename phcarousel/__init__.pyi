from .distributions.elementary import Deterministic, Empirical
from .distributions.foreign import LawLike, as_law, from_ciw, to_butools, to_ciw, to_scipy
from .distributions.law import Law
from .distributions.phase_type import PhaseType, Shifted
from .distributions.phase_type.constructors import (
    coxian,
    erlang,
    exponential,
    hyper_erlang,
    hyperexponential,
    hypoexponential,
    mixed_erlang,
    mixture,
)
from .distributions.phase_type.matrices import MAX_ORDER
from .distributions.process import MAP, mmpp
from .errors import AccuracyError, CarouselError, CarouselWarning, InputError, NoSteadyStateError
from .fitting.hidden_markov import ProcessFit
from .fitting.likelihood.fits import fit, fit_density, fit_grouped
from .fitting.likelihood.result import Fit
from .fitting.moments.butools import load_butools
from .fitting.moments.matching import MomentFit, fit_moments, match_moments
from .fitting.moments.two_moments import fit_mean_scv
from .io.models import load_model, save_model
from .io.orders.files import read_layout, read_orders
from .io.times import Reading, read_sample, read_times
from .orders import Strategy
from .orders.history import OrderHistory
from .orders.places import Layout, slot
from .plots import (
    plot_autocorrelation,
    plot_daily,
    plot_fit,
    plot_picker_time,
    plot_plan,
    plot_popularity,
    plot_qq,
    plot_record,
    plot_sweep,
    plot_throughput,
    plot_wait,
    save_plot,
)
from .report.saving import save_report
from .simulation import OrderSimulation, Simulation, simulate
from .simulation.batches.estimate import BatchSimulation, simulate_batches
from .solvers.choice import Method
from .solvers.queue.lindley import QueueSolution, solve_queue
from .solvers.shared.wait import Wait
from .solvers.solution import OrderSolution, PairSolution, Solution
from .solvers.solve import solve, solve_orders, solve_pair
from .station import StationOptions
from .studies.design.bounds import Bounds, bounds
from .studies.design.plans.compare import plan
from .studies.design.plans.result import Design, Plan
from .studies.design.sensitivity import Sensitivity, sensitivity
from .studies.design.sizing import size_mean_pick, size_revolution, two_carousel_gain
from .studies.design.sweep import sweep
from .studies.design.sweep_result import Sweep
from .studies.sample.analysis import Analysis
from .studies.sample.analyze import analyze
from .studies.sample.intervals import Interval, throughput_interval
from .studies.sample.replay import Replay, replay
from .studies.trace_fits.cycles import fit_cycles
from .studies.trace_fits.processes import fit_map
from .version import __version__ as __version__

__all__ = [
    "MAP",
    "MAX_ORDER",
    "AccuracyError",
    "Analysis",
    "BatchSimulation",
    "Bounds",
    "CarouselError",
    "CarouselWarning",
    "Design",
    "Deterministic",
    "Empirical",
    "Fit",
    "InputError",
    "Interval",
    "Law",
    "LawLike",
    "Layout",
    "Method",
    "MomentFit",
    "NoSteadyStateError",
    "OrderHistory",
    "OrderSimulation",
    "OrderSolution",
    "PairSolution",
    "PhaseType",
    "Plan",
    "ProcessFit",
    "QueueSolution",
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
    "bounds",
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
    "mmpp",
    "plan",
    "plot_autocorrelation",
    "plot_daily",
    "plot_fit",
    "plot_picker_time",
    "plot_plan",
    "plot_popularity",
    "plot_qq",
    "plot_record",
    "plot_sweep",
    "plot_throughput",
    "plot_wait",
    "read_layout",
    "read_orders",
    "read_sample",
    "read_times",
    "replay",
    "save_model",
    "save_plot",
    "save_report",
    "sensitivity",
    "simulate",
    "simulate_batches",
    "size_mean_pick",
    "size_revolution",
    "slot",
    "solve",
    "solve_orders",
    "solve_pair",
    "solve_queue",
    "sweep",
    "throughput_interval",
    "to_butools",
    "to_ciw",
    "to_scipy",
    "two_carousel_gain",
]
