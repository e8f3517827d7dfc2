"""Stopping rules for ``iterate``. They combine with ``|`` and ``&``."""

from ._scheduler.rules import Change, Iterations, RelativeChange, Rule, Time, Violation

__all__ = ["Change", "Iterations", "RelativeChange", "Rule", "Time", "Violation"]
