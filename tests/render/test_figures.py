import math

import pytest

from q1sym.render.figures import draw
from q1sym.results.charts import Chart, Curve, Mark


def drawn(marks, method="series"):
    figure = draw(Chart("p", "rate", [Curve("code", method, marks)]))
    return figure.axes[0], [text.get_text() for text in figure.legends[0].get_texts()]


def heights(axes, marker):
    return [y for line in axes.lines if line.get_marker() == marker for y in line.get_ydata()]


@pytest.mark.parametrize(
    ("caveat", "marker", "entry"),
    [
        ({"reliable": False}, "$?$", "unreliable"),
        ({"bound": "upper"}, r"$\downarrow$", "upper bound"),
        ({"bound": "lower"}, r"$\uparrow$", "lower bound"),
    ],
)
def test_a_point_with_a_caveat_has_its_own_marker_and_breaks_the_line(caveat, marker, entry):
    axes, legend = drawn([Mark(1, 0.1), Mark(2, 0.2, **caveat), Mark(3, 0.3)])
    (line,) = (line for line in axes.lines if line.get_linestyle() != "None")
    assert [math.isnan(y) for y in line.get_ydata()] == [False, True, False]
    assert heights(axes, marker) == [0.2]
    assert legend == ["code, series", entry]


def test_a_series_shows_its_intervals():
    axes, legend = drawn([Mark(1, 0.5, 0.25, 0.75), Mark(2, 0.5, 0.5, 1.0)])
    (bars,) = axes.collections
    assert [list(bar[:, 1]) for bar in bars.get_segments()] == [[0.25, 0.75], [0.5, 1.0]]
    assert legend == ["code, series"]


def test_a_sample_without_errors_is_an_upper_bound_on_a_logarithmic_axis():
    axes, _ = drawn([Mark(1, 0, 0, 3e-6), Mark(2, 1e-4, 5e-5, 2e-4), Mark(3, 0.1, 0.09, 0.11)], "sample")
    assert heights(axes, r"$\downarrow$") == [3e-6]
