import re

import numpy as np
import pytest
from schemes import ALPHA, MATRIX, C, Q, method
from typesetting import compiled_text

import opsplit as ops
from opsplit import I, latex, methods, previous, project, steps

A = ops.linear_map(MATRIX)
GRADIENT = A.H @ (I - project(Q)) @ A


def rows(T):
    """The equations, without spaces and the sizes of brackets."""
    return re.sub(r"\\[bB]ig[lr]|[ &]|\\\\", "", latex(T)).splitlines()[1:-1]


def test_every_method_compiles(tmp_path):
    body = "\n".join(rf"\[{latex(method(name))}\]" for name in methods.__all__)
    assert compiled_text(body, tmp_path).count("xn+1") >= len(methods.__all__)


def test_any_name_compiles(tmp_path):
    names = ["a_b & 100%", "α", "w_12", "Op_{$", "中", "x", "y'", "'", "\\input{x}", "y", "y"]
    T = I
    for name in names:
        T = (ops.operator(np.sin) + 1e-9 * A.named(name).H @ A).named(name) @ T
    assert "& 100%" in compiled_text(rf"\[{latex(T)}\]", tmp_path)


def test_named_points_and_the_step_rule_come_in_order():
    w = (I + 0.3 * (I - previous)).named("w")
    y = (project(C) @ (I - steps.Adaptive(1.5) * GRADIENT) @ w).named("y")
    assert rows(ALPHA * ops.constant([1, 2]) + (1 - ALPHA) * y)[:4] == [
        "w_n=x_n+0.3(x_n-x_{n-1})",
        r"\mu_n=\frac{1.5\|(I-P_{Q})Aw_n\|^2}{\|A^*(I-P_{Q})Aw_n\|^2}",
        r"y_n=P_{C}(w_n-\mu_nA^*(I-P_{Q})Aw_n)",
        r"x_{n+1}=\frac{1}{n+1}u+(1-\frac{1}{n+1})y_n",
    ]


@pytest.mark.parametrize(
    ("T", "right"),
    [
        (I - (A.H @ A - 2 * previous), "x_n-(A^*Ax_n-2x_{n-1})"),
        (-(I + previous), "-(x_n+x_{n-1})"),
        (I + -ALPHA * previous, r"x_n+(-\frac{1}{n+1})x_{n-1}"),
        (A.H @ (A - ops.constant([1, 2, 3])), "A^*(Ax_n-u)"),
        (2 * (ops.norm(I) - 1) ** 2 * I, r"2(\|x_n\|-1)^{2}x_n"),
    ],
)
def test_brackets_and_signs(T, right):
    assert rows(T)[0] == f"x_{{n+1}}={right}"


def test_different_things_get_different_symbols():
    first, second = project(C).named("y"), project(ops.sets.Ball(0, 1)).named("y")
    assert rows(second @ first)[:3] == ["y_n=P_{C_1}(x_n)", "y'_n=P_{C_2}(y_n)", "x_{n+1}=y'_n"]


def test_memories_have_their_updates_and_first_values():
    v = ops.memory(0 * I, "v")
    assert rows(ops.storing(I + v, {v: 0.5 * v - I})) == [
        "x_{n+1}=x_n+v_n",
        "v_{n+1}=0.5v_n-x_n",
        r"\quadv_1=0",
    ]


def test_expressions_and_results_show_in_a_notebook():
    assert project(C)._repr_latex_() == latex(project(C))._repr_latex_()
    result = ops.iterate(methods.cq(C.named("<box>") & Q @ A), [0, 0], max_iter=2)
    assert "&lt;box&gt;" in result._repr_html_()
