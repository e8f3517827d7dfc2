"""Linear maps and their adjoints."""

import functools
import numbers
from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn, overload

import numpy as np

from .._arrays import Array, nonnegative
from .._errors import SpaceError
from .._graph import Vector
from ..spaces import Space
from ..spaces._inference import as_space
from . import properties
from .action import Action, probing
from .action import tally as tally
from .base import Operator
from .expression import ATOM
from .fields import in_field_of
from .fields import is_real as _is_real

if TYPE_CHECKING:
    from .scalars import Parameter


class LinearMap(Operator):
    """A bounded linear map. Subclass it with ``forward`` and ``backward``.

    Parameters
    ----------
    domain, codomain
        Spaces, or shapes. A map with complex entries needs a complex codomain.
    norm
        An upper bound on the norm, if one is known.

    Examples
    --------
    >>> class Reverse(LinearMap):
    ...     def forward(self, x):
    ...         return x[::-1]
    ...     def backward(self, y):
    ...         return y[::-1]
    >>> Reverse(3, 3).H([1, 2, 3])
    array([3., 2., 1.])
    """

    _keeps_space = False
    _label = "A"
    _declared_norm: float | None = None
    # Set by the library's own maps, which leave their input alone and have a tested adjoint.
    _trusted = False
    # Whether a real map takes complex arrays. If not, it is applied to each part in turn.
    _takes_complex = False
    # What probing has shown of foreign code: it works in single precision; A(ix) is not i Ax.
    _rounds = _conjugates = False

    def __init__(self, domain: Any, codomain: Any, norm: float | None = None) -> None:
        self.domain = as_space(domain, "the map's domain")
        self.codomain = as_space(codomain, "the map's codomain")
        if self.domain._is_complex or self.codomain._is_complex:
            self.domain = in_field_of(self.domain, [self.codomain])
            self.codomain = in_field_of(self.codomain, [self.domain])
        if norm is not None:
            self._declared_norm = nonnegative(norm, "the map's norm")

    @abstractmethod
    def forward(self, x: Array) -> Array:
        """The image of ``x``."""

    @abstractmethod
    def backward(self, y: Array) -> Array:
        """The plain conjugate transpose applied to ``y``. ``.H`` adds the spaces' weights."""

    @functools.cached_property
    def H(self) -> "LinearMap":
        """The adjoint in the spaces' pairings, from the codomain's dual to the domain's."""
        adjoint = self._adjoint()
        vars(adjoint).setdefault("H", self)
        return adjoint

    def norm(self) -> float:
        """An upper bound on the operator norm. It is computed once."""
        return self._norm

    def to_pylops(self) -> Any:
        """This map as a PyLops operator, whose adjoint is the plain conjugate transpose."""
        from .export import to_pylops

        return to_pylops(self)

    @property
    def _spaces(self) -> tuple[Space, Space]:
        """The domain and codomain, for what cannot be done without them."""
        if self.domain is None or self.codomain is None:
            raise SpaceError(
                f"the spaces of {self!r} are not known. Give them with linear_map(A, domain, "
                "codomain), or call super().__init__(domain, codomain) in a subclass."
            )
        return self.domain, self.codomain

    @functools.cached_property
    def _norm(self) -> float:
        from .norms import norm_bound

        with probing():
            return norm_bound(self) if self._declared_norm is None else self._declared_norm

    def _known_norm(self) -> float | None:
        """A bound on the plain Euclidean norm that is good enough to need no estimate."""
        return None

    def _explicit(self) -> Any:
        """The entries as a NumPy or CSR array, if they are stored."""
        return None

    def _adjoint(self) -> "LinearMap":
        return Adjoint(self)

    def _conjugate_transpose(self, y: Array) -> Array:
        """The adjoint without the weights."""
        domain, codomain = self._spaces
        return domain._weighted(self.H(y if codomain.weights is None else y / codomain.weights))

    def _kernel(self, adjoint: bool, dtype: np.dtype[Any]) -> Callable[[Array], Array] | None:
        """A direct function from flat arrays of this type to new flat arrays of the same."""
        return None

    def _apply(self, x: Vector, adjoint: bool) -> Vector:
        """The plain product, or the product with the plain conjugate transpose."""
        domain, codomain = self._spaces
        target = domain.dual if adjoint else codomain
        if not adjoint and x.space._is_complex and _is_real(domain):
            raise SpaceError(
                f"{self!r} is defined on the real space {domain!r}, but gets complex data."
            )
        is_complex = x.space._is_complex or domain._is_complex or codomain._is_complex
        if not adjoint and _is_real(codomain):
            if x.space._is_complex and not domain._is_complex:
                raise SpaceError(
                    f"{self!r} gets complex data, but its codomain is the real {codomain!r}."
                )
            is_complex = False
        space = target._typed(x.space.dtype, is_complex)
        image = x.mapped(Action(self, adjoint, x.node.dtype, space.dtype), space)
        return image.cast(target._typed(space.dtype).dtype) if _is_real(target) else image

    def _trace(self, x: Vector) -> Vector:
        return self._apply(x, adjoint=False)

    @property
    def T(self) -> NoReturn:
        raise AttributeError("a map has no T. Its adjoint is .H, in real spaces too.")

    def _infer(self) -> properties.Properties:
        return properties.lipschitz(self.norm())

    @functools.cached_property
    def properties(self) -> "properties.Properties":
        return self._infer() if self._in_hilbert_spaces else properties.lipschitz(self.norm())

    def _text(self) -> str:
        return self._label

    def __mul__(self, factor: Any) -> Any:
        if isinstance(factor, numbers.Complex) and not isinstance(factor, numbers.Real):
            from .phase import complex_multiple

            return complex_multiple(complex(factor), self)
        return super().__mul__(factor)

    if not TYPE_CHECKING:
        __rmul__ = __mul__

    if TYPE_CHECKING:

        @overload
        def __matmul__(self, other: "LinearMap") -> "LinearMap": ...
        @overload
        def __matmul__(self, other: Operator) -> Operator: ...
        def __matmul__(self, other: Operator) -> Operator: ...
        @overload
        def __rmul__(self, factor: float) -> "LinearMap": ...
        @overload
        def __rmul__(self, factor: "Parameter") -> Operator: ...
        def __rmul__(self, factor: "Parameter") -> Operator: ...


