"""The errors that opsplit raises for bad input."""


class ShapeError(ValueError):
    """Two parts of an expression or a problem disagree about a shape."""


class SpaceError(ValueError):
    """Two parts disagree about a space, or a part cannot work in the space that it is given."""


class EmptySetError(ValueError):
    """A set has been shown to be empty. A run that meets this ends as ``infeasible``."""


class InfiniteValueError(ValueError):
    """A function that must be finite is not, perhaps only because it has overflowed."""
