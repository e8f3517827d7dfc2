"""Fewer applications of linear maps, by pushing them through linear combinations.

A(a u + b v) is a Au + b Av. The image of a constant is computed once, and the image of a cell can
be carried in a cell of its own. Each map gets the first strategy that applies it least often.
"""

import enum
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from .nodes import Graph, Kind, Node, ancestry


class _Strategy(enum.Enum):
    DIRECT = enum.auto()  # apply the map wherever the expression does
    SHALLOW = enum.auto()  # combine images if they are all at hand
    DEEP = enum.auto()  # if only one is missing, apply the map to that point instead


@dataclass
class Step:
    """What one step computes: ``outputs``, and the next value of each cell that they need."""

    outputs: list[Node]
    following: dict[Node, Node] = field(default_factory=dict)
    # For each cell that carries an image, that image computed afresh.
    images: dict[Node, Node] = field(default_factory=dict)

    def nodes(self) -> list[Node]:
        return ancestry([*self.outputs, *self.following.values()])

    def varying(self) -> set[Node]:
        """The nodes that have to be computed in every step."""
        found: set[Node] = set()
        for node in self.nodes():
            if node.kind is Kind.CELL or not found.isdisjoint(node.args):
                found.add(node)
        return found

    def applications(self) -> Counter[Any]:
        return Counter(node.what for node in self.varying() if node.kind is Kind.MAP)

    def drifts(self) -> bool:
        """Whether a carried image feeds on itself, so that rounding errors can add up."""

        def feeds(node: Node, path: frozenset[Node]) -> bool:
            if node in self.images:
                return node in path or feeds(self.following[node], path | {node})
            return any(feeds(part, path) for part in _parts(node))

        return any(feeds(cell, frozenset()) for cell in self.images)


def _parts(node: Node) -> tuple[Node, ...]:
    """The vectors that ``node`` combines linearly."""
    if node.kind not in (Kind.SUM, Kind.CHOICE):
        return ()
    return tuple(arg for arg in node.args if arg.size is not None)


class _Rewriter:
    def __init__(self, graph: Graph, strategies: Mapping[Any, _Strategy]) -> None:
        self.graph, self.strategies = graph, strategies
        self.new: dict[Node, Node] = {}
        self.known: dict[tuple[Any, Node], Node] = {}
        self.images: dict[Node, Node] = {}
        # The products of maps that the expression has. Only their images are worth a cell.
        self.products: set[tuple[Any, ...]] = set()

    def step(self, outputs: list[Node]) -> Step:
        step = Step([self._rewritten(node) for node in outputs])
        seen: set[Node] = set()
        pending = step.outputs
        while pending:
            fresh = ancestry(pending, seen)
            seen.update(fresh)
            cells = [node for node in fresh if node.kind is Kind.CELL]
            pending = [self._following(cell) for cell in cells]
            step.following.update(zip(cells, pending, strict=True))
        for cell in filter(self.images.__contains__, step.following):
            image = self._afresh(cell)
            # A point that is only ever seen through its images is not carried itself.
            if all(n in step.following for n in ancestry([image]) if n.kind is Kind.CELL):
                step.images[cell] = image
        return step

    def _afresh(self, node: Node) -> Node:
        """``node`` in terms of cells that carry no image."""
        image = self.images.get(node)
        return node if image is None else self.graph.like(image, [self._afresh(image.args[0])])

    def _following(self, cell: Node) -> Node:
        if application := self.images.get(cell):
            return self._image(application, self._following(application.args[0]))
        return self._rewritten(self.graph.following.get(cell, cell))

    def _rewritten(self, root: Node) -> Node:
        for node in ancestry([root], self.new):
            args = [self.new[arg] for arg in node.args]
            if node.kind is not Kind.MAP or self.strategies.get(node.what) in (
                None,
                _Strategy.DIRECT,
            ):
                self.new[node] = self.graph.like(node, args)
            else:
                self.products.add(self._product(node))
                self.new[node] = self._image(node, args[0])
        return self.new[root]

    def _product(self, node: Node) -> tuple[Any, ...]:
        """The maps that were applied in a row to give ``node``."""
        node = self.images.get(node, node)
        return (node.what, *self._product(node.args[0])) if node.kind is Kind.MAP else ()

    def _can_carry(self, function: Any, node: Node) -> bool:
        if node in self.images:
            return (function, *self._product(node)) in self.products
        return node.kind is Kind.CELL

    def _at_hand(self, function: Any, node: Node) -> bool:
        if (
            (function, node) in self.known
            or node.kind is Kind.CONSTANT
            or self._can_carry(function, node)
        ):
            return True
        return bool(_parts(node)) and all(self._at_hand(function, part) for part in _parts(node))

    def _image(self, application: Node, node: Node) -> Node:
        """The map of ``application`` at ``node``."""
        function, graph = application.what, self.graph
        if (function, node) in self.known:
            return self.known[function, node]
        image = graph.like(application, [node])
        missing = {part for part in _parts(node) if not self._at_hand(function, part)}
        if self._can_carry(function, node):
            cell = graph.cell(("image", image), image)
            self.images[cell], image = image, cell
        elif _parts(node) and len(missing) <= (self.strategies[function] is _Strategy.DEEP):
            args = [a if a.size is None else self._image(application, a) for a in node.args]
            image = graph.node(node.kind, None, args, image.size, image.dtype)
        self.known[function, node] = image
        return image


def cheapest_step(graph: Graph, outputs: list[Node]) -> Step:
    """The step that computes ``outputs`` with the fewest applications that can be found."""
    direct = _Rewriter(graph, {}).step(outputs)
    counts = {_Strategy.DIRECT: direct.applications()}
    repeated = [function for function, count in counts[_Strategy.DIRECT].items() if count > 1]
    if not repeated:
        return direct
    for strategy in (_Strategy.SHALLOW, _Strategy.DEEP):
        trial = _Rewriter(graph, dict.fromkeys(repeated, strategy)).step(outputs)
        counts[strategy] = trial.applications()
    best = {function: min(counts, key=lambda s: counts[s][function]) for function in repeated}
    mixed = _Rewriter(graph, best).step(outputs)
    return min(direct, mixed, key=lambda step: step.applications().total())
