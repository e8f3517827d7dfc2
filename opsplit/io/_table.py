"""Tables of numbers in CSV or plain text. What the file leaves in doubt is asked, not guessed."""

import csv
import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ._contents import FileError, Item, dense_size
from ._text import number

# A spreadsheet's error values start with # too, and must not pass for comments or titles.
_MISSING = re.compile(
    r"(#(n/a|nv|div/0!|value!|ref!|num!|name\?|null!)|n/?a|n\.a\.|null|none|missing|true|false)"
    r"\s*($|[,;\t|]|\s[-+\d])",
    re.IGNORECASE,
)
_BLANK = re.compile(r'[\s,;|]*|(\s*""\s*[,;|\t])+\s*(""\s*)?')
_HEAD = 250
_QUOTED = re.compile(r'"[^"]*"')
_FIELD = re.compile(r'"[^"]*"|[^ \t]+')
_WORD = re.compile(r'[^\s",;|]+')
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_ONE_NUMBER = re.compile(r"[-+−]?(\d+(,\d+)?([eE][-+]?\d+)?|inf|infinity|∞|nan)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    blanks: int = 0  # empty cells at the end, which are not in ``cells``


def table(
    text: str, delimiter: str | None, decimal: str | None, header: bool | None
) -> dict[str, Item]:
    """The whole table, which has no name, and each column that the header names."""
    lines = text.split("\n")
    if len(lines) > _HEAD and (items := _regular(lines, delimiter, decimal, header)):
        return items
    names, rows, delimiter = _parsed(lines, delimiter, decimal, header)
    mark = partial(_decimal_mark, delimiter=delimiter, given=decimal)
    shape = (len(rows), len(rows[0].cells))
    whole = Item(shape, dense_size(shape), lambda: _numbers(rows, mark(rows), names))
    return _items(whole, names, partial(_column, rows, mark))


def _regular(
    lines: list[str], delimiter: str | None, decimal: str | None, header: bool | None
) -> dict[str, Item] | None:
    """A long table, if its first lines settle its form and NumPy's fast reader takes the rest."""
    if not any(line.strip() for line in lines[_HEAD:]):
        return None
    try:
        names, rows, delimiter = _parsed(lines[:_HEAD], delimiter, decimal, header)
        if delimiter == ";" or _decimal_mark(rows, delimiter, decimal) != ".":
            return None
        rest = np.loadtxt(
            lines[_HEAD:], delimiter=delimiter.strip(" ") or None, comments=None, ndmin=2
        )
        if _row(0, lines[rows[-1].line - 1], delimiter).cells != rows[-1].cells:
            return None  # a margin was dropped
        values = np.concatenate([_numbers(rows, ".", names), rest])
    except ValueError:
        return None
    whole = Item(values.shape, values.nbytes, lambda: values)
    return _items(whole, names, lambda k: values[:, [k]])


def _items(whole: Item, names: list[str], column: Callable[[int], Array]) -> dict[str, Item]:
    length = whole.shape[0]
    return {"": whole} | {
        name: Item((length, 1), 8 * length, partial(column, k))
        for k, name in enumerate(names)
        if name and names.count(name) == 1
    }


def _parsed(
    text: list[str], delimiter: str | None, decimal: str | None, header: bool | None
) -> tuple[list[str], list[Row], str]:
    """The names of the columns, the rows of cells, and the delimiter."""
    lines = [(k, line) for k, line in enumerate(text, 1) if _has_content(line)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1], re.IGNORECASE)):
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise FileError("it holds no numbers.")
    delimiter = delimiter or _delimiter([line for _, line in lines], decimal)
    rows = [_row(k, line, delimiter) for k, line in lines]
    return *_without_margins(*_without_heading(rows, header)), delimiter


def _column(rows: list[Row], mark: partial[str], k: int) -> Array:
    column = [Row(row.line, [row.cells[k]]) for row in rows]
    return _numbers(column, mark(column), [])


