import numpy as np
import pytest
from scipy import optimize

from phcarousel.fitting.likelihood.bfgs import BFGS


def rosenbrock_optimizer(upper_bound):
    """Return a maximizer of the negated Rosenbrock function, with a bound on x[0]."""
    bounds = np.full(2, -np.inf), np.array([upper_bound, np.inf])
    return BFGS(
        lambda x: (-optimize.rosen(x), -optimize.rosen_der(x)),
        np.array([-1.2, 1]),
        np.ones(2),
        bounds,
    )


@pytest.mark.parametrize(("upper_bound", "maximum"), [(np.inf, [1, 1]), (0.5, [0.5, 0.25])])
def test_finds_the_maximum_within_the_bounds(upper_bound, maximum):
    optimizer = rosenbrock_optimizer(upper_bound)
    assert optimizer.run(200, 1e-12) < 200
    assert optimizer.converged
    assert optimizer.point.theta == pytest.approx(maximum, abs=1e-4)


def test_pausing_and_resuming_changes_nothing():
    uninterrupted, resumed = rosenbrock_optimizer(np.inf), rosenbrock_optimizer(np.inf)
    assert uninterrupted.run(12, 0) == resumed.run(5, 0) + resumed.run(7, 0) == 12
    assert not uninterrupted.converged
    assert uninterrupted.point.theta.tolist() == resumed.point.theta.tolist()
