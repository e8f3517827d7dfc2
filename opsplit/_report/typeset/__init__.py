"""Expressions as LaTeX equations."""
