"""The algebra: operators, the scalars that weigh them, and what can be inferred about both."""
