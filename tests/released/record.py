"""Records what a release offers and stores: python tests/released/record.py COMMIT

Run it with that release on PYTHONPATH. The files that it writes are never changed afterwards.
"""

import gzip
import inspect
import io
import json
import pickle
import sys
from pathlib import Path

import click
import numpy as np
from scipy import stats

import phcarousel as pc
from phcarousel.cli.commands import program

TIMES = np.random.default_rng(1).gamma(3, 8, 40).round(1)
MEASURES = ("throughput", "prob_no_wait", "times", "multiplicities", "revolution_elasticity")


def examples():
    """Return one law or result of each kind."""
    pick, text = pc.erlang(3, 0.15), "t\n" + "\n".join(map(str, TIMES))
    exact = pc.solve(pick, 45, "transform")
    first = {
        "law": pick,
        "sample": pc.Empirical(TIMES),
        "constant": pc.Deterministic(3),
        "reading": pc.read_sample(io.StringIO(text)),
        "schur": pc.solve(pick, 45, walk=1),
        "transform": exact,
        "zeros": exact.characteristic,
        "never waits": pc.solve(pick, 45, walk=30),
        "integral": pc.solve(pc.Empirical([5, 10]), 45, bins=[3, 1, 2], start_stop=2),
        "unbounded": pc.solve(pc.Deterministic(9), rotation=pc.erlang(2, 0.1), start_stop=2),
        "linear": pc.solve(pick, rotation=pc.erlang(4, 0.2)),
        "pair": pc.solve_pair((pick, pc.exponential(0.1)), (30, 40)),
        "fit": pc.fit(TIMES, 2, "cf1"),
        "moments": pc.match_moments([1, 3, 15], "native"),
        "analysis": pc.analyze(TIMES, 60, "mean-scv"),
        "sweep": pc.sweep([15, 20], [0.5, 2], 45),
        "sensitivity": pc.sensitivity(pick, 45),
        "simulation": pc.simulate(pick, 45, picks=5000, seed=1),
    }
    if not hasattr(pc, "MAP"):
        return first
    process = pc.MAP([[-0.2, 0], [0, -0.025]], [[0.19, 0.01], [0.00125, 0.02375]])
    return first | {
        "shifted": pick + 4,
        "correlated": pc.solve(process, 60),
        "spectral": pc.solve(pick, 45, "spectral"),
        "single": pc.solve(pick, 45, carousels=1, walk=2),
        "pod": pc.solve(pc.Empirical([5, 10]), 60, bins=6, carousels=3),
        "orders": pc.solve_orders(pick, 60, {1: 2, 3: 1}),
        "endless atoms": pc.as_law(stats.poisson(4)),
        "replay": pc.replay(TIMES, 60),
        "interval": pc.throughput_interval(TIMES, 60),
        "process fit": pc.fit_map(TIMES, 2),
        "seeded run": pc.simulate(pick, 45, picks=5000, seed=1, carousels=3, lines=2),
    }


def figures(thing):
    """Return numbers that identify a law or a result."""
    if hasattr(thing, "cdf"):
        return [thing.mean(), thing.var(), thing.cdf(7.0), thing.pdf(7.0)]
    found = [float(np.sum(getattr(thing, name))) for name in MEASURES if hasattr(thing, name)]
    parts = [getattr(thing, name, None) for name in ("wait", "distribution", "solution")]
    for part in [*parts, *getattr(thing, "waits", ())]:
        found += [] if part is None else figures(part)
    return found


def interface():
    """Return the public names, the parameters of functions, and the flags of commands."""
    functions = {}
    for name in pc.__all__:
        member = getattr(pc, name)
        if inspect.isfunction(member) or name in ("PhaseType", "Empirical", "Deterministic"):
            parameters = inspect.signature(member).parameters.values()
            functions[name] = {
                "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
                "keywords": [p.name for p in parameters if p.kind == p.KEYWORD_ONLY],
            }
    flags = {
        name: [flag for p in command.params if isinstance(p, click.Option) for flag in p.opts]
        for name, command in program.commands.items()
    }
    return {"names": pc.__all__, "functions": functions, "flags": flags}


def attributes(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


if __name__ == "__main__":
    things, folder = examples(), Path(__file__).parent
    # The figures come first, so that the pickles also hold what their use has cached.
    answers = {name: figures(thing) for name, thing in things.items()}
    offered = {name: attributes(thing) for name, thing in things.items()}
    record = interface() | {"attributes": offered, "figures": answers}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    (folder / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / f"{sys.argv[1]}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(things), mtime=0))
