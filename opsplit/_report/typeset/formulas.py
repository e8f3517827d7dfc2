"""Python's arithmetic as LaTeX."""

import ast
from collections.abc import Sequence

from ..._operators.expression import ATOM, PRODUCT, SUM
from ..tex import number
from .sheet import Tex, fenced, summed, word

_SIGNS = {ast.Lt: "<", ast.LtE: r"\le", ast.Gt: ">", ast.GtE: r"\ge", ast.Eq: "="}


def figure(value: float) -> Tex:
    text = number(f"{value:.6g}")
    return Tex(text, SUM if value < 0 else PRODUCT if "^" in text else ATOM)


def times(left: Tex, right: Tex) -> Tex:
    second = right.within(PRODUCT)
    sign = r" \cdot " if second[0].isdigit() else " "
    return Tex(left.within(PRODUCT) + sign + second, PRODUCT, right.is_image)


def cases(first: str, condition: str, second: str) -> Tex:
    rows = rf"{first} & \text{{if }} {condition} \\ {second} & \text{{otherwise}}"
    return Tex(rf"\begin{{cases}} {rows} \end{{cases}}", SUM)


def filled(template: str, parts: Sequence[Tex]) -> Tex:
    """A scalar's template, such as "min({0}, {1})", with its parts in place."""
    source = template.format(*(f"_{k}" for k in range(len(parts))))
    return _set(ast.parse(source, mode="eval").body, parts)


def _set(node: ast.expr, parts: Sequence[Tex]) -> Tex:
    args = [
        _set(child, parts) for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)
    ]
    texts = [arg.text for arg in args]
    match node:
        case ast.Name(id=name):
            return parts[int(name[1:])] if name[0] == "_" else Tex(word(name))
        case ast.Constant(value=int() | float() as value):
            return figure(value)
        case ast.UnaryOp(op=ast.USub()):
            return Tex(f"-{args[0].within(PRODUCT)}", SUM)
        case ast.BinOp(op=ast.Add()):
            return summed(texts)
        case ast.BinOp(op=ast.Sub()):
            return Tex(f"{texts[0]} - {args[1].within(PRODUCT)}", SUM)
        case ast.BinOp(op=ast.Mult()):
            return times(*args)
        case ast.BinOp(op=ast.Div()) | ast.Call(func=ast.Name(id="ratio")):
            top, bottom = texts[1:3] if isinstance(node, ast.Call) else texts
            return Tex(rf"\frac{{{top}}}{{{bottom}}}", PRODUCT)
        case ast.BinOp(op=ast.Pow()):
            base = fenced(texts[0]) if texts[0].endswith("'") else args[0].within(ATOM)
            return Tex(f"{base}^{{{texts[1]}}}", PRODUCT)
        case ast.Call(func=ast.Name(id="sqrt")):
            return Tex(rf"\sqrt{{{texts[1]}}}")
        case ast.Call(func=ast.Name(id="abs")):
            return Tex(f"|{texts[1]}|")
        case ast.Call(func=ast.Name(id="min" | "max" as name)):
            return Tex(f"\\{name}" + fenced(", ".join(texts[1:]), r"\{", r"\}"), PRODUCT)
        case ast.Call():
            return Tex(texts[0] + fenced(", ".join(texts[1:])))
        case ast.BoolOp(op=ast.Or()):
            return Tex(rf"{texts[0]} \quad \text{{(${texts[1]}$ if that is $0$)}}", SUM)
        case ast.IfExp():
            return cases(texts[1], texts[0], texts[2])
        case ast.Compare(ops=[sign]) if type(sign) in _SIGNS:
            return Tex(f"{texts[0]} {_SIGNS[type(sign)]} {texts[1]}", SUM)
        case ast.Subscript():
            return Tex(f"[{texts[0]}]_{{{texts[1]}}}")
    return Tex(word(type(node).__name__.lower()) + fenced(", ".join(texts)))
