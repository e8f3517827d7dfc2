"""The conformance checks that the catalogue passes, for your own sets, functions and maps.

Each check returns nothing if it finds no fault, and raises an ``AssertionError`` that describes
the first fault otherwise. The checks sample points, so they can refute a claim but not prove it.
"""

from ._functions import check_function
from ._maps import check_map
from ._operators import check_operator
from ._sets import check_set

__all__ = ["check_function", "check_map", "check_operator", "check_set"]
