"""An operator algebra and a verified solver for split problems."""

import importlib
from typing import TYPE_CHECKING, Any

from . import functions, maps, methods, sets, spaces, steps, stop
from ._errors import ShapeError, SpaceError
from ._kernels.threads import set_threads
from ._operators.base import Operator
from ._operators.classes import BregmanProjection, FirmlyNonexpansive, Proximal
from ._operators.expression import Expression as _Expression
from ._operators.leaves import J, constant, operator, previous
from ._operators.linear import I, LinearMap
from ._operators.measures import inner, norm
from ._operators.scalars import counter as _counter
from ._operators.scalars import maximum, minimum
from ._operators.state import memory, storing
from ._scheduler.loop import iterate
from ._scheduler.result import Result
from ._scheduler.scheduler import Scheduler
from ._scheduler.status import Status
from ._solver.projection import bregman_project, project
from ._solver.solve import solve
from .functions._function import bregman_prox, prox
from .maps._convert import linear_map
from .sets._implicit import argmin, fixed_points, zeros
from .sets._problem import Problem

if TYPE_CHECKING:
    from . import io, monotone, testing
    from ._report.compare import compare
    from ._report.explain import explain
    from ._report.latex import latex

__version__ = "0.1.0"

n: Any  # the SymPy symbol that counts steps from 1; SymPy is imported when it is first used

__all__ = [
    "BregmanProjection",
    "FirmlyNonexpansive",
    "I",
    "J",
    "LinearMap",
    "Operator",
    "Problem",
    "Proximal",
    "Result",
    "Scheduler",
    "ShapeError",
    "SpaceError",
    "Status",
    "argmin",
    "bregman_project",
    "bregman_prox",
    "compare",
    "constant",
    "explain",
    "fixed_points",
    "functions",
    "inner",
    "io",
    "iterate",
    "latex",
    "linear_map",
    "maps",
    "maximum",
    "memory",
    "methods",
    "minimum",
    "monotone",
    "n",
    "norm",
    "operator",
    "previous",
    "project",
    "prox",
    "set_threads",
    "sets",
    "solve",
    "spaces",
    "steps",
    "stop",
    "storing",
    "testing",
    "zeros",
]


def __getattr__(name: str) -> Any:
    """Load what most programs never use only when it is asked for."""
    if name in ("compare", "explain", "latex"):
        return getattr(importlib.import_module(f"._report.{name}", __name__), name)
    if name in ("io", "monotone", "testing"):
        return importlib.import_module(f".{name}", __name__)
    if name == "n":
        return _counter()
    raise AttributeError(f"module 'opsplit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)


_Expression._typesetter = staticmethod(lambda expression: __getattr__("latex")(expression))
