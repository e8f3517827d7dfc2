"""Grouping of entrywise work on long vectors into single compiled loops."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from .._kernels import COMPILED_SIZE, empty, in_parallel, ranges
from .._kernels.compiler import generated
from .nodes import Kind, Node

_PREAMBLE = """\
from numba.extending import register_jitable
from numpy import conj, exp, log, maximum, minimum, sqrt


@register_jitable
def where(condition, a, b):
    return a if condition else b


"""


def entrywise(node: Node, name: Callable[[Node], str]) -> str:
    """The source of a sum or pointwise node, valid for arrays and for their entries."""
    if node.kind is Kind.POINTWISE:
        return str(node.what.format(*map(name, node.args)))
    text = ""
    for coefficient, vector in zip(node.args[::2], node.args[1::2], strict=True):
        if coefficient.number in (1, -1):
            text += f" {'+' if coefficient.number == 1 else '-'} {name(vector)}"
        else:
            text += f" + {name(coefficient)} * {name(vector)}"
    return text.removeprefix(" + ").strip()


def _length(node: Node) -> int:
    return (node.args[0] if node.kind is Kind.INNER else node).size or 0


def _fusable(node: Node) -> bool:
    return node.kind in (Kind.SUM, Kind.POINTWISE, Kind.INNER) and _length(node) >= COMPILED_SIZE


@dataclass
class Loop:
    """One pass that reads ``args``, computes ``body`` and keeps only ``results``."""

    args: list[Node]
    body: list[Node]
    results: list[Node]  # the vectors, then the inner products

    def source(self) -> str:
        names = {node: f"v{k}" for k, node in enumerate([*self.args, *self.body])}
        stored = [node for node in self.results if node.size]
        sums = [names[node] for node in self.results if not node.size]
        arrays = [names[node] for node in [*self.args, *stored] if node.size]
        parameters = [names[node] + ("s" if node.size else "") for node in [*self.args, *stored]]
        lines = [f"{name}s = {name}s[first:last]" for name in arrays]
        lines += [f"{name} = 0.0" for name in sums]
        lines += ["for i in range(last - first):"]
        lines += [f"    {names[node]} = {names[node]}s[i]" for node in self.args if node.size]
        lines += [f"    {_statement(node, names)}" for node in self.body]
        lines += [f"    {names[node]}s[i] = {names[node]}" for node in stored]
        lines += [f"return ({''.join(name + ', ' for name in sums)})"]
        header = f"def loop(first, last, {', '.join(parameters)}):"
        return _PREAMBLE + "\n    ".join([header, *lines]) + "\n"

    def function(self) -> Callable[..., tuple[Any, ...]]:
        """The loop as a function from the values of ``args`` to those of ``results``."""
        loop, size = generated(self.source()), _length(self.results[0])
        dtypes = [node.dtype for node in self.results if node.dtype is not None]
        parts = ranges(size, size * sum(bool(node.size) for node in self.args + self.results) // 3)

        def run(*args: Any) -> tuple[Any, ...]:
            stored = [empty(size, dtype) for dtype in dtypes]
            if len(parts) == 1:
                return *stored, *loop(0, size, *args, *stored)
            shares = in_parallel(loop, parts, *args, *stored)
            return *stored, *map(sum, zip(*shares, strict=True))

        return run


def _statement(node: Node, names: dict[Node, str]) -> str:
    if node.kind is not Kind.INNER:
        return f"{names[node]} = {entrywise(node, names.__getitem__)}"
    a, b = (names[arg] for arg in node.args)
    text = f"{names[node]} += (1.0 * {a}.real) * {b}.real"  # 1.0 widens single precision
    both_complex = all(arg.dtype is not None and arg.dtype.kind == "c" for arg in node.args)
    return text + (f" + (1.0 * {a}.imag) * {b}.imag" if both_complex else "")


def scheduled(nodes: list[Node], outputs: list[Node]) -> Iterator[Node | Loop]:
    """An order for ``nodes`` in which as much entrywise work as possible shares a loop.

    A vector is stored only if something other than a loop needs it. Otherwise each loop that
    needs it computes it again, which is cheaper than a trip to memory.
    """
    fusable = {node for node in nodes if _fusable(node)}
    needed = {arg for node in nodes if node not in fusable for arg in node.args}.union(outputs)
    pending = dict.fromkeys(n for n in nodes if n not in fusable or n in needed or not n.size)
    inlined = fusable.difference(pending)

    def loop_for(results: list[Node]) -> Loop | None:
        body: dict[Node, None] = {}
        args: dict[Node, None] = {}
        stack = list(results)
        while stack:
            node = stack.pop()
            if node not in body:
                body[node] = None
                for arg in node.args:
                    if arg.size and (arg in inlined or (arg in fusable and arg in pending)):
                        stack.append(arg)
                    elif arg in pending:
                        return None
                    else:
                        args[arg] = None
        ordered = sorted(body, key=lambda node: node.index)
        kept = sorted((node for node in ordered if node in pending), key=lambda n: not n.size)
        return Loop(list(args), ordered, kept)

    while pending:
        for node in list(pending):
            if node not in fusable and not any(arg in pending for arg in node.args):
                del pending[node]
                yield node
        ready = [loop for node in pending if node in fusable and (loop := loop_for([node]))]
        if ready:
            loop = loop_for(_sharing_memory(ready))
            assert loop is not None
            for node in loop.results:
                del pending[node]
            yield loop


def _sharing_memory(loops: list[Loop]) -> list[Node]:
    """The results of the first loop and of all that read a vector which it or they read."""
    results: list[Node] = []
    read = {arg for arg in loops[0].args if arg.size}
    while joining := [loop for loop in loops if not read.isdisjoint(loop.args)]:
        loops = [loop for loop in loops if read.isdisjoint(loop.args)]
        for loop in joining:
            results += loop.results
            read.update(arg for arg in loop.args if arg.size)
    return results
