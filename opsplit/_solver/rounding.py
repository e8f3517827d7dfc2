"""Where single precision pays. Most of the way can be gone with it, but no verdict rests on it."""

from dataclasses import replace

import numpy as np

from ..maps._matrix import Dense, Matrix
from .blocks import Block
from .model import Model
from .scaling import leaves

# The least tolerance that a search in single precision can hope to meet.
REACH = 3e-7
# With this many entries in x and its images, a step's vectors no longer fit the cache.
_SINGLE_ENTRIES = 50_000


def has_rough_matrices(model: Model) -> bool:
    """Whether some rank has a matrix so large that it keeps a rounded copy."""
    parts = (part for block in model.duals for part in leaves(block.map))
    found = any(isinstance(part, Matrix) and part._rough is not None for part in parts)
    return bool(model.team.max([found])[0])


def in_single(model: Model) -> Model | None:
    """The search for a point in single precision, if that is faster and safe.

    The user's own sets and maps may need double precision, and no square may leave the range.
    A large dense matrix has its fast products only for points in double precision.
    """
    blocks = model.constraints
    if model.has_costs or model.has_cuts or not model.convex or model.team.size > 1:
        return None
    if model.space.size + sum(block.space.size for block in model.duals) < _SINGLE_ENTRIES:
        return None
    sizes = model.length, model.space.norm(model.start) or 1.0, *(block.norm for block in blocks)
    if not all(map(_is_ours, blocks)) or not all(1e-8 < size < 1e8 for size in sizes):
        return None
    if any(isinstance(A, Dense) and A._rough is not None for b in blocks for A in leaves(b.map)):
        return None
    space = model.space._typed(np.float32)
    rounded = [replace(block, space=block.space._typed(np.float32)) for block in blocks]
    return replace(model, space=space, start=model.start.astype(space.dtype), constraints=rounded)


def _is_ours(block: Block) -> bool:
    plain = block.home.is_hilbert and block.entry._is_ours
    return plain and all(part._trusted for part in leaves(block.map))
