"""A scheduler's state under names that do not depend on the plan."""

from array import array
from collections import Counter
from typing import Any

import numpy as np

from .._graph import Kind, Node
from .._graph.program import compile_program
from .plan import Plan
from .scheduler import Scheduler
from .status import Status

FIELDS = "state", "history", "path", "applications", "status", "reason"


def _image(cell: Node) -> Node | None:
    """The application of a map whose value the cell carries, if it is such a cell."""
    return cell.what[1] if isinstance(cell.what, tuple) and cell.what[0] == "image" else None


def _names(plan: Plan) -> dict[Node, str]:
    """Names such as "x", "y 1", "policy 2" and "map 1 of x", counted in the order of tracing."""
    applications = (node for node in plan.graph._nodes.values() if node.kind is Kind.MAP)
    maps = list(dict.fromkeys(node.what for node in applications))
    names: dict[Node, str] = {}
    counts: Counter[str] = Counter()
    for cell in plan.graph.initial:
        key = cell.what
        if image := _image(cell):
            names[cell] = f"map {maps.index(image.what) + 1} of {names[image.args[0]]}"
        elif key in ("n", "x", "previous"):
            names[cell] = key
        else:
            stem = str(key[0]) if isinstance(key, tuple) else getattr(key, "label", "cell")
            counts[stem] += 1
            names[cell] = f"{stem} {counts[stem]}"
    return names


def capture(scheduler: Scheduler) -> dict[str, Any]:
    names = _names(plan := scheduler._plan)
    return {
        "state": {names[c]: value for c, value in zip(plan.cells, scheduler._state, strict=True)},
        "history": scheduler._columns(),
        "path": scheduler._path(),
        "applications": scheduler._applications,
        "status": scheduler.status,
        "reason": scheduler._reason,
    }


def restore(scheduler: Scheduler, saved: dict[str, Any], same_rule: bool) -> bool:
    """Put a new scheduler where :func:`capture` found the old one, if the state fits."""
    names, state = _names(plan := scheduler._plan), saved["state"]

    def value(cell: Node) -> Any:
        # Another stopping rule, or another release's planner, may carry other images.
        if (image := _image(cell)) and not (same_rule and names[cell] in state):
            return compile_program(image.args, [image])(value(image.args[0]))[0]
        return state[names[cell]]

    def fits(cell: Node) -> bool:
        if names[cell] not in state:
            return False
        found = np.asarray(state[names[cell]]) if cell.size else None
        return found is None or (found.shape, found.dtype) == ((cell.size,), cell.dtype)

    if not all(fits(cell) for cell in plan.cells if not _image(cell)):
        return False
    scheduler._state = tuple(value(cell) for cell in plan.cells)
    unwatched = np.full(scheduler._done, np.nan)
    columns = [saved["history"].get(name, unwatched) for name in plan.watched]
    scheduler._history = array("d", np.column_stack(columns).tobytes())
    if scheduler._trail is not None and saved["path"] is not None:
        scheduler._trail = bytearray(saved["path"].tobytes())
    if same_rule and saved["status"] not in (None, Status.TIME_LIMIT):
        scheduler.status, scheduler._reason = Status(saved["status"]), saved["reason"]
    scheduler._applications += saved["applications"]
    return True
