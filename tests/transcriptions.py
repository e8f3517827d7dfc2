"""The five methods on the problems of ``paper_problems``, as loops in plain NumPy.

Nothing here calls opsplit. Each generator yields x_2, x_3, ...
"""

from itertools import count

import numpy as np
import paper_problems as data
from numpy.linalg import norm
from paper_problems import ANCHOR, BEFORE, CENTER, RADIUS, START, WIDTH, A, M
from scipy.optimize import brentq, minimize_scalar


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=500)


def signed_power(x, power):
    return np.sign(x) * np.abs(x) ** power


class Geometry:
    """l^s with its gauge p, and the projections and proxes that the problems need."""

    def __init__(self, s=2):
        self.s, self.p, self.t = s, max(s, 2), s / (s - 1)
        self.q = q = self.p / (self.p - 1)
        self.C = 1 / (s - 1)
        if s > 2:
            self.C = -minimize_scalar(
                lambda t: t**q - (1 - t) ** q - q * t ** (q - 1),
                bounds=(0, 0.5),
                options={"xatol": 1e-12},
            ).fun

    def J(self, x):
        return norm(x, self.s) ** (self.p - self.s) * signed_power(x, self.s - 1)

    def inverse(self, v):
        return norm(v, self.t) ** (self.q - self.t) * signed_power(v, self.t - 1)

    def move(self, rho, r, matrix, target):
        """The adaptive step times its direction, for a residual in the geometry ``target``."""
        if not r.any():
            return 0
        d = matrix.T @ target.J(r)
        power = rho * (target.J(r) @ r) / (self.C * norm(d, self.t) ** self.q)
        return power ** (1 / (self.q - 1)) * d

    def ball_residual(self, y):
        return (y - CENTER) * max(1 - RADIUS / norm(y - CENTER, self.s), 0)

    def half_space_residual(self, x, a, b):
        return max(a @ x - b, 0) * signed_power(a, self.t - 1) / norm(a, self.t) ** self.t

    def dead_zone_residual(self, y, width, lam):
        """Each entry is the excess over the width, up to the level at which Jr reaches lam."""
        excess = np.maximum(np.abs(y) - width, 0)
        if not excess.any() or self.J(excess).max() <= lam:
            return np.sign(y) * excess
        level = root(lambda c: self.J(np.minimum(excess, c)).max() - lam, 1e-30, excess.max())
        return np.sign(y) * np.minimum(excess, level)

    def bregman_half_space(self, x, a, b):
        if a @ x <= b:
            return x
        t = root(lambda t: a @ self.inverse(self.J(x) - t * a) - b, 0, 1e4)
        return self.inverse(self.J(x) - t * a)

    def bregman_dead_zone(self, x, lam):
        """The w with Jx - Jw in lam times the subdifferential. The unknown is |w|^(p - s)."""
        v = np.abs(self.J(x))

        def w(factor):
            free, pulled = ((np.maximum(u, 0) / factor) ** (self.t - 1) for u in (v, v - lam))
            return np.sign(x) * np.clip(WIDTH, pulled, free)

        return w(root(lambda c: c - norm(w(c), self.s) ** (self.p - self.s), 1e-3, 1e3))


PLAIN = Geometry()


def longest_input_residual(y, lam):
    hessian = np.eye(6) + lam * np.outer(data.ROW, data.ROW)
    residuals = [
        y - np.linalg.solve(hessian, y + lam * data.LEVEL * data.ROW),
        PLAIN.dead_zone_residual(y, WIDTH, lam),
        PLAIN.half_space_residual(y, data.NORMAL, data.OFFSET),
    ]
    return max(residuals, key=norm)


def gebrie(alpha, beta, eta, rho, lam, denominator=lambda a, b: norm(a + b) ** 2):
    x = START
    for n in count(1):
        y = (1 - alpha(n)) * x
        s, w = longest_input_residual(y, lam), []
        for r in PLAIN.ball_residual(A @ y), A @ y - np.clip(A @ y, CENTER - 0.35, CENTER + 0.35):
            mu = rho * (r @ r + s @ s) / (2 * denominator(A.T @ r, s))
            w.append(y - mu * (A.T @ r + s))
        one, two = eta[0](n), eta[1](n)
        z = one * y + two * (1 - one) * w[0] + (1 - one) * (1 - two) * w[1]
        x = (1 - beta(n)) * y + beta(n) * z
        yield x


