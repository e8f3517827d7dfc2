"""Peak memory, and how it and the time of an iteration grow with the size.

Memory is what ``tracemalloc`` sees: every array of NumPy and Numba, and Python's own objects.
A vector has one double for each entry of x and of every term's image.
"""

import functools
import gc
import tracemalloc

from clock import interleaved
from workloads import TOLERANCE, banded, matrix_free_ct, tiled_deblur

import opsplit as ops


def traced(function):
    """The function's value, the bytes that it leaves allocated, and its peak."""
    gc.collect()
    tracemalloc.start()
    try:
        value = function()
        gc.collect()
        return value, *tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def peak_vectors(workload, problem=None, **options):
    """The peak of a solve beyond its problem, in vectors, and the result."""
    problem = workload.problem() if problem is None else problem
    result, _, peak = traced(lambda: ops.solve(problem, nearest_to=workload.anchor, **options))
    return peak / (8 * workload.total_size), result


def peaks(workloads):
    """A solve against one that is cut off halfway. Their peaks may differ by less than a vector."""
    for workload in workloads:
        # A first run imports, compiles, and lets a matrix make its one transposed copy.
        problem = workload.problem()
        half = ops.solve(problem, nearest_to=workload.anchor).iterations // 2
        early, _ = peak_vectors(workload, problem, max_iter=half)
        peak, result = peak_vectors(workload, problem)
        yield {
            "workload": workload.name,
            "iterations": result.iterations,
            "vectors halfway": early,
            "vectors": peak,
            "target": 25,
            "met": peak <= 25,
            "constant": peak < early + 1,
        }


def large():
    for label, make, size in ("deblur", tiled_deblur, 2048), ("ct", matrix_free_ct, 512):
        make(128).solve(max_iter=50)
        workload = make(size)
        peak, result = peak_vectors(workload, max_time=600)
        error = workload.error(result.x)
        yield {
            "workload": f"{label} {size}², matrix-free",
            "status": str(result.status),
            "error": error,
            "iterations": result.iterations,
            "seconds": result.seconds,
            "MB": 8 * workload.total_size * peak / 1e6,
            "vectors": peak,
            "target": 25,
            "met": bool(peak <= 25 and error <= TOLERANCE),
        }


def cost(workload, repeats, few=5, many=25):
    """The seconds of an iteration, with the set-up subtracted, and the peak in bytes."""
    runs = [functools.partial(workload.solve, max_iter=count) for count in (few, many)]
    short, long = interleaved(runs, repeats)
    peak, result = peak_vectors(workload, max_iter=many)
    return (long - short) / (result.iterations - few), 8 * workload.total_size * peak


def scaling(repeats):
    for make, sizes in (tiled_deblur, (324, 1024)), (banded, (10**5, 10**6)):
        small, big = map(make, sizes)
        (seconds, peak), (more_seconds, more_peak) = cost(small, repeats), cost(big, repeats)
        yield {
            "workload": small.name,
            "unknowns": f"{small.size} to {big.size}",
            "ms per iteration": [1e3 * seconds, 1e3 * more_seconds],
            "time ratio": more_seconds / seconds,
            "memory ratio": more_peak / peak,
            "target": "13, 11",
            "met": more_seconds <= 13 * seconds and more_peak <= 11 * peak,
        }
