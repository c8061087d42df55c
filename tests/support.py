"""Reference values, closed forms and generators that tests and benchmarks share."""

import json
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.signal
import scipy.special

import phcarousel as pc

ROOT = Path(__file__).parents[1]
CASES = json.loads((ROOT / "tests/reference/phase_type.json").read_text())
GENERAL_CASES = json.loads((ROOT / "tests/reference/general.json").read_text())
MAP_CASES = json.loads((ROOT / "tests/reference/map.json").read_text())
POINTS = np.linspace(0, 1, 5)

#: Mean log-likelihood of mapfit 1.0.0 (CF1, default options) on `peer_sample`, by order.
MAPFIT = {
    "lognormal": {5: -2.72543, 10: -2.71868, 20: -2.71836},
    "weibull": {5: -3.08958, 10: -3.08939, 20: -3.08926},
    "bimodal": {5: -3.22002, 10: -3.09279, 20: -3.03663},
    "heavy": {5: -3.58723, 10: -3.58613, 20: -3.58592},
}


def peer_sample(name, n=10_000):
    rng = np.random.default_rng(1)
    if name == "bimodal":
        return np.where(rng.random(n) < 0.7, rng.gamma(9, 0.7, n), rng.gamma(16, 1.5, n))
    if name == "weibull":
        return 10 * rng.weibull(1.5, n)
    return rng.lognormal(2.0, 0.5 if name == "lognormal" else 1.2, n)


def correlated(law, n, rho, rng, share=1):
    """Return picks whose normal scores are AR(1) in `share` of their variance, and else noise."""
    shocks = rng.normal(size=n) * np.append(1, np.full(n - 1, np.sqrt(1 - rho**2)))
    scores = np.sqrt(share) * scipy.signal.lfilter([1], [1, -rho], shocks)
    return law.ppf(scipy.special.ndtr(scores + np.sqrt(1 - share) * rng.normal(size=n)))


def law_of(case):
    T = np.zeros((len(case["alpha"]),) * 2)
    for row, column, rate in case["T"]:
        T[row, column] = rate
    return pc.PhaseType(case["alpha"], T)


def process_of(case):
    matrices = np.zeros((2, case["order"], case["order"]))
    for matrix, key in zip(matrices, ("D0", "D1"), strict=True):
        for row, column, rate in case[key]:
            matrix[row, column] = rate
    return pc.MAP(*matrices)


def from_form(wait, points):
    """Evaluate `matrix_form` the way a user would."""
    (a0, S0, b0), (a1, S1, b1) = wait.matrix_form()
    end, expm = wait.support()[1], scipy.linalg.expm
    return np.array([a0 @ expm(S0 * x) @ b0 + a1 @ expm(S1 * (end - x)) @ b1 for x in points])


def deterministic(d):
    """Return P(W = 0) and E[W] for a constant pick time d < 1."""
    L = 1 - d
    atom = (1 - np.sin(L)) / np.cos(L)
    return atom, np.cos(L) + L * np.sin(L) - 1 - atom * (np.sin(L) - L * np.cos(L))


def random_law(seed, decades=1.3, most=6):
    """Return a random law: sparse or dense, often cyclic, sometimes with an atom."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, most + 1)
    T = 10 ** rng.uniform(-0.5, decades, (n, n)) * (rng.random((n, n)) < rng.random())
    T += np.eye(n, k=1)
    np.fill_diagonal(T, 0)
    exits = 10 ** rng.uniform(0, 1, n) * np.append(rng.random(n - 1) < 0.5, True)
    mass = 1 if rng.random() < 0.7 else rng.uniform(0.3, 1)
    return pc.PhaseType(mass * rng.dirichlet(np.ones(n)), T - np.diag(T.sum(axis=1) + exits))


def assert_like_simulation(solution, run):
    for name, error in run.standard_errors.items():
        assert abs(getattr(solution, name) - getattr(run, name)) <= 4 * error, name


def synthetic_orders(count, rng, items=600):
    """Return orders of mixed sizes, whose items have a skewed popularity."""
    sizes = np.where(rng.random(count) < 0.9, rng.geometric(0.5, count), rng.integers(5, 15, count))
    popularity = 1 / (np.arange(items) + 4)
    codes = rng.choice(items, sizes.sum(), p=popularity / popularity.sum())
    return pc.OrderHistory.from_codes(map(str, range(items)), codes, sizes)


def random_stack(seed, count, order, slowest=0.5, fastest=30):
    """Return models with random zeros, atoms and cycles, whose rates are log-uniform."""
    rng, phases = np.random.default_rng(seed), np.arange(order)
    weights = rng.random((count, order, order + 1)) * (rng.random((count, order, order + 1)) < 0.6)
    weights[:, phases, phases] = 0
    weights[:, phases, phases + 1] += 0.1
    rates = slowest * (fastest / slowest) ** rng.random((count, order, 1))
    T = (weights / weights.sum(axis=-1, keepdims=True) * rates)[..., :order]
    T[:, phases, phases] = -rates[..., 0]
    return rng.dirichlet(np.ones(order), count) * rng.choice([1, 0.7], (count, 1)), T
