import csv
import io
import math

import numpy as np
import pytest
from counting import Counting
from typesetting import compiled_text

import opsplit as ops
from opsplit import I, methods, previous, sets, stop

NAMES = ["=1+1", "@sum", "-a_b & 100% {x}", r"[\input{x}] ^~$#", "* α <é> 中", 'a,"b"\nc']


def scaling(c):
    return c * I


def steps_to(tol, c, x):
    """The first n with c^n x < tol."""
    return math.floor(math.log(tol / x, c)) + 1


@pytest.fixture
def table():
    return ops.compare(
        {"halve": 0.5 * I, "scale": scaling},
        {"near": [3.0], "far": [700.0]},
        grid={"c": [0.1, 0.9, 1.0]},
        solution=0,
        stop=stop.Distance(0, 1e-3),
        max_iter=200,
    )


def test_the_figures_are_those_of_the_closed_form(table):
    assert len(table) == 2 * (1 + 3)
    for run in table:
        c, x = run.parameters.get("c", 0.5), {"near": 3, "far": 700}[run.start]
        expected = ("max_iter", 200) if c == 1 else ("converged", steps_to(1e-3, c, x))
        assert (run.status, run.iterations) == expected
        assert run.error == pytest.approx(x * c**run.iterations)


def test_the_profile_counts_ratios_to_the_best(table):
    ratios = table.select(start="near").ratios("iterations")
    halve, tenth, slow = (steps_to(1e-3, c, 3) for c in (0.5, 0.1, 0.9))
    np.testing.assert_allclose(ratios["halve"], [halve / tenth, 1, 1])
    np.testing.assert_allclose(ratios["scale"], [1, slow / halve, np.inf])


def test_functions_get_what_they_name(rng):
    A = Counting(rng.standard_normal((3, 2)))
    runs = ops.compare(
        [methods.cq, lambda x, problem: ops.iterate(ops.constant(x + 1), x, max_iter=1)],
        lambda side: [side, side],
        problem=lambda side: sets.Box(0, side) & sets.Ball(0, 1e9) @ A,
        grid={"side": [1, 2]},
        max_iter=3,
    )
    assert [run.method for run in runs] == ["cq", "cq", "method 2", "method 2"]
    assert [run.violation for run in runs] == pytest.approx([0, 0, 2**0.5, 2**0.5])
    assert [run.result.x[0] for run in runs] == [1, 2, 2, 3]


def test_previous_goes_with_its_start():
    runs = ops.compare(previous, {"a": [1], "b": [2]}, previous={"b": [7]}, max_iter=1)
    assert [run.result.x[0] for run in runs] == [1, 7]


def test_the_error_is_in_the_norm_of_the_space():
    space = ops.spaces.Euclidean(2, weights=[9, 16])
    (run,) = ops.compare(ops.project(sets.Point(1, space=space)), [5, 5], solution=[0, 0])
    assert run.error == pytest.approx(5)


def test_one_failure_does_not_lose_the_others():
    runs = ops.compare(
        {"unbuilt": lambda: 1 / 0, "blows": 3 * I, "shape": ops.constant([1, 2]), "good": 0 * I},
        [1.0],
        stop=stop.Change(1e-9),
    )
    assert [run.status for run in runs] == ["failed", "diverged", "failed", "converged"]
    assert "ZeroDivisionError" in str(runs)
    assert runs.to_text(["iterations"], wide=True).splitlines()[3].count("*") == 3


def test_ctrl_c_returns_the_runs_so_far():
    def interrupt(x):
        raise KeyboardInterrupt

    runs = ops.compare([I, ops.operator(interrupt), I], [1.0], max_iter=2)
    assert [run.status for run in runs] == ["max_iter", "interrupted"]


def test_max_time_ends_a_run():
    assert ops.compare(-I, [1.0], stop=stop.Change(1), max_time=0)[0].status == "time_limit"


def test_csv_has_every_digit_and_no_formula(table, tmp_path):
    table.to_csv(tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", newline="") as file:
        assert [float(row["error"]) for row in csv.DictReader(file)] == [r.error for r in table]
    runs = ops.compare(dict.fromkeys(NAMES, scaling), [1.0], grid={"c": [-0.5]}, max_iter=1)
    rows = list(csv.DictReader(io.StringIO(runs.to_csv())))
    assert [row["method"] for row in rows] == [f"'{name}" for name in NAMES[:3]] + NAMES[3:]
    assert rows[0]["c"] == "-0.5"


@pytest.mark.parametrize("wide", [False, True])
def test_names_stay_text_in_latex(tmp_path, wide):
    runs = ops.compare(dict.fromkeys(NAMES, I), [1.0], max_iter=1)
    text = compiled_text(runs.to_latex(columns=["iterations"], wide=wide), tmp_path)
    assert all(part in text for part in ("=1+1", "& 100% {x}", r"[\input{x}]", "U+4E2D"))


def test_names_stay_text_in_html():
    assert "<b>" not in ops.compare({"<b>": I}, [1.0], max_iter=1)._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"methods": {}}, "at least one method"),
        ({"methods": {"a": 3}}, "must be an expression"),
        ({"starts": {}}, "at least one start"),
        ({"grid": {"d": [1]}}, "nothing takes"),
        ({"grid": {"c": 1}}, "list or a dict"),
        ({"grid": {"c": [lambda n: 1, lambda n: 2]}}, "print differently"),
        ({"grid": {"error": [1]}}, "reserved"),
        ({"previous": {"b": [1]}}, "the starts are"),
        ({"stop": 1e-6}, "must be a rule"),
        ({"repeat": 0}, "repeat"),
    ],
)
def test_bad_input_is_refused_before_any_run(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ops.compare(**{"methods": scaling, "starts": [1.0]} | arguments)
