import math

import pytest

from q1sym.base.records.charts import Chart, Curve, Mark
from q1sym.render.figures import figure_bytes
from q1sym.render.plotting import draw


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


@pytest.mark.parametrize(
    ("low", "high", "expected"), [(0.02, 0.7, "0.6"), (0.005, 0.7, "0.1"), (1e-12, 1e-6, "$10^{-8}$")]
)
def test_ticks_are_written_as_people_write_them(low, high, expected):
    axes, _ = drawn([Mark(1, low), Mark(2, high)])
    figure_bytes(axes.figure, "svg")
    ticks = [label.get_text() for label in axes.get_yticklabels(which="both")]
    assert expected in ticks
    assert not any("10^{-1}" in tick for tick in ticks)


def test_a_plot_is_a_column_wide_and_its_curves_differ_in_grey():
    marks = [Mark(1, 0.1), Mark(2, 0.2)]
    curves = [Curve(name, method, marks) for name in "abc" for method in ("model", "exact", "sample", "rare")]
    figure = draw(Chart("p", "rate", curves))
    lines = [line for line in figure.axes[0].lines if len(line.get_xdata())]
    assert len({(line.get_marker(), line.get_linestyle(), line.get_fillstyle()) for line in lines}) == 12
    assert figure.get_figwidth() == 3.375
    assert b"cmr10" in figure_bytes(figure, "pdf").lower()


def test_a_published_point_has_a_marker_of_its_own_which_the_legend_shows():
    methods = ("sample", "extrapolated", "published")
    curves = [Curve(subject, method, [Mark(1, 0.5)]) for subject in "ab" for method in methods]
    figure = draw(Chart("distance", "rate", curves))
    (legend,) = figure.legends
    markers = {text.get_text(): line.get_marker() for text, line in zip(legend.texts, legend.legend_handles)}
    published = markers.pop("published")
    assert published not in markers.values()
    drawn = [line for line in figure.axes[0].lines if len(line.get_xdata())]
    assert [line.get_marker() == published for line in drawn] == [False, False, True] * 2
