"""The errors that the exact solvers raise at the limits of their size and accuracy."""

import pytest

import phcarousel as pc
from phcarousel.distributions.formulas import exact
from phcarousel.solvers import phase_rotation
from phcarousel.solvers.queue import lindley, riccati
from phcarousel.solvers.state_space import equal

PICK = pc.erlang(2, 4.0)
PROCESS = pc.MAP([[-8, 0], [0, -1]], [[7.5, 0.5], [0.125, 0.875]])


def wait_for_constant_service(interarrival):
    return pc.solve_queue(interarrival, pc.Deterministic(0.25)).wait


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: wait_for_constant_service(PICK).laplace(1), "Laplace transform"),
        (lambda: wait_for_constant_service(PICK).moment(21), "limit is order 20"),
        (lambda: wait_for_constant_service(pc.PhaseType([0.5], [[-1]])).atoms(), "many atoms"),
    ],
)
def test_what_the_wait_of_a_queue_cannot_compute(call, cause):
    with pytest.raises(pc.AccuracyError, match=cause):
        call()


def test_the_order_limit_of_a_queue_with_one_phase_type_time():
    with pytest.raises(pc.InputError, match="interarrival time has 201 phases"):
        wait_for_constant_service(pc.erlang(201, 201))


@pytest.mark.parametrize(
    ("module", "limit", "call", "cause"),
    [
        (
            phase_rotation,
            "MAX_ERROR",
            lambda: pc.solve(PICK, rotation=PICK, method="linear"),
            "cycle too fast",
        ),
        (riccati, "_MAX_DOUBLINGS", lambda: pc.solve_queue(2 * PICK, PICK), "did not converge"),
        (lindley, "MAX_ERROR", lambda: wait_for_constant_service(PICK), "estimated error"),
        (exact, "_MAX_BITS", lambda: pc.solve(PICK, method="transform"), "could not certify"),
    ],
)
def test_a_solver_that_misses_its_tolerance_raises(monkeypatch, module, limit, call, cause):
    monkeypatch.setattr(module, limit, 0)
    with pytest.raises(pc.AccuracyError, match=cause):
        call()


@pytest.mark.parametrize("pick", [PICK, PROCESS])
def test_an_inaccurate_matrix_form_without_a_fallback_raises(monkeypatch, pick):
    monkeypatch.setattr(equal, "_FORM_TOLERANCE", -1)
    monkeypatch.setattr(equal, "MAX_EXACT_ORDER", 1)
    with pytest.raises(pc.AccuracyError, match="too stiff for a matrix form"):
        pc.solve(pick).wait.matrix_form()
