"""That figures put values where they belong."""

import matplotlib
import numpy as np
import pytest
from matplotlib.transforms import Bbox
from PIL import Image
from report.drawn_results import filtered, words_in

from cosim.report import SERIES, save_figure, scales, styled_figure
from cosim.report.panels import Panel, Place
from cosim.report.portrait import plane_of
from cosim.report.run import run_records
from cosim.report.spectra import draw_spectrum
from cosim.report.style import AFTER, BEFORE, BLUE, PALE, Pen
from cosim.report.thinning import envelope, thinned
from cosim.report.trend import trend_section
from cosim.results.summary import checked


def records(*names, **changes):
    result = filtered(*names, **changes)
    return run_records(result, checked(result.summary))


@pytest.mark.parametrize("shape", [["i"], ["i", "v"], ["i[1]", "i[2]", "i[3]"]])
@pytest.mark.parametrize(("amplitude", "radius"), [(None, 1.0), (8.0, 1.25)])
def test_a_settled_sine_is_a_circle_and_an_amplitude_error_shows(shape, amplitude, radius):
    after, before = records(shape)
    plane = plane_of(after, before, shape, amplitude and [amplitude] * len(shape))
    assert plane.names == shape
    assert np.hypot(*plane.last_orbit(after)) == pytest.approx(radius, rel=0.011)
    mean_square = np.mean(np.hypot(*plane.last_orbit(before)) ** 2)
    assert mean_square == pytest.approx(radius**2 * (1 + 0.5**2), rel=0.005)  # THD of 50 %


def test_signals_in_phase_span_no_plane():
    result = filtered(["i", "v"])
    for signals in (result.signals, result.uncompensated):
        signals["v"] = 3 * signals["i"]
    assert plane_of(*run_records(result, checked(result.summary)), ["i", "v"], None).names == ["i"]


def read_off(figure, artist, box):
    """The heights of a line's points by the tick labels beside it, on a logarithmic axis."""
    labels = [text for text in figure.texts if text.get_position()[0] < box.x0]
    ticks = sorted((text.get_position()[1] + 0.04, float(text.get_text())) for text in labels)
    heights, values = np.transpose(ticks)
    inches = artist.get_transform().transform(artist.get_xydata())[:, 1] / figure.dpi
    return 10 ** np.interp(inches, heights, np.log10(values))


def test_bars_stand_as_high_as_the_harmonics():
    box = Bbox.from_bounds(1, 1, 4, 2)
    with styled_figure(6, 4) as figure:
        draw_spectrum(Place(figure, box), *records(), "i_g", lowest=True)
    lines = {artist.get_color(): artist for artist in figure.artists}
    for colour, share in ((PALE, 1.0), (BLUE, 0.01)):
        tops = read_off(figure, lines[colour], box)[1::3]
        assert tops[[5 - 2, 7 - 2]] == pytest.approx([30 * share, 40 * share], rel=1e-3)
        assert np.delete(tops, [5 - 2, 7 - 2]) == pytest.approx(0.01)


def test_thd_over_time_falls_when_the_filter_acts():
    figure = trend_section(*records(), ["i_g"]).blocks[0].figure
    thd = read_off(figure, figure.artists[-1], Bbox.from_bounds(0.6, 0, 1, 1))
    assert thd[::2] == pytest.approx([50, 0.5, 0.5, 0.5, 0.5], rel=0.02)


def test_the_png_has_a_point_where_its_axes_say(tmp_path):
    with styled_figure(4, 3) as figure:
        place = Place(figure, Bbox.from_bounds(1, 1, 2, 1))
        panel = Panel(place, scales.linear(0, 8), scales.logarithmic([[2, 5000]], 0.01))
        panel.line([2], [1000], Pen("#ff0000", 0, marker="s"))
        save_figure(figure, tmp_path, "point")
    pixels = np.asarray(Image.open(tmp_path / "point.png").convert("RGB"))
    middle = np.argwhere((pixels == (255, 0, 0)).all(axis=2)).mean(axis=0)
    assert middle / figure.dpi == pytest.approx([3 - 1.75, 1.5], abs=0.01)


def test_tick_labels_spell_their_values():
    random = np.random.default_rng(1)
    for _ in range(300):
        span = 10 ** random.uniform(-12, 12)
        low = span * random.choice([0, -0.5, 1, -1]) * 10 ** random.uniform(0, 9)
        scale = scales.linear(low, low + span, int(random.integers(2, 10)))
        assert len(scale.ticks) >= 2
        for value, text in scale.ticks.items():
            assert float(text.replace("−", "-")) == pytest.approx(value, rel=0, abs=1e-4 * span)
            assert -1e-4 < scale.place(value) < 1 + 1e-4


@pytest.mark.parametrize("rows", [1, 2, 1400, 1401, 9999, 100_003])
def test_thinning_keeps_the_extremes_and_invents_no_sample(rows):
    time, values = np.arange(rows, dtype=float), np.random.default_rng(rows).normal(size=rows)
    kept_time, kept = thinned(time, values)
    assert len(kept) <= 1402
    assert (kept.min(), kept.max()) == (values.min(), values.max())
    assert np.array_equal(kept, values[kept_time.astype(int)])
    assert (np.diff(kept_time) > 0).all()
    _, low, high = envelope(time, values, 7.0)
    assert (low.min(), high.max()) == (values.min(), values.max())


def test_a_gap_and_a_missing_value_stay_visible():
    time = np.concatenate([np.arange(50_000), np.arange(60_000, 100_000)]).astype(float)
    values = np.where(time == 20_000, np.nan, np.sin(time))
    kept_time, kept = thinned(time, values, gap=10)
    assert kept_time[np.isnan(kept)].tolist() == [20_000, 60_000]
    edges, low, _ = envelope(time, values, 1000)
    assert edges[np.isnan(low)][[0, -1]] == pytest.approx([50_000, 60_000], abs=1100)


def test_pens_differ_without_their_hue():
    def look(pen):
        lightness = np.dot(matplotlib.colors.to_rgb(pen.colour), [0.3, 0.59, 0.11])
        return pen.dashes, lightness > 0.5

    assert len({*map(look, SERIES)}) == len(SERIES)
    assert look(BEFORE) != look(AFTER)


def test_the_users_settings_neither_count_nor_change(tmp_path):
    def draw():
        with styled_figure(3, 2) as figure:
            figure.subplots().set_title("$5 or $6")
            return save_figure(figure, tmp_path, "plain")

    plain = draw()
    theirs = {"text.usetex": True, "font.size": 30, "savefig.bbox": "tight", "svg.fonttype": "path"}
    with matplotlib.rc_context(theirs):
        assert draw() == plain
        assert all(matplotlib.rcParams[key] == value for key, value in theirs.items())
    assert "$5 or $6" in words_in(plain)
