"""``solve``: the choice of method, its scaling, and the verdict."""
