"""Proximal gradient methods."""

from typing import Any

from ..._operators.base import Operator
from ..._operators.leaves import previous
from ..._operators.linear import I
from ..._operators.measures import inner, norm
from ..._operators.scalars import Along, Checked, Parameter, formula
from ..._operators.state import memory, storing
from ...sets._problem import Problem
from .._held import Held
from ._parts import Unsettled, backward, forward, method, safe_step


def _descent(gradient: Operator, g: Any, step: "Parameter | None") -> tuple[Operator, Parameter]:
    step = safe_step(gradient) if step is None else step
    gamma = Checked("step", step)
    if gamma._at_step(1) is not None:
        return backward(g, gamma) @ (I - gamma * gradient), step
    if g is not None and not isinstance(g, Problem) and getattr(step, "_reads_misfit", False):
        raise TypeError(
            f"{step!r} needs a misfit that can reach 0, which it does not at a minimum of f + g. "
            "Use a number, a schedule or NormFraction."
        )
    # A policy gives 0 where the gradient vanishes. The prox needs the step that was taken at x.
    held = Held("step", Checked("step", formula("({0} or 1.0)", Along(step, gradient))))
    return held.throughout(backward(g, held) @ (I - held * gradient)), step


def forward_backward(f: Any, g: Any = None, *, step: "Parameter | None" = None) -> Operator:
    """Minimise f + g by x <- prox_{step g}(x - step grad f(x)).

    Parameters
    ----------
    f
        A smooth function or objective, or a cocoercive operator.
    g
        A function, a set, a monotone operator or None.
    step
        It converges for a fixed step in (0, 2/L), where grad f is L-Lipschitz. The default is 1/L.

    Examples
    --------
    >>> from opsplit import functions, iterate
    >>> T = forward_backward(functions.SquaredNorm(center=[3, 0.5]), functions.L1())
    >>> iterate(T, [0, 0], max_iter=5).x
    array([2., 0.])
    """
    gradient = forward(f)
    T, step = _descent(gradient, g, step)
    return method("forward_backward", T, g, gradient=gradient, step=step)


def fista(
    f: Any, g: Any = None, *, step: "Parameter | None" = None, restart: bool = True
) -> Operator:
    """Minimise f + g by Beck and Teboulle's accelerated proximal gradient method.

    f and g are as in ``forward_backward``, but f must be a function or a function's gradient, and
    a fixed step may be at most 1/L, the default. With ``restart``, the momentum is dropped
    whenever it opposes the step (O'Donoghue and Candès's gradient test).
    """
    gradient = forward(f)
    T, step = _descent(gradient, g, step)
    t = memory(0.0, "t")
    t_next = Checked("t'", formula("(1 + sqrt(1 + 4 * {0} ** 2)) / 2", t))
    y = (I + formula("max({0} - 1, 0)", t) / t_next * (I - previous)).named("y")
    z = (T @ y).named("z")
    kept = formula("(1.0 if {0} > 0 else {1})", inner(y - z, z - I), t_next) if restart else t_next
    T = storing(Unsettled(z, norm(y - z)), {t: kept})
    return method("fista", T, g, gradient=gradient, step=step, restart=restart)
