"""Fewer applications of linear maps, by applying one to a sum: a Au + b Av is A(a u + b v)."""

from collections import Counter, defaultdict
from typing import Any

from .nodes import Graph, Kind, Node, ancestry


def gather(graph: Graph, outputs: list[Node]) -> list[Node]:
    """Rewrite ``outputs``, and the graph's updates, wherever nothing else needs the images."""
    roots = [*outputs, *graph.following.values()]
    nodes = ancestry(roots)
    uses = Counter([*roots, *(arg for node in nodes for arg in node.args)])
    private: set[Node] = set()

    def summed(args: list[Node]) -> Node:
        groups: defaultdict[Any, list[Node]] = defaultdict(list)
        for k, (coefficient, vector) in enumerate(zip(args[::2], args[1::2], strict=True)):
            groups[vector.what if vector in private else k] += coefficient, vector
        terms: list[Node] = []
        for group in groups.values():
            if len(group) > 2:
                inner = summed([arg if arg.size is None else arg.args[0] for arg in group])
                group = [graph.constant(1.0), graph.like(group[1], [inner])]
            terms += group
        if len(terms) == 2 and terms[0].number == 1:
            return terms[1]
        return graph.node(Kind.SUM, None, terms, args[1].size, args[1].dtype)

    new: dict[Node, Node] = {}
    for node in nodes:
        args = [new[arg] for arg in node.args]
        new[node] = summed(args) if node.kind is Kind.SUM else graph.like(node, args)
        if node.kind is Kind.MAP and uses[node] == 1:
            private.add(new[node])
    graph.following = {cell: new[value] for cell, value in graph.following.items()}
    return [new[node] for node in outputs]
