import _thread
import io
import sys
import threading

import numpy as np
import pytest

import opsplit as ops
from opsplit import I, iterate, methods, previous, project, sets, stop

HALVE = 0.5 * I  # from 8: the changes are 4, 2, 1, ... and the iterates 4, 2, 1, ...


@pytest.mark.parametrize("k", [0, 1, 2, 7, 1000, 1001])
def test_max_iter_is_exact(k):
    result = iterate(I + ops.constant(1), [0.0], max_iter=k)
    assert (result.x[0], result.iterations, result.status) == (k, k, "max_iter")
    assert len(result.history["change"]) == k
    assert not result.converged


def test_n_counts_from_one():
    assert iterate(ops.n * I, [1.0], max_iter=5).x[0] == 120
    assert iterate((lambda n: n) * I, [1.0], max_iter=5).x[0] == 120


@pytest.mark.parametrize(
    ("rule", "steps", "status"),
    [
        (stop.Change(1), 4, "converged"),
        (stop.Change(1.01), 3, "converged"),
        (stop.RelativeChange(1.01), 1, "converged"),
        (stop.RelativeChange(0.99), 50, "max_iter"),
        (stop.Distance([1], 0.5), 3, "converged"),
        (stop.Violation(sets.Box(0, 0.3), 0), 5, "converged"),
        (stop.Violation(sets.Point([0]) @ [[2]], 0, atol=1), 4, "converged"),
        (stop.Violation(sets.Box(0, 1), 0.5), 2, "converged"),
        (stop.Iterations(6), 6, "max_iter"),
        (stop.Time(0), 1, "time_limit"),
        (stop.Change(1) | stop.Iterations(2), 2, "max_iter"),
        (stop.Iterations(4) | stop.Change(1), 4, "converged"),
        (stop.Change(1) & stop.Iterations(9), 9, "converged"),
        (stop.Iterations(2) & stop.Change(1), 4, "converged"),
        (stop.Change(1) & stop.Time(np.inf), 50, "max_iter"),
        ((stop.Change(9) & stop.Distance(0, 0.2)) | stop.Iterations(30), 6, "converged"),
    ],
    ids=repr,
)
def test_stopping_rules(rule, steps, status):
    result = iterate(HALVE, [8.0], stop=rule, max_iter=50)
    assert (result.iterations, result.status, result.x[0]) == (steps, status, 8 / 2**steps)
    assert result.converged == (status == "converged")


def test_rules_do_not_combine_with_or():
    with pytest.raises(TypeError, match=r"\| and &"):
        stop.Change(1) or stop.Time(1)


def test_a_resting_x_is_not_taken_for_convergence_while_the_memory_moves():
    f = ops.functions.SquaredNorm(center=[1.2])
    T = methods.douglas_rachford(f, ops.functions.L1(), step=1, relaxation=0.1)
    assert iterate(T, [0.0], max_iter=1).history["change"][0] == 0
    assert iterate(T, [0.0], stop=stop.Change(1e-10)).x == pytest.approx(0.2)


def test_previous_gives_fibonacci_numbers():
    assert iterate(I + previous, [1], previous=[0], max_iter=9).x[0] == 55
    assert iterate(I + previous, [1], max_iter=9).x[0] == 89


def test_a_callback_sees_each_state_and_cannot_disturb_the_run():
    states = []

    def spoil(state):
        states.append((state.n, state.x[0], state.values["change"]))
        state.x[:] = np.nan
        return 1  # as file.write does

    assert iterate(HALVE, [8.0], max_iter=3, callback=spoil).x[0] == 1
    assert states == [(1, 4, 4), (2, 2, 2), (3, 1, 1)]


@pytest.mark.parametrize("wish", [lambda s: s.n == 2, lambda s: s.x[0] < 3])
def test_a_callback_can_end_the_run(wish):
    result = iterate(HALVE, [8.0], callback=wish)
    assert (result.status, result.iterations) == ("interrupted", 2)


def test_the_scheduler_hands_out_states_that_last():
    run = ops.Scheduler(HALVE, [8.0], stop=stop.Change(1.5))
    assert [state.x[0] for state in list(run)] == [4, 2, 1]
    assert (run.status, list(run)) == ("converged", [])


