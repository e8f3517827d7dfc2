"""The data-flow graph of one iteration, and its compilation into a Python function."""

from .nodes import Graph, Kind, Node
from .vector import Vector

__all__ = ["Graph", "Kind", "Node", "Vector"]
