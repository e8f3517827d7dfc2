"""Nodes: values that are computed once and never changed."""

import enum
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np


class Kind(enum.IntEnum):
    """How a node is computed. The comments say what ``Node.what`` holds."""

    CONSTANT = enum.auto()  # the value
    CELL = enum.auto()  # a key; the value is carried over from the step before
    SUM = enum.auto()  # nothing; the arguments alternate between coefficients and vectors
    POINTWISE = enum.auto()  # a template that is valid for arrays and for their entries
    INNER = enum.auto()  # nothing; the unweighted real inner product of the two arguments
    FORMULA = enum.auto()  # a template in Python, of scalars
    CHOICE = enum.auto()  # nothing; the second argument if the first is true, else the third
    MAP = enum.auto()  # an object whose `apply` is a linear function of flat arrays
    CALL = enum.auto()  # any function, and the shape in which it takes each argument


@dataclass(eq=False, slots=True, repr=False)
class Node:
    """A flat array of ``size`` entries or, if ``size`` is None, any other value."""

    index: int
    kind: Kind
    what: Any
    args: tuple["Node", ...]
    size: int | None
    dtype: np.dtype[Any] | None

    @property
    def number(self) -> float | None:
        """The value, if it is a number known before the run."""
        return self.what if self.kind is Kind.CONSTANT and isinstance(self.what, float) else None


@dataclass
class Graph:
    """The nodes of one step. Asking for the same computation twice gives the same node.

    Attributes
    ----------
    initial, following
        For each cell, its value at the start and its value for the next step.
    watched
        Scalars to record in the history, by name.
    traced
        What tracing has already produced, for whoever traces to look up.
    """

    initial: dict[Node, Node] = field(default_factory=dict)
    following: dict[Node, Node] = field(default_factory=dict)
    watched: dict[str, Node] = field(default_factory=dict)
    traced: dict[Hashable, Any] = field(default_factory=dict)
    _nodes: dict[Hashable, Node] = field(default_factory=dict)

    def node(
        self,
        kind: Kind,
        what: Any,
        args: Iterable[Node] = (),
        size: int | None = None,
        dtype: np.dtype[Any] | None = None,
    ) -> Node:
        args = tuple(args)
        key = kind, _key(what), args, size, None if dtype is None else dtype.char
        if (node := self._nodes.get(key)) is None:
            node = self._nodes[key] = Node(len(self._nodes), kind, what, args, size, dtype)
        return node

    def like(self, node: Node, args: Iterable[Node]) -> Node:
        """The computation of ``node`` on other arguments."""
        if (args := tuple(args)) == node.args:
            return node
        return self.node(node.kind, node.what, args, node.size, node.dtype)

    def constant(self, value: Any) -> Node:
        """A node for anything but a vector. A node is returned as it is."""
        return value if isinstance(value, Node) else self.node(Kind.CONSTANT, value)

    def formula(self, template: str, *args: Any) -> Node:
        """A Python expression such as ``"min({0}, ratio({1}, {2}))"``."""
        return self.node(Kind.FORMULA, template, map(self.constant, args))

    def cell(self, key: Hashable, initial: Node) -> Node:
        """A value carried from step to step. It keeps its value unless one is stored in it."""
        cell = self.node(Kind.CELL, key, (), initial.size, initial.dtype)
        self.initial.setdefault(cell, initial)
        return cell

    @property
    def counter(self) -> Node:
        """n, which counts from 1."""
        cell = self.cell("n", self.constant(1))
        self.following.setdefault(cell, self.formula("{0} + 1", cell))
        return cell

    def watch(self, name: str, node: Node) -> None:
        """Record ``node`` in the history, under a numbered name if ``name`` is taken."""
        label, count = name, 1
        while self.watched.setdefault(label, node) is not node:
            count += 1
            label = f"{name} {count}"

    def rebuilt(self, roots: Iterable[Node], rule: Callable[[Node], Node]) -> list[Node]:
        """``roots``, with ``rule`` applied to every node after its arguments."""
        roots = list(roots)
        new: dict[Node, Node] = {}
        for node in ancestry(roots):
            new[node] = rule(self.like(node, (new[arg] for arg in node.args)))
        return [new[root] for root in roots]

    def at_start(self, roots: Iterable[Node]) -> list[Node]:
        """``roots`` as they are in the first step: with every cell at its initial value."""

        def resolve(node: Node) -> Node:
            return self.at_start([self.initial[node]])[0] if node.kind is Kind.CELL else node

        return self.rebuilt(roots, resolve)


def _key(what: Any) -> tuple[Any, Any]:
    try:
        hash(what)
    except TypeError:
        return "id", id(what)
    return type(what), what


def ancestry(roots: Iterable[Node], given: Iterable[Node] = ()) -> list[Node]:
    """Every node that ``roots`` need beyond the ``given`` ones, each after its arguments."""
    known = set(given)
    found: set[Node] = set()
    pending = list(roots)
    while pending:
        node = pending.pop()
        if node not in found and node not in known:
            found.add(node)
            pending.extend(node.args)
    return sorted(found, key=lambda node: node.index)
