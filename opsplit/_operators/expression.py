"""What operators and scalars share: they are trees that print as formulas."""

from collections.abc import Callable, Iterator
from typing import ClassVar

# How tightly the text of an expression binds.
SUM, PRODUCT, ATOM = range(3)


class Expression:
    """An immutable node with ``_parts`` below it."""

    # NumPy and SymPy leave `value * expression` to us.
    __array_ufunc__ = None
    _op_priority = 100.0

    _parts: tuple["Expression", ...] = ()
    _binding = ATOM
    _name: str | None = None  # set on a node that is printed by name and defined apart

    # The package sets this to ``latex``, which lives in a higher layer.
    _typesetter: ClassVar[Callable[["Expression"], str]]

    def _repr_latex_(self) -> str:
        return f"$${Expression._typesetter(self)}$$"

    def _text(self) -> str:
        return type(self).__name__

    def _within(self, binding: int) -> str:
        """The text, as an operand of something that binds so tightly."""
        if self._name is not None:
            return self._name
        return f"({self._text()})" if self._binding < binding else self._text()

    def _walk(self) -> Iterator["Expression"]:
        """Every node once, each after its parts."""
        seen: set[int] = set()

        def visit(node: Expression) -> Iterator[Expression]:
            if id(node) not in seen:
                seen.add(id(node))
                for part in node._parts:
                    yield from visit(part)
                yield node

        return visit(self)

    def __repr__(self) -> str:
        named = (node for node in self._walk() if node._name is not None and node is not self)
        definitions = dict.fromkeys(f"{node._name} = {node._text()}" for node in named)
        return self._text() + (f" where {'; '.join(definitions)}" if definitions else "")
