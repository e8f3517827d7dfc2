"""What the methods share: the record that a method leaves on its expression."""

from typing import Any

import numpy as np

from .._operators.base import Operator
from .._operators.combinations import Around
from ..sets._problem import Problem
from ..spaces._inference import unify


class Method(Around):
    """An expression, with the name, the problem and the parameters that it was built from."""

    def __init__(self, name: str, T: Operator, problem: Problem | None, **parameters: Any) -> None:
        super().__init__(T)
        self.name, self._problem = name, problem
        self.parameters = {
            key: value.copy() if isinstance(value, np.ndarray | list) else value
            for key, value in parameters.items()
        }
        if problem is not None:
            space = unify(T.domain, problem.space, f"x in {name}", "x in the problem")
            self.domain = self.codomain = space
