import io

import numpy as np
import pytest

import opsplit as ops
from opsplit import I, methods, sets, stop

pyplot = pytest.importorskip("matplotlib.pyplot")
pyplot.switch_backend("agg")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_a_result_draws_its_history():
    result = ops.iterate(0.5 * I, [8.0], max_iter=3)
    (ax,) = result.plot().axes
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[1, 4], [2, 2], [3, 1]])
    assert ax.get_yscale() == "log"
    with pytest.raises(ValueError, match="no 'step'"):
        result.plot("step")
    with pytest.raises(ValueError, match="two real entries"):
        result.plot_path()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("max_iter", [0, 3])
def test_a_run_that_stands_still_can_be_drawn(max_iter):
    result = ops.iterate(I, [0.0, 0.0], max_iter=max_iter)
    for figure in (result.plot(), result.plot_path(sets.Box(-1, 1))):
        assert figure.savefig(picture := io.BytesIO(), dpi=20) is None and picture.tell()


def test_the_sets_are_drawn_where_they_are():
    M = np.array([[2.0, 1], [0, 1]])
    thin = sets.Point([1.0]) @ np.array([[1, 0.3]]) & sets.Point([0.1, 2])
    result = ops.iterate(0.5 * I, [4.0, 4.0], previous=[0, 0], max_iter=9)
    (ax,) = result.plot_path(sets.Ball([4, 2], 1) @ M & thin).axes
    line, point, path = (drawn.get_xydata() for drawn in ax.lines[:3])
    outline = ax.patches[0].get_path().vertices
    np.testing.assert_allclose(np.linalg.norm(outline @ M.T - [4, 2], axis=1), 1, atol=2e-3)
    np.testing.assert_allclose(line @ [1, 0.3], 1, atol=1e-3)
    np.testing.assert_allclose(point.mean(axis=0), [0.1, 2], atol=1e-3)
    np.testing.assert_array_equal(path, 4 * 0.5 ** np.arange(10)[:, None] * [1, 1])
    assert np.ptp(line[:, 1]) > 5


def test_a_comparison_draws_every_run_under_its_own_name():
    problem = sets.Box(-1, 1) & sets.Ball([2, 1], 1) @ np.array([[2.0, 1], [0, 1]])
    named = {"_a $": methods.cq, "$x^$": lambda problem: methods.cq(problem, step=0.05)}
    starts = [[-3, 2], [0, -4], [4, 4]]
    runs = ops.compare(named, starts, problem=problem, stop=stop.Violation(problem, 1e-3))
    figure = runs.plot(against="applications")
    assert [len(ax.lines) for ax in figure.axes] == [2, 2, 2]
    assert figure.axes[0].lines[1].get_xdata()[-1] == pytest.approx(runs[1].applications)
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(named)
    profile = runs.profile("iterations")
    for line, ratios in zip(profile.axes[0].lines, runs.ratios("iterations").values(), strict=True):
        assert list(line.get_ydata()[[0, -1]]) == [np.mean(ratios == 1), 1]
    for drawn in (figure, profile, runs.plot_paths()):
        drawn.savefig(io.BytesIO(), dpi=20)
