"""Bad input, limits, interruptions, counts, checkpoints, threads and forks."""

import multiprocessing
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import long_solve
import numpy as np
import pytest
from counting import Counting

import opsplit as ops
from opsplit import functions, maps, sets

_rng = np.random.default_rng(6)
A, TRUTH, U = _rng.standard_normal((5, 8)), _rng.uniform(0.2, 0.8, 8), _rng.normal(0, 2, 8)
b = A @ TRUTH
PROBLEM = sets.Box(0, 1) & sets.Ball(b, 0.01) @ A
TASKS = {"any": {"x": U}, "nearest": {"nearest_to": U}, "minimize": {"minimize": functions.L1()}}
every_task = pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x": np.full(8, np.nan)}, "start"),
        ({"nearest_to": np.full(8, np.inf)}, "nearest_to"),
        ({"x": np.zeros(7)}, r"\(7,\)"),
        ({"nearest_to": np.zeros((8, 2))}, r"\(8, 2\)"),
        ({"x": "zero"}, "start"),
        ({"minimize": np.sum}, "minimize takes"),
        ({"minimize": functions.L1() @ np.eye(3)}, r"\(3,\)"),
        ({"minimize": functions.L1(np.ones(3))}, r"\(3,\)"),
        ({"minimize": functions.L1(), "nearest_to": U}, "not both"),
        ({"method": "newton"}, "method must be"),
        ({"method": "quasi-newton", "nearest_to": U}, "finds a point"),
        ({"method": "dual-ascent"}, "only serves nearest_to"),
        ({"tol": -1}, "tol"),
        ({"tol": np.nan}, "tol"),
        ({"tol": 1}, "tol"),
        ({"tol": 0, "atol": 1e-3, "nearest_to": U}, "above 0"),
        ({"atol": np.inf}, "atol"),
        ({"max_iter": -1}, "max_iter"),
        ({"max_iter": 2.5}, "max_iter"),
        ({"max_time": np.nan}, "max_time"),
        ({"callback": 3}, "callback"),
        ({"problem": A}, "must be a set"),
        ({"problem": None}, "must be a set"),
        ({"problem": sets.Box(0, 1)}, "what shape"),
    ],
)
def test_bad_input(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        ops.solve(**{"problem": PROBLEM} | options)


class Unmatched(Counting):
    def backward(self, y):
        return (self.matrix + 0.01).T @ y


def test_a_wrong_adjoint():
    problem = (sets.Ball(b, 0.01) @ Unmatched(A)).named("data")
    with pytest.raises(ValueError, match=r"'data'.*adjoint"):
        ops.solve(problem)
    with pytest.raises(ValueError, match="adjoint"):
        ops.solve(minimize=functions.L1() @ Unmatched(A))
    result = ops.solve(problem, check_adjoint=False)
    assert result.converged and np.linalg.norm(A @ result.x - b) < 0.01001


class Blind(Counting):
    def backward(self, y):
        return self.matrix[1:].T @ y[1:]


def test_an_unchecked_adjoint_proves_nothing():
    problem = sets.Point([1, 0, 0, 0, 0]) @ Blind(A)
    assert ops.solve(problem, check_adjoint=False, max_iter=500).status != "infeasible"


class Failing(Counting):
    def __init__(self, matrix, after, failure=lambda: np.nan):
        super().__init__(matrix)
        self.after, self.failure = after, failure

    def forward(self, x):
        y = super().forward(x)
        return y * self.failure() if self.forwards in self.after else y


@every_task
@pytest.mark.parametrize("kind", ["ball", "box", "level set"])
def test_a_map_that_fails_in_mid_run(task, kind):
    Q = {
        "ball": sets.Ball(b, 0.01),
        "box": sets.Box(b - 0.01, b + 0.01),
        "level set": sets.LevelSet(lambda y: (y - b) @ (y - b) - 1e-4, lambda y: 2 * (y - b)),
    }[kind]
    result = ops.solve(sets.Box(0, 1) & Q @ Failing(A, range(12, 10**9)), **task)
    assert result.status == "diverged" and np.isfinite(result.x).all()


@pytest.mark.parametrize("check", [True, False])
def test_a_map_that_never_works(check):
    with pytest.raises(ValueError, match=r"NaN|finite"):
        ops.solve(sets.Point(b) @ Failing(A, range(10**9)), check_adjoint=check)


@every_task
@pytest.mark.parametrize("start", [U, TRUTH])
@pytest.mark.parametrize("max_iter", [0, 1000])
def test_inputs_are_neither_changed_nor_shared(task, start, max_iter):
    given = [start.copy(), A.copy(), b.copy()]
    options = {key: given[0] if key == "nearest_to" else task[key] for key in task}
    options["x"] = given[0]
    result = ops.solve(
        sets.Box(0, 1) & sets.Point(given[2]) @ given[1], max_iter=max_iter, **options
    )
    for array, original in zip(given, (start, A, b), strict=True):
        np.testing.assert_array_equal(array, original)
        returned = [result.x, *(result.multipliers or {}).values()]
        assert not any(np.shares_memory(array, other) for other in returned)
    assert result.x.flags.writeable


@every_task
@pytest.mark.parametrize("count", [0, 1, 3])
def test_max_iter(task, count):
    result = ops.solve(PROBLEM, max_iter=count, **task)
    assert (result.status, result.iterations) == ("max_iter", count)
    assert result.violations == pytest.approx(PROBLEM.violations(result.x))
    assert all(len(column) == count for column in result.history.values())
    assert "'ball'" in result.message and "NOT MET" in str(result)


@every_task
def test_max_time(task):
    result = ops.solve(PROBLEM, max_time=0, **task)
    assert (result.status, result.iterations) == ("time_limit", 0)


@pytest.mark.parametrize(("tol", "atol"), [(1e-2, 0), (1e-11, 0), (1e-7, 1e-4)])
@every_task
def test_tolerances(task, tol, atol):
    result = ops.solve(PROBLEM, tol=tol, atol=atol, max_iter=3000, **task)
    image = A @ result.x
    assert result.converged
    assert np.linalg.norm(image - b) - 0.01 <= atol + tol * np.linalg.norm(image)


def test_a_tolerance_below_rounding():
    result = ops.solve(sets.Point(b) @ A, tol=1e-19, max_iter=1000)
    assert result.status in ("stalled", "max_iter") or not (A @ result.x - b).any()


def test_the_callback_counts_across_stages():
    seen = []
    result = ops.solve(**long_solve.request("minimize"), callback=lambda s: seen.append(s.n))
    assert result.iterations > 500 and np.ptp(np.diff(seen)) == 0 and len(seen) == result.iterations


@every_task
def test_the_callback_can_stop_the_run(task):
    seen = []
    result = ops.solve(PROBLEM, callback=lambda s: seen.append(s.x) or len(seen) == 3, **task)
    assert (result.status, result.iterations) == ("interrupted", 3)
    np.testing.assert_array_equal(result.x, seen[-1])


@every_task
def test_control_c(task, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    M = Failing(A, [12], lambda: signal.raise_signal(signal.SIGINT) or 1)
    result = ops.solve(sets.Box(0, 1) & sets.Ball(b, 0.01) @ M, **task)
    assert result.status == "interrupted" and result.iterations > 0
    assert result.violations == pytest.approx(PROBLEM.violations(result.x))


def test_control_c_between_stages():
    """The metric of the second stage is built from one product for each unknown."""
    options = long_solve.request("minimize") | {"max_iter": 10_000}
    box, rows = options["problem"].terms
    matrix = np.column_stack([rows.map(unit) for unit in np.eye(30)])
    units = []

    class Interrupted(Counting):
        def forward(self, x):
            if np.count_nonzero(x) == 1 and not units:
                units.append(x)
                raise KeyboardInterrupt
            return super().forward(x)

    try:
        result = ops.solve(**options | {"problem": box.set & rows.set @ Interrupted(matrix)})
    except KeyboardInterrupt:
        pytest.fail("the iterate was lost")
    assert units and result.status == "interrupted" and result.iterations > 0


@every_task
@pytest.mark.parametrize("shift", [0, 50])
def test_applications_are_counted(task, shift, tmp_path):
    for options in {}, {"checkpoint": tmp_path / "run.npz"}:
        M = Counting(A)
        result = ops.solve(sets.Box(0, 1) & sets.Ball(b + shift, 0.01) @ M, **task, **options)
        assert result.applications == M.forwards + M.backwards


def assert_same(result, expected):
    assert (result.status, result.iterations) == (expected.status, expected.iterations)
    assert (result.message, result.method) == (expected.message, expected.method)
    np.testing.assert_array_equal(result.x, expected.x)
    for name in "history", "multipliers", "certificate":
        np.testing.assert_equal(getattr(result, name), getattr(expected, name))


@pytest.mark.parametrize("kind", ["any", "nearest", "minimize", "infeasible"])
def test_resuming_is_exact_across_stages(kind, tmp_path):
    options, path = long_solve.request(kind), tmp_path / "run.npz"
    whole = ops.solve(**options)
    for count in np.linspace(0, whole.iterations - 1, 6).astype(int):
        part = ops.solve(**options | {"max_iter": count}, checkpoint=path, resume=path)
        assert (part.status, part.iterations) == ("max_iter", count)
    for _ in range(2):  # the second time, the run has already ended
        assert_same(ops.solve(**options, checkpoint=path, resume=path), whole)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs POSIX signals")
def test_resuming_after_a_kill(tmp_path):
    options, path = long_solve.request("minimize"), tmp_path / "run.npz"
    whole, seen = ops.solve(**options), []
    command = [sys.executable, long_solve.__file__, "minimize", path, str(whole.iterations - 1)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        line = child.stdout.readline()
        child.send_signal(signal.SIGKILL)
    assert line == b"waiting\n" and child.returncode == -signal.SIGKILL
    assert_same(ops.solve(**options, resume=path, callback=seen.append), whole)
    assert 0 < len(seen) < whole.iterations


def test_resuming_a_warm_start(tmp_path):
    earlier, path = ops.solve(PROBLEM, nearest_to=U + 0.1), tmp_path / "run.npz"
    ops.solve(PROBLEM, earlier, nearest_to=U, max_iter=5, checkpoint=path)
    whole = ops.solve(PROBLEM, earlier, nearest_to=U)
    assert_same(ops.solve(PROBLEM, nearest_to=U, resume=path), whole)


def test_a_checkpoint_of_another_problem_is_refused(tmp_path):
    ops.solve(PROBLEM, nearest_to=U, max_iter=5, checkpoint=tmp_path / "run.npz")
    with pytest.raises(ValueError, match="another problem"):
        ops.solve(PROBLEM, nearest_to=U + 1, resume=tmp_path / "run.npz")


_image = _rng.uniform(size=(40, 40))
_blur = maps.Convolution(_image.shape, np.ones((3, 3)) / 9)
SHARED = sets.Box(0, 1) & sets.Ball(_blur(_image), 0.5) @ _blur


def _nearest(anchor):
    result = ops.solve(SHARED, nearest_to=anchor)
    return result.x, result.applications


def test_two_threads():
    _nearest(0)
    expected = [_nearest(anchor) for anchor in range(4)]
    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_equal(list(pool.map(_nearest, range(4))), expected)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    expected, context = _nearest(1)[0], multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    child = context.Process(target=lambda: theirs.send(_nearest(1)[0]), daemon=True)
    child.start()
    assert ours.poll(60)
    np.testing.assert_array_equal(ours.recv(), expected)
    child.join()
