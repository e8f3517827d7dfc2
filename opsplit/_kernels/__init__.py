"""Compiled loops, the threads that run them and the buffers that they fill."""

from .buffers import empty
from .compiler import COMPILED_SIZE, kernel
from .threads import in_parallel, ranges

__all__ = ["COMPILED_SIZE", "empty", "in_parallel", "kernel", "ranges"]
