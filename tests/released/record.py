"""Records what a release offers and stores: python tests/released/record.py COMMIT

Run it with that release on PYTHONPATH. The files that it writes are never changed afterwards.
Neither are its two input files, which are stored because NumPy's draws differ between versions.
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

FOLDER = Path(__file__).parent
TIMES = np.loadtxt(FOLDER / "synthetic_times.csv", skiprows=1)
ORDERS = (FOLDER / "synthetic_orders.csv").read_text()
MEASURES = ("throughput", "prob_no_wait", "times", "multiplicities", "revolution_elasticity")
REMARKS = ("notes", "doubts", "hints", "warnings", "in_doubt")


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
    second = first | {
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
    if not hasattr(pc, "plan"):
        return second
    third = second | planning_examples()
    if not hasattr(pc, "save_report"):
        return third
    return third | sizing_examples(third["history"]) | warned_examples()


def read_history(text, **options):
    return pc.read_orders(io.StringIO(text), order="order", item="item", time="date", **options)


def planning_examples():
    """Return the kinds of result that came with `plan`."""
    pick, history = pc.erlang(3, 0.3), read_history(ORDERS)
    layout = pc.slot(history, 2, 12, "organ_pipe", seed=1)
    return {
        "history": history,
        "layout": layout,
        "layout file": pc.read_layout(io.StringIO(layout.to_csv()), 12),
        "seeded batches": pc.simulate_batches(pick, 40, history, layout, batch=3, seed=1),
        "seeded plan": pc.plan(pick, history, 24, 0.6, 0.4, throughput=0.08, seed=1),
        "bounds": pc.bounds(20, 0.5, 60),
        "queue": pc.solve_queue(pc.erlang(2, 0.1), pick),
        "queue of a sample": pc.solve_queue(pc.exponential(1 / 40), pc.Empirical(TIMES)),
    }


def sizing_examples(history):
    """Return the kinds of result that came with `save_report`."""
    pick, demand = pc.erlang(3, 0.3), {"workday": 600, "growth": 2, "availability": 0.85}
    sizing = demand | {"items_per_carrier": 2, "max_carriers": 20}
    rounded = [[-0.3333, 0.3334], [0, -1]]
    return {
        "sized plan": pc.plan(pick, history, 24, 0.6, 0.4, [2, 3], [1, 4], 1, **sizing),
        "cycles": pc.analyze(TIMES + 20, 30, cycles=60, order=2),
        "rounded law": pc.PhaseType([0.3333, 0.6666], rounded, normalize=True),
    }


def warned_examples():
    """Return results that carry notes, hints and warnings, some of which put them in doubt."""
    pick, cells = pc.erlang(3, 0.3), "\n".join(map(str, TIMES))
    rows = [f"Ann,{cell}" for cell in (*TIMES, "slow", 900, 4000)]
    untidy = "Study,7\n\npicker,weight\n" + "\n".join(rows)
    reading = pc.read_sample(io.StringIO(untidy), "weight", skip_invalid=True, longest=1000)
    doubted = pc.read_sample(io.StringIO(f"t\n{cells}\n" + "slow\n" * 50), skip_invalid=True)
    repeated = ORDERS + "".join(ORDERS.splitlines(keepends=True)[-4:])
    history = read_history(repeated + "A240,,2026-03-12\n" * 600, skip_invalid=True)
    return {
        "warned reading": reading,
        "reading in doubt": doubted,
        "warned history": read_history(repeated),
        "history in doubt": history,
        "warned plan": pc.plan(pick, read_history(ORDERS), 400, 1.5, 0.4, [2], [1], 1),
        "plan in doubt": pc.plan(doubted, history, 24, 0.6, 0.4, [2], [1, 4], 1),
        "warned analysis": pc.analyze(reading, 60, "mean-scv"),
        "analysis in doubt": pc.analyze(doubted, 60, "mean-scv"),
    }


def remarks(thing):
    """Return what a result says about itself, in the form that JSON gives back."""
    found = {name: getattr(thing, name) for name in REMARKS if hasattr(thing, name)}
    # The notes of a reading are a method.
    found = {name: value() if callable(value) else value for name, value in found.items()}
    return json.loads(json.dumps(found))


def figures(thing):
    """Return numbers that identify a law or a result."""
    if hasattr(thing, "cdf"):
        return [thing.mean(), thing.var(), thing.cdf(7.0), thing.pdf(7.0)]
    if isinstance(thing, getattr(pc, "OrderHistory", ())):
        return [thing.order_count, thing.line_count, thing.item_count, thing.top_fifth_share]
    if isinstance(thing, getattr(pc, "Layout", ())):
        return [number for item in sorted(thing) for number in (int(item), *thing[item])]
    if isinstance(thing, getattr(pc, "Plan", ())):
        rates = [rate for design in thing.designs for rate in (design.throughput, *design.interval)]
        return [*rates, thing.designs.index(thing.chosen), *figures(thing.layout())]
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
    things = examples()
    if "layout" in things:
        things["layout"].to_csv(FOLDER / f"{sys.argv[1]}.layout.csv")
    # The figures come first, so that the pickles also hold what their use has cached.
    answers = {name: figures(thing) for name, thing in things.items()}
    offered = {name: attributes(thing) for name, thing in things.items()}
    said = {name: remarks(thing) for name, thing in things.items() if remarks(thing)}
    record = interface() | {"attributes": offered, "figures": answers, "remarks": said}
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in record.items()]
    (FOLDER / f"{sys.argv[1]}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (FOLDER / f"{sys.argv[1]}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(things), mtime=0))