def _has_content(line: str) -> bool:
    line = line.strip()
    if line.startswith(("#", "%", "//")):
        return bool(_MISSING.match(line))
    return not _BLANK.fullmatch(line)


def _is_number(cell: str) -> bool:
    return number(cell) is not None or number(cell, ",") is not None


def _is_wordy(line: str) -> bool:
    """Whether a line starts with a word, as against a number, a mistyped one or a missing one."""
    first = re.match(r"""[\s"',;|]*([^\s"',;|]*)""", line)[1]  # type: ignore[index]
    if _is_number(first) or _MISSING.match(first):
        return False
    return bool(re.match(r"[(\[*=_ -]*([^\W\d_]|\ufffd)(?![.,]\d)|[-=*_]{3,}$", first))


def _delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter of the lines of numbers. A space stands for any run of blanks."""
    firsts = (k for k, line in enumerate(lines[:200]) if all(map(_is_number, _WORD.findall(line))))
    first = next(firsts, len(lines) - 1)
    sample = _QUOTED.sub("q", "\n".join(line.strip(" ") for line in lines[first:][:200]))
    for mark in ";|\t":
        if mark in sample and not (mark == "\t" and re.search(r",\t|\t,|^[^\t]*,.*\t+$", sample)):
            return mark
    if "," not in sample or decimal == ",":
        return " "
    if re.search(r"\d +[-+]?\d", sample) and not re.search(r", | ,|,\d+,|\.", sample):
        return " "
    if first and re.fullmatch(r"[^,]*\S,\S[^,]*", lines[first - 1]):
        return ","  # the header names two columns
    example = next((line.strip() for line in lines[first:] if "," in line), "")
    if decimal is None and all(_ONE_NUMBER.fullmatch(line.strip()) for line in lines[first:]):
        raise FileError(
            f"{example!r} may be two columns, or one number with a decimal comma. "
            'Give delimiter="," or decimal=",".'
        )
    if "." in example and all(number(line) is not None for line in lines[first:]):
        raise FileError(
            f"{example!r} may be several columns, or one number with grouped thousands. "
            'Give delimiter="," or delimiter=" ".'
        )
    return ","


def _row(place: int, line: str, delimiter: str) -> Row:
    line = line if '"' in line else re.sub(r"\s+#\s.*", "", line)
    if delimiter == " ":
        cells = [cell.strip('"') for cell in _FIELD.findall(line)]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells, count = [cell.strip() for cell in cells], len(cells)
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return Row(place, cells, count - len(cells))


def _without_heading(rows: list[Row], header: bool | None) -> tuple[list[str], list[Row]]:
    """The names of the columns, if there are any, and the rows below titles and header."""
    first = _heading_length(rows, header)
    if first == len(rows):
        line, cells, _ = rows[0]
        raise FileError(f"it holds no row of numbers. Line {line} starts with {cells[0][:40]!r}.")
    line, top, _ = rows[first]
    numbered = len(rows) > first + 1 and _counts_columns(top, rows[first + 1 :])
    if header is None and numbered and top[0]:
        raise FileError(
            f"line {line} ({', '.join(top[:4])}) may be data, or a header that numbers the "
            "columns. Give header=True or header=False."
        )
    if (header and not first) or (header is not False and numbered):
        first += 1
    if first == len(rows):
        raise FileError("it holds a header and no numbers.")
    least, most = len(rows[first].cells), len(rows[first].cells) + rows[first].blanks
    fitting = [row.cells for row in rows[:first] if least <= len(row.cells) <= most]
    # Several columns may have their units below their names; one column has its title above.
    names = fitting[0 if least > 1 else -1] if fitting else []
    return names, [
        Row(line, cells + [""] * min(blanks, len(names) - len(cells)))
        for line, cells, blanks in rows[first:]
    ]


def _heading_length(rows: list[Row], header: bool | None) -> int:
    """How many rows are titles, names or units. A mistyped first value must not be one of them."""
    width, length = len(rows[-1].cells), 0
    for k, (_, cells, _) in enumerate(rows[:200]):
        numbers = sum(map(_is_number, cells))
        if numbers and numbers == len(cells):
            break
        if not numbers and any(map(_is_wordy, cells)):
            length = k + 1
        elif len(cells) != width and length == k and _is_wordy(" ".join(cells)):
            length += 1
        elif numbers:
            break
    if length and width == 1 and not header:
        line, cells, _ = rows[length - 1]
        value = cells[-1]
        if len(cells) == 2 and _is_number(value) and (length > 1 or not value.isdigit()):
            raise FileError(
                f"line {line} ({' '.join(cells)}) may be a title, or a value with a word before "
                "it. Give header=True, or remove the word."
            )
    return length


def _counts_columns(top: list[str], below: list[Row]) -> bool:
    """Whether a row is the header 0, 1, 2, ... that pandas writes above unnamed columns."""
    labels = top[1:] if not top[0] else top
    if labels != [str(k) for k in range(len(labels))]:
        return False
    if not top[0]:
        return all(row.cells[0] for row in below)
    cells = [cell for row in below[:200] for cell in row.cells]
    if any(re.fullmatch(r"[-+]?\d+", cell) for cell in cells):
        return False
    # Many vectors start with 0, so one column needs a sign that 0 would have been written 0.0.
    return len(top) > 1 or any(re.search(r"[.,](0$|\d{16})", cell) for cell in cells)


def _without_margins(names: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop empty columns on the left, and row labels, which an empty name marks."""
    width = len(rows[0].cells)
    for line, cells, _ in rows:
        if len(cells) != width:
            raise FileError(
                f"line {line} has {len(cells)} values, but line {rows[0].line} has {width}. "
                "Give every row as many, or state the delimiter and the decimal mark."
            )
    skip = next((k for k in range(width) if any(row.cells[k] for row in rows)), 0)
    if skip + 1 < len(names) and not names[skip] and all(names[skip + 1 :]):
        labels = [row.cells[skip] for row in rows]
        if all(label.isdigit() or not _is_number(label) for label in labels):
            skip += 1
    return names[skip:], [Row(line, cells[skip:]) for line, cells, _ in rows] if skip else rows


