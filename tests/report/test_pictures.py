"""What the pictures show, read back from their axes."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from helpers.studies import lognormal, monte_carlo, run, section, slope
from rfemkit import plots
from rfemkit.evaluation.study_model import model_of
from rfemkit.report.data.section_view import section_view
from rfemkit.report.data.sounding_profiles import SoundingReadings, measured_profile, soundings_in
from rfemkit.report.plots.figures import section_figure
from rfemkit.report.plots.maps import soil_style, spanning_scale
from rfemkit.report.text.phrases import UnitLabels
from rfemkit.results.result import run_behind


def test_every_soil_has_a_colour_of_its_own_beside_a_much_stronger_one():
    clay = np.linspace(20, 21, 50)
    norm, ticks = spanning_scale([np.full(3, 3.0), np.full(3, 5.0), clay, np.full(3, 300.0)])
    assert np.diff(norm(np.array([3, 5, 20, 21, 300.0]))).min() > 0.1
    assert np.ptp(norm(clay)) > 0.5 and {3, 5, 300} <= set(ticks)
    assert len({soil_style(index) for index in range(60)}) == 60


@given(
    st.lists(st.tuples(st.integers(0, 500), st.sampled_from([0, 0, 1, 40])), min_size=2, max_size=6)
)
def test_a_scale_spans_every_soil_and_keeps_their_order(soils):
    by_soil = [np.linspace(low, low + width, 5) for low, width in soils]
    values = np.unique(by_soil)
    shades = spanning_scale([*by_soil, np.full(2, np.nan)])[0](values)
    assert len(values) == 1 or (np.all(np.diff(shades) > 0) and (shades[0], shades[-1]) == (0, 1))


def test_the_slip_line_behind_a_wall_is_rankines(needs_gmsh):
    wall = {"type": "earth_pressure", "wall": [[0, 0], [0, 5]], "side": "active"}
    sand = {"unit_weight": 20, "cohesion": 0, "friction_angle": 30}
    result = run(section([[0, 0], [8, 0], [8, 5], [0, 5]], sand, 0.4, analysis=wall))
    plots.mechanism(result.replay(), axes := Figure().add_subplot())
    ((x, y),) = (line.get_data() for line in axes.lines if line.get_label() == "_slip")
    assert np.ptp(y) > 4.5 and np.abs(x - y / np.tan(np.radians(60))).max() < 0.4


def test_the_mechanism_shows_the_water_and_its_pressure():
    result = run(slope(2.5, water={"table": [[0, 9], [60, 9]], "unit_weight": 10}))
    plots.mechanism(result.replay(), axes := Figure().add_subplot())
    (contours,) = (one for one in axes.collections if isinstance(one, ContourSet))
    assert len(contours.levels) >= 3
    for pressure, path in zip(contours.levels, contours.get_paths(), strict=True):
        assert path.vertices[:, 1] == pytest.approx(9 - pressure / 10, abs=0.01)
    (level,) = (one for one in axes.collections if one.get_label() == " water level")
    assert np.array(level.get_segments())[..., 1] == pytest.approx(9, abs=0.01)


def test_a_profiles_bands_are_those_of_the_draws():
    rows = [[11, y, 60 - y] for y in np.arange(1, 20, 0.5)]
    measured = lognormal(45, 0.3, measurements={"readings": rows, "relative_error": 0.2})
    study = slope(2.5, soil={"cohesion": measured}, field={"theta": [20, 4]}, method=monte_carlo(1))
    sampler = run_behind(run(study)).model().sampler
    (profile,) = (measured_profile(sampler, one) for one in soundings_in(sampler))
    assert profile.readings.values.tolist() == [row[2] for row in rows[::-1]]
    free = study.with_settings({"materials.soil.cohesion": lognormal(45, 0.3)})
    for bands, drawn in (profile.after, study.draw(3000)), (profile.before, free.draw(3000)):
        element = np.hypot(*(drawn.mesh.centroids - [11, profile.levels[60]]).T).argmin()
        found = np.quantile(drawn["cohesion"][:, element], [0.05, 0.5, 0.95])
        assert bands[:, 60] == pytest.approx(found, rel=0.03)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_no_label_runs_off_a_picture_or_into_another_panel(scale):
    soil = {"cohesion": lognormal(35 * scale**2, 0.4), "unit_weight": 20 * scale}
    geometry = {"type": "slope", "height": 10 * scale, "gradient": 2, "element_size": 2.5 * scale}
    geometry |= {"crest_width": 20 * scale, "toe_width": 20 * scale}
    study = slope(geometry=geometry, soil=soil, field={"theta": 9 * scale}, method=monte_carlo(30))
    result = run(study)
    for figure in result.plot(), result.plot_risk(), study.plot():
        FigureCanvasAgg(figure).draw()
        boxes = [axes.get_tightbbox() for axes in figure.axes]
        assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
        assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize("seed", range(4))
def test_the_names_of_close_soundings_do_not_overprint(seed):
    random = np.random.default_rng(seed)
    places = random.uniform(*[(1, 59), (28, 34)][seed % 2], [12, 3, 6, 15][seed])
    measured = [
        SoundingReadings(0, f"CPT0000000644{i:02}", 0, np.array([[x, 2.0]]), np.ones(1))
        for i, x in enumerate(places)
    ]
    section = replace(section_view(model_of(slope(5)).sampler), measured=measured)
    figure = section_figure(section, UnitLabels.of({}))
    FigureCanvasAgg(figure).draw()
    labels = figure.axes[0].texts
    boxes = [one.get_window_extent() for one in labels]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    lines = [line.split() for one in labels for line in one.get_text().splitlines()]
    assert sum(int(words[1]) if words[1:] else 1 for words in lines) == len(places)
