"""Reports for people: verdicts on convergence, LaTeX, and comparisons of methods."""