class Derived(LinearMap):
    """A linear map that is defined by how it is traced, in terms of other maps."""

    _trusted = True

    def forward(self, x: Array) -> Array:
        return self(x)

    def backward(self, y: Array) -> Array:
        return self._conjugate_transpose(y)

    def _at(self, x: Vector) -> Vector:
        image = super()._at(x)
        if not (image.space._is_complex and self.codomain and _is_real(self.codomain)):
            return image
        if not (self.domain and self.domain._is_complex):
            raise SpaceError(f"{self!r} has complex values, but its codomain is declared real.")
        # The adjoint of a map on real points ends in the real part, in every one of its terms.
        return image.cast(image.real_type)

    def _chain_fields(self, factors: Iterable[Operator]) -> None:
        """In a product, an open end is real or complex as the nearest factor that cares."""
        chain = [space for factor in factors for space in (factor.codomain, factor.domain)]
        if self.domain and self.codomain and any(s and s._is_complex for s in chain):
            self.domain = in_field_of(self.domain, reversed(chain))
            self.codomain = in_field_of(self.codomain, chain)


class Adjoint(Derived):
    """W_X^-1 A^H W_Y, where the W are the weights of the pairings."""

    def __init__(self, A: LinearMap) -> None:
        self.A, self._parts = A, (A,)
        self.codomain, self.domain = (space.dual for space in A._spaces)

    def _trace(self, x: Vector) -> Vector:
        domain, codomain = self.A._spaces
        if codomain.weights is not None:
            x = x.pointwise("{0} * {1}", x.data(codomain.weights))
        image = self.A._apply(x, adjoint=True)
        if domain.weights is None:
            return image
        return image.pointwise("{0} / {1}", image.data(domain.weights))

    def norm(self) -> float:
        return self.A.norm()

    def _text(self) -> str:
        return f"{self.A._within(ATOM)}*"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Adjoint) and self.A == other.A

    def __hash__(self) -> int:
        return hash(self.A) + 1


class Identity(Derived):
    _keeps_space = True
    _is_prox = _is_bregman_projection = True
    _label = "I"

    def __init__(self) -> None:
        self._declared_norm = 1.0

    def _trace(self, x: Vector) -> Vector:
        return x

    def _adjoint(self) -> LinearMap:
        return self

    def _factors(self) -> tuple[float, list[Operator]]:
        return 1.0, []

    def _infer(self) -> properties.Properties:
        return properties.Properties(1.0, 1.0)

    def __reduce__(self) -> str:
        return "I"


I = Identity()


class Inclusion(Derived):
    """The same entries, read in another space of the same size."""

    _label = "I"

    def __init__(self, domain: Space, codomain: Space) -> None:
        self.domain, self.codomain = domain, codomain

    def _apply(self, x: Vector, adjoint: bool) -> Vector:
        target = self._spaces[0].dual if adjoint else self._spaces[1]
        if x.space._is_complex and _is_real(target) and not adjoint:
            raise SpaceError(f"the map's values are complex, but its codomain is {target!r}.")
        if target._is_complex or _is_real(target):
            x = x.cast(target._typed(x.space.dtype).dtype)
        return x.seen_in(target)

    def _known_norm(self) -> float:
        return 1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inclusion) and self._spaces == other._spaces

    def __hash__(self) -> int:
        return hash(self._spaces)
