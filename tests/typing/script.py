"""A user's script for mypy. Each wrong line names the error that it must draw, and no other may."""

from typing import assert_type

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import phcarousel as pc


def right() -> None:
    law = pc.PhaseType([1, 0], np.array([[-2, 2], [0, -2]]))
    assert_type(law.cdf(0.3), float)
    assert_type(law.ppf(1), float)
    assert_type(law.pdf([0.1, 0.2]), NDArray[np.float64])
    assert_type(law.sf(np.linspace(0, 1, 5)), NDArray[np.float64])
    assert_type(law.rvs(), float)
    assert_type(law.rvs(5, random_state=1), NDArray[np.float64])
    assert_type(law.laplace(1j), complex)
    sol = pc.solve(law, 40, "schur", walk=2, shorter_way=True, start_stop=1.5)
    assert_type(sol.wait.cdf(0.3), float)
    assert_type(sol.wait.mean(), float)
    assert_type(sol.autocorrelation(1), float)
    sol.wait.matrix_form()
    pc.solve(stats.gamma(2), rotation=pc.Deterministic(3), walk=pc.exponential(1))
    pc.solve(pc.Empirical([1, 2]), bins=[3, 1, 2])
    pc.solve_pair((law, law), (30, 40), start_stop=(1, 2), bins=np.ones(4))
    pc.simulate([law, law], 40, picks=1000, seed=1, walk=1, carousels=2)
    pc.size_revolution(law, throughput=0.1, bins=12, method="integral")
    pc.sensitivity(law, rotation=law)
    pc.sweep(laws={"a": law}, revolution=[1, 2], walk=0.1)
    times = pc.read_times(["a.csv", "b.csv"], stamps="t", by="who", where={"zone": ["A", "B"]})
    pc.analyze(times, 60, "sample", walk=1)
    pc.save_model(pc.fit(times, family="cf1"), "model.json")
    pc.solve(law, 40, carousels=3)
    pc.solve_orders(law, 40, {1: 0.5, 3: 0.5}, "one_way", walk=1).time_split.picking.hex()
    pc.simulate(law, 40, lines=3, policy="first_ready").order_throughput.hex()
    pc.solve(law, 40, lines=3, strategy="one_way").order_throughput.hex()
    pc.size_revolution(law, throughput=0.1, lines={1: 2, 3: 1})
    options: pc.StationOptions = {"walk": 2.0}
    pc.two_carousel_gain(law, 40, **options)


def wrong(law: pc.PhaseType) -> None:
    pc.solve(law, 40, wlak=2)  # wrong: call-overload
    pc.solve_pair((law, law), shorterway=True)  # wrong: call-arg
    pc.simulate(law, start_stp=1)  # wrong: call-overload
    pc.analyze([1, 2], 60, bin=3)  # wrong: call-arg
    pc.throughput_interval([1, 2], 60, wlak=3)  # wrong: call-arg
    pc.size_revolution(law, throughput=1, wlak=3)  # wrong: call-arg
    pc.size_mean_pick(law, throughput=1, wlak=3)  # wrong: call-arg
    pc.sensitivity(law, wlak=3)  # wrong: call-arg
    pc.two_carousel_gain(law, wlak=3)  # wrong: call-arg
    pc.sweep([1], [1], wlak=3)  # wrong: call-arg
    pc.fit_cycles([1, 2], 60, wlak=3)  # wrong: call-arg
    pc.read_times("a.csv", stamp="t")  # wrong: call-arg
    pc.solve(law, method="shur")  # wrong: call-overload
    pc.sweep([1], [1], method="shur")  # wrong: arg-type
    pc.solve_orders(law, 40, 3, "oneway")  # wrong: arg-type
    pc.fit([1, 2], family="coxian")  # wrong: arg-type
    pc.solve(law, shorter_way="yes")  # wrong: call-overload
    pc.solve(law, walk="2")  # wrong: arg-type
    pc.solve([1.0, 2.0])  # wrong: call-overload
    pc.solve(law).wait.maen()  # wrong: attr-defined
    law.cdf(0.3).upper()  # wrong: attr-defined