def _decimal_mark(rows: list[Row], delimiter: str, given: str | None) -> str:
    """The mark of the first cell that can be read in only one way."""
    if given:
        return given
    doubtful = None
    for line, cells, _ in rows:
        for cell in cells:
            if _THOUSANDS.fullmatch(cell):
                # Only where semicolons hint at decimal commas is 1.234 in doubt.
                doubtful = doubtful or ((line, cell) if "," in cell or delimiter == ";" else None)
            elif "," in cell or "." in cell:
                marks = [mark for mark in ".," if number(cell, mark) is not None]
                if len(marks) == 1:
                    return marks[0]
    if doubtful:
        raise FileError(
            f"in {doubtful[1]!r} on line {doubtful[0]}, the mark may be decimal or may group "
            'thousands. Give decimal="," or decimal=".".'
        )
    return "."


def _numbers(rows: list[Row], decimal: str, names: list[str]) -> Array:
    values = []
    for line, cells, _ in rows:
        try:
            if decimal == "." and "_" not in "".join(cells):
                values.append(np.array(cells, dtype=float))
                continue
        except ValueError:
            pass
        row = [number(cell, decimal) for cell in cells]
        if None in row:
            cell = cells[k := row.index(None)]
            fault = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            if _is_number(cell):
                fault += f" with the decimal mark {decimal!r}"
            remedy = f", or name one column of {', '.join(names)}" if len(names) > 1 else ""
            raise FileError(f"line {line}, column {k + 1}: {fault}. Mend it{remedy}.")
        values.append(np.array(row))
    return np.array(values)
