"""The other libraries, and the settings with which each needed the fewest iterations.

A method takes a workload and a ``clock.Watch``, and passes each iterate to the watch.
"""

import functools
import importlib

METHODS = {
    "PyProximal PrimalDual": ("pyproximal", "primal_dual"),
    "PyProximal FISTA": ("pyproximal", "fista"),
    "PyProximal dual FISTA": ("pyproximal", "dual_fista"),
    "ODL PDHG": ("odl", "pdhg"),
    "SciPy L-BFGS-B": ("scipy", "lbfgsb"),
    "SupPy CQ": ("suppy", "cq"),
    "SupPy extrapolated Landweber": ("suppy", "landweber"),
    "SPGL1": ("spgl1", "spectral_gradient"),
    "SCS": ("cvxpy", "scs"),
    "HiGHS": ("cvxpy", "highs"),
}

SETTINGS = {
    "ct": {
        "PyProximal PrimalDual": {"step": 1.25},
        "PyProximal FISTA": {"step": 1.2},
        "ODL PDHG": {"step": 1.25},
        "SciPy L-BFGS-B": {"weight": 0.3},
        "SupPy CQ": {},
        "SCS": {},
    },
    "imrt": {
        "PyProximal PrimalDual": {"step": 1.3},
        "PyProximal FISTA": {"step": 1.3},
        "ODL PDHG": {"step": 1.3},
        "SciPy L-BFGS-B": {"memory": 25},
        "SupPy extrapolated Landweber": {"relaxation": 1.9},
        "SCS": {},
        "HiGHS": {},
    },
    "deblur": {
        "PyProximal PrimalDual": {},
        "PyProximal FISTA": {"step": 1.3},
        "ODL PDHG": {},
        "SciPy L-BFGS-B": {"memory": 3, "penalty": 1.0},
        "SupPy CQ": {},
    },
    "sensing": {
        "PyProximal PrimalDual": {"step": 1.4},
        "PyProximal FISTA": {"step": 1.4, "restart": 80},
        "ODL PDHG": {"step": 1.4},
        "SciPy L-BFGS-B": {"penalty": 0.3},
        "SupPy CQ": {},
        "SPGL1": {"lasso": False},
        "SCS": {},
        "HiGHS": {},
    },
    "nearest": {
        "PyProximal PrimalDual": {"step": 1.3, "tau": 0.017},
        "PyProximal dual FISTA": {"step": 1.3, "restart": 400},
        "ODL PDHG": {"step": 1.3, "gamma": 0.2},
        "SCS": {},
    },
}

# The second instances are held out from opsplit's tuning, but not from the peers'.
SECOND_SETTINGS = {
    "deblur": {"PyProximal PrimalDual": {"step": 1.15}, "ODL PDHG": {"step": 1.15}},
    "sensing": {"PyProximal FISTA": {"step": 1.4, "restart": 110}},
    "nearest": {
        "PyProximal PrimalDual": {"step": 1.3, "tau": 0.025},
        "PyProximal dual FISTA": {"step": 1.3, "restart": 300},
    },
}


def settings(workload, second):
    return SETTINGS[workload] | (SECOND_SETTINGS.get(workload, {}) if second else {})


def load(name, options):
    """The peer's method with its options set. Raises ImportError if it is not installed."""
    library, function = METHODS[name]
    module = importlib.import_module(f".with_{library}", __name__)
    return functools.partial(getattr(module, function), **options)
