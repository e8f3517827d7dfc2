"""solve reaches each paper's limit with a hundredth of the applications."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "examples/benchmarks/versus_papers.py"))


@pytest.mark.parametrize(("name", "arguments"), [("kumar", ()), ("jolaoso", (2,))])
def test_a_hundred_times_fewer_applications(name, arguments):
    contest = BENCHMARK[name](*arguments)
    (ours, our_error), (theirs, their_error) = BENCHMARK["race"](contest, 10_000)
    assert ours.converged and our_error < 1e-5 < their_error < 1e-2
    assert theirs.applications > 100 * ours.applications