def split_step(w, origin, rho, lam):
    """prox_{lam mu f}(origin - mu d), with mu and d taken at w."""
    r, s = PLAIN.ball_residual(A @ w), PLAIN.dead_zone_residual(w, WIDTH, lam)
    d = A.T @ r
    mu = rho * (r @ r + s @ s) / (2 * (d @ d + s @ s)) if d.any() or s.any() else 1
    if d.any():
        mu = min(mu, max(rho, 2) * (r @ r) / (2 * d @ d))
    return origin - mu * d - PLAIN.dead_zone_residual(origin - mu * d, WIDTH, lam * mu)


def kumar(alpha, beta, theta, sigma, rho, lam, eta):
    before, x = BEFORE, START
    for n in count(1):
        inertia = theta if sigma is None else min(theta, sigma(n) / norm(x - before))
        w = x + inertia * (x - before)
        y = split_step(w, w, rho, lam)
        Sy = y / 3 + 2 / 3 * (eta[0] * data.overshoot(y) + eta[1] * data.swap(y))
        a, b = alpha(n), beta(n)
        before, x = x, a * data.GAMMA * data.psi(x) + b * x + (1 - b - a * data.DIAGONAL) * Sy
        yield x


def jolaoso(p, target, alpha, beta, rho, lam, within):
    E, F, x = Geometry(p), Geometry(target), START

    def Pi(x):
        return E.bregman_half_space(x, data.OTHER_NORMAL, data.OTHER_OFFSET) if within else x

    for n in count(1):
        forward = E.inverse(E.J(x) - E.move(rho, F.ball_residual(A @ x), A, F))
        y = Pi(E.bregman_dead_zone(forward, lam))
        Ty = E.bregman_half_space(y, data.NORMAL, data.OFFSET)
        a, b = alpha(n), beta(n)
        x = Pi(E.inverse(a * E.J(ANCHOR) + b * E.J(y) + (1 - a - b) * E.J(Ty)))
        yield x


def godwin(p, target, alpha, theta, epsilon, beta, phi, rho, lam):
    E, F, before, x = Geometry(p), Geometry(target), BEFORE, START
    for n in count(1):
        change = E.J(x) - E.J(before)
        inertia = min(theta, epsilon(n) / norm(x - before, p), epsilon(n) / norm(change, E.t))
        Jw = E.J(x) + inertia * change
        w = E.inverse(Jw)
        moves = [
            E.move(
                rho, E.half_space_residual(w, data.OTHER_NORMAL, data.OTHER_OFFSET), np.eye(6), E
            ),
            E.move(rho, F.ball_residual(A @ w), A, F),
            E.move(rho, F.dead_zone_residual(M @ w, data.M_WIDTH, lam), M, F),
        ]
        y = E.inverse(Jw - sum(weight * move for weight, move in zip(beta, moves, strict=True)))
        images = y, E.bregman_half_space(y, data.NORMAL, data.OFFSET), data.swap(y)
        Jz = sum(weight * E.J(image) for weight, image in zip(phi, images, strict=True))
        before, x = x, E.inverse(alpha(n) * E.J(ANCHOR) + (1 - alpha(n)) * Jz)
        yield x


def xue(fixed_step=None, rho=1, anchor=None, alpha=None):
    def relaxed_residual(value, z):
        return max(value, 0) * z / (z @ z)

    x = START
    for n in count(1):
        r = [
            relaxed_residual(data.DIAGONAL @ x**2 - 4, 2 * data.DIAGONAL * x),
            relaxed_residual(norm(A @ x - CENTER, 1) - 1, np.sign(A @ x - CENTER)),
            M @ x - np.clip(M @ x, -data.M_WIDTH, data.M_WIDTH),
        ]
        d = r[0] + A.T @ r[1] + M.T @ r[2]
        tau = fixed_step or (rho * sum(v @ v for v in r) / (d @ d) if d.any() else 0)
        x = x - tau * d if anchor is None else alpha(n) * anchor(x) + (1 - alpha(n)) * (x - tau * d)
        yield x