def test_progress(capsys, monkeypatch):
    for mode, is_shown in ((True, True), (False, False), ("auto", False)):
        iterate(HALVE, [8.0], max_iter=7, progress=mode)
        assert ("/7" in capsys.readouterr().err) == is_shown

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", Terminal())
    iterate(HALVE, [8.0], max_iter=7)
    assert sys.stderr.getvalue() == ""  # a short run shows none


def test_ctrl_c_inside_a_step_returns_the_step_before():
    def step(x):
        if x[0] == 41:
            raise KeyboardInterrupt
        return x + 1

    result = iterate(ops.operator(step), [0.0, 0.0])
    assert (result.status, result.iterations, result.x[0]) == ("interrupted", 41, 41)
    assert (len(result.history["change"]), len(result.path)) == (41, 42)


def test_ctrl_c_at_any_moment_leaves_a_consistent_result():
    timer = threading.Timer(0.02, _thread.interrupt_main)

    def one(n):
        if n == 2:
            timer.start()
        return 1

    result = iterate(I + one * ops.constant(1), [0.0, 0.0], max_iter=10**9)
    assert result.status == "interrupted"
    assert result.x[0] == result.iterations == len(result.history["change"]) == len(result.path) - 1


@pytest.mark.parametrize("options", [{}, {"max_iter": 50}, {"stop": stop.RelativeChange(1e-6)}])
def test_a_long_step_ends_as_diverged(options):
    A = ops.linear_map(3 * np.eye(2))
    T = I - 1 * A.H @ (I - project(sets.Ball(0, 1))) @ A
    with pytest.warns(UserWarning, match="too long"):
        result = iterate(T, [5.0, 1.0], **options)
    assert result.status == "diverged"
    assert np.isfinite(result.x).all()
    assert "Shorten the step" in result.message


def test_nan_ends_the_run_at_once():
    T = ops.operator(lambda x: np.sqrt(x - 1))
    result = iterate(T, [5.0], stop=stop.Change(1e-9))
    assert (result.status, result.iterations, result.x[0]) == ("diverged", 3, 0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.complex64, np.complex128, int])
@pytest.mark.parametrize("shape", [(6,), (2, 3), (1, 6, 1)])
def test_precision_and_shape_are_kept(dtype, shape):
    T = methods.halpern(methods.cq(sets.Ball(0, 1) @ np.ones((2, 6))), 0, 1 / (ops.n + 1))
    x = iterate(T, np.ones(shape, dtype), max_iter=3).x
    assert (x.shape, x.dtype) == (shape, float if dtype is int else dtype)


@pytest.mark.parametrize("T", [I, previous, HALVE])
@pytest.mark.parametrize("k", [0, 1])
def test_no_array_is_changed_or_shared(T, k):
    x, before = np.asfortranarray(np.arange(6.0).reshape(2, 3)), np.ones((2, 3))
    x.flags.writeable = before.flags.writeable = False
    result = iterate(T, x, previous=before, max_iter=k)
    assert not np.shares_memory(result.x, x) and not np.shares_memory(result.x, before)
    assert result.x.flags.writeable
    np.testing.assert_array_equal(result.x, x if not k else before if T is previous else T(x))


def test_a_scheduler_keeps_its_own_start():
    x = np.ones(3)
    run = ops.Scheduler(HALVE, x)
    x[:] = 9
    np.testing.assert_array_equal(next(run).x, 0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"T": np.eye(2)}, "linear_map"),
        ({"T": ops.linear_map(np.ones((3, 2)))}, "shape"),
        ({"T": project(sets.Ball([0, 0, 0], 1))}, r"\(2,\).*\(3,\)"),
        ({"x": [1, np.nan]}, "NaN"),
        ({"x": "ab"}, "numbers"),
        ({"x": []}, "no entries"),
        ({"previous": [1, 2, 3]}, "previous"),
        ({"stop": 1e-6}, "stop.Change"),
        ({"stop": stop.Distance([1, 2, 3], 1)}, "the solution"),
        ({"max_iter": -1}, "max_iter"),
        ({"max_iter": 2.5}, "whole"),
        ({"callback": 3}, "callback"),
        ({"progress": "yes"}, "progress"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        iterate(**{"T": HALVE, "x": [1.0, 2.0]} | options)


@pytest.mark.parametrize("rule", [stop.Change, stop.RelativeChange, stop.Iterations, stop.Time])
@pytest.mark.parametrize("value", [-1, np.nan, "1"])
def test_a_rule_refuses_a_bad_number(rule, value):
    with pytest.raises((ValueError, TypeError)):
        rule(value)
