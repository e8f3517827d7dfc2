"""Translation of nodes into one straight-line Python function."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._kernels import COMPILED_SIZE
from .._kernels.reductions import dot
from .fusion import Loop, entrywise, scheduled
from .nodes import Kind, Node, ancestry

Program = Callable[..., tuple[Any, ...]]
FILENAME = "<opsplit plan>"  # what tracebacks call a program


def ratio(a: float, b: float, otherwise: float = 0.0) -> float:
    """a / b, or ``otherwise`` if b is 0."""
    return a / b if b else otherwise


_ARRAY_NAMES = ("conj", "exp", "log", "maximum", "minimum", "sqrt", "where", "ascontiguousarray")
_NAMESPACE = {name: getattr(np, name) for name in _ARRAY_NAMES}
_NAMESPACE |= {"dot": dot, "ratio": ratio, "root": math.sqrt, "power": math.pow, "inf": math.inf}


class _Writer:
    def __init__(self, values: Mapping[Node, Any]) -> None:
        self.namespace = _NAMESPACE | {_name(node): value for node, value in values.items()}

    def bind(self, value: Any) -> str:
        name = f"f{len(self.namespace)}"
        self.namespace[name] = value
        return name

    def statement(self, item: Node | Loop) -> str:
        if isinstance(item, Node):
            return f"{_name(item)} = {self._expression(item)}"
        args = ", ".join(_name(a) if a.size else f"float({_name(a)})" for a in item.args)
        return f"{_names(item.results)} = {self.bind(item.function())}({args})"

    def _expression(self, node: Node) -> str:
        names = [_name(arg) for arg in node.args]
        match node.kind:
            case Kind.SUM | Kind.POINTWISE:
                return entrywise(node, _name)
            case Kind.FORMULA:
                return str(node.what.replace("sqrt(", "root(").format(*names))
            case Kind.CHOICE:
                return "{1} if {0} else {2}".format(*names)
            case Kind.MAP:
                return f"{self.bind(node.what.apply)}({names[0]})"
            case Kind.INNER:
                plain = all(a.dtype == float and (a.size or 0) < COMPILED_SIZE for a in node.args)
                return ("float({}.dot({}))" if plain else "dot({}, {})").format(*names)
        function, shapes = node.what
        for k, shape in enumerate(shapes):
            if shape is not None and len(shape) != 1:
                names[k] += f".reshape({shape})"
        call = f"{self.bind(function)}({', '.join(names)})"
        if node.size is None:
            return call
        return f"ascontiguousarray({call}, {self.bind(node.dtype)}).reshape({node.size})"


def _name(node: Node) -> str:
    return f"v{node.index}"


def _names(nodes: Sequence[Node]) -> str:
    return "".join(f"{_name(node)}, " for node in nodes)


def compile_program(
    inputs: Sequence[Node],
    outputs: Sequence[Node],
    known: Mapping[Node, Any] | None = None,
    fuse: bool = False,
) -> Program:
    """A function from the values of ``inputs`` to those of ``outputs``.

    ``known`` holds values that were computed beforehand.
    """
    values = dict(known or {})
    nodes = ancestry(outputs, [*inputs, *values])
    values |= {node: node.what for node in nodes if node.kind is Kind.CONSTANT}
    nodes = [node for node in nodes if node not in values]
    items = list(scheduled(nodes, list(outputs)) if fuse else nodes)
    temporary = {node for node in nodes if (node.size or 0) >= COMPILED_SIZE}.difference(outputs)
    last_use = {arg: k for k, item in enumerate(items) for arg in item.args if arg in temporary}
    writer, lines = _Writer(values), [f"def program({_names(inputs)}):"]
    for k, item in enumerate(items):
        lines.append(writer.statement(item))
        if spent := [arg for arg in dict.fromkeys(item.args) if last_use.get(arg) == k]:
            lines.append(f"del {_names(spent)}")  # frees their buffers for the next statement
    lines.append(f"return ({_names(outputs)})")
    exec(compile("\n    ".join(lines), FILENAME, "exec"), writer.namespace)
    return writer.namespace.pop("program")
