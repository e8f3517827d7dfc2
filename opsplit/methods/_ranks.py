"""Which parts of a problem all ranks hold, and the sum of what each holds by itself."""

from typing import Any

import numpy as np

from .._operators.base import Operator
from .._operators.linear import I
from .._operators.ranks import Team
from .._scheduler.fingerprint import Fingerprint
from ..sets._problem import Problem, Term
from ..spaces import Space
from ..spaces._inference import of_data, unify


def common(team: Team, subjects: list[tuple[Any, Space]]) -> list[int | None]:
    """For each subject, its place among rank 0's if every rank holds an equal one, else None."""
    if team.size == 1:
        return list(range(len(subjects)))
    marks = [Fingerprint(subject, space) for subject, space in subjects]
    places: list[int | None] = [None] * len(marks)
    for place, first in enumerate(team.gather([(m.digest, m.samples) for m in marks])[0]):
        equal = (k for k, mark in enumerate(marks) if places[k] is None and mark.matches(*first))
        if (k := next(equal, None)) is not None:
            places[k] = place
    everywhere = set.intersection(*map(set, team.gather(places)))
    return [place if place in everywhere else None for place in places]


def common_terms(team: Team, problem: Problem, terms: list[Term]) -> list[Term]:
    """Those of ``terms`` that every rank holds."""
    if team.size == 1:
        return terms
    space = None
    for rank, other in enumerate(team.gather(problem.space)):
        space = unify(other, space, f"x on rank {rank}", "x on the ranks before it")
    places = common(team, [(Problem([term]), space or of_data(np.zeros(2))) for term in terms])
    return [term for term, place in zip(terms, places, strict=True) if place is not None]


def own_terms(team: Team, problem: Problem, terms: list[Term]) -> list[Term]:
    """This rank's share of ``terms``. Those that every rank holds fall to rank 0."""
    copies = common_terms(team, problem, terms)
    return [term for term in terms if team.rank == 0 or term not in copies]


def summed(team: Team, parts: list[Operator], like: Operator = I) -> Operator:
    """The sum of all ranks' parts. A rank that has none adds a zero of the space of ``like``."""
    return team.total(sum(parts[1:], parts[0]) if parts else 0 * like)
