"""ODL's PDHG, on the same maps and projections as the other peers."""

import odl

from .stack import Stack, primal_prox, start


class Wrapped(odl.Operator):
    def __init__(self, function, domain, range, transpose=None):
        super().__init__(domain, range, linear=transpose is not None)
        self.function, self.transpose = function, transpose

    def _call(self, x, out):
        out.data[:] = self.function(x.data)

    @property
    def adjoint(self):
        return Wrapped(self.transpose, self.range, self.domain, self.function)


class Function:
    """All that PDHG asks of a functional. For g it needs only the conjugate."""

    def __init__(self, space, prox):
        self.domain, self.prox, self.convex_conj = space, prox, self

    def proximal(self, step):
        return Wrapped(lambda x: self.prox(x, step), self.domain, self.domain)


def pdhg(workload, watch, step=1.0, weight=1.0, tau=1.0, gamma=None):
    """``step`` is tau sigma, and ``gamma`` accelerates a strongly convex objective."""
    K = Stack(workload.terms, weight)
    Y, X = map(odl.rn, K.shape)
    odl.solvers.pdhg(
        X.element(start(workload)),
        Function(X, lambda x, t: primal_prox(workload, x, t)),
        Function(Y, K.dual_prox),
        Wrapped(K.forward, X, Y, K.adjoint),
        niter=10**9,
        tau=tau,
        sigma=step / tau,
        gamma_primal=gamma,
        callback=lambda x: watch(x.data),
    )
