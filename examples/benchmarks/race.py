"""``solve`` against the peers on one workload."""

import functools
import math
import statistics
import time

import peers
from clock import time_opsplit, time_peer

# A peer that is this many times slower than the best one runs only once.
HOPELESS = 5


def entrants(settings):
    """The peers that are installed, and for each the seconds that its import took."""
    methods, imports = {}, {}
    for name, options in settings.items():
        began = time.perf_counter()
        try:
            methods[name] = peers.load(name, options)
        except ImportError as error:
            print(f"\n{name} is left out: {error}.")
        else:
            imports[name] = round(time.perf_counter() - began, 2) or None
    return methods, imports


def race(workload, settings, repeats, cap):
    """One row for each contender, opsplit's first.

    A first round compiles and counts each peer's iterations. The timed rounds then interleave.
    """
    methods, imports = entrants(settings)
    if workload.anchor is not None:
        _ = workload.reference  # slow if it is not yet on disk
    timers = {"opsplit": functools.partial(time_opsplit, workload)}
    first = {"opsplit": timers["opsplit"]()}
    first |= {name: time_peer(method, workload, cap) for name, method in methods.items()}
    finished = {name: first[name].seconds for name in methods if first[name].solved}
    for name, seconds in finished.items():
        if seconds <= HOPELESS * min(finished.values()):
            timers[name] = functools.partial(
                time_peer, methods[name], workload, 3 * cap, first[name]
            )
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(repeats)]

    rows = []
    for name in first:
        runs = [each[name] for each in rounds] if name in timers else [first[name]]
        worst, times = max(runs, key=lambda run: run.error), [run.seconds for run in runs]
        rows.append(
            {
                "workload": workload.name + " (stand-in)" * workload.stand_in,
                "contender": name,
                "outcome": "solved" if worst.solved else "capped" if worst.capped else "failed",
                "seconds": statistics.median(times),
                "x opsplit": None,
                "iterations": worst.iterations,
                "error": worst.error,
                "runs": times,
                "first run": first[name].seconds,
                "import": imports.get(name),
                "settings": settings.get(name),
            }
        )
    for row in rows:
        if rows[0]["outcome"] == "solved" and row["outcome"] != "failed":
            row["x opsplit"] = row["seconds"] / rows[0]["seconds"]
    return rows


def standings(races):
    """opsplit against the fastest peer. If that was capped, the ratio is a lower bound.

    A workload on which opsplit's answer fails the check has the ratio 0, and so has the mean.
    """
    rows = []
    for ours, *others in races:
        if rivals := [row for row in others if row["outcome"] != "failed"]:
            best = min(rivals, key=lambda row: (row["outcome"] != "solved", row["seconds"]))
            ratio = best["x opsplit"] or 0.0
            rows.append(
                {
                    "workload": ours["workload"],
                    "opsplit s": ours["seconds"],
                    "fastest peer": best["contender"] + " (capped)" * (best["outcome"] != "solved"),
                    "peer s": best["seconds"],
                    "ratio": ratio,
                    "target": 2,
                    "met": ratio >= 2,
                }
            )
    if rows:
        mean = math.prod(row["ratio"] for row in rows) ** (1 / len(rows))
        rows.append({"workload": "geometric mean", "ratio": mean, "target": 3, "met": mean >= 3})
    return rows
