import io
import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.image import imread

import rsmh
from rsmh.campaign.joining import join_results
from rsmh.data.arrays import seconds
from rsmh.data.profiles import make_profiles
from rsmh.data.result import select_result
from rsmh.data.surface import make_surface
from rsmh.outputs.axes import Cells
from rsmh.outputs.figures import png_bytes
from rsmh.outputs.netcdf import write_result
from rsmh.outputs.quicklook_image import picture

MIDNIGHT = np.datetime64("2024-06-01T00:00")
HOUR = np.timedelta64(60, "m")


def panel(figure, name):
    return next(axes for axes in figure.axes if axes.get_label() == name)


def legend(figure):
    return {text.get_text() for one in figure.legends for text in one.get_texts()}


def day_picture(profiles, top=3000):
    return picture(profiles, seconds(MIDNIGHT), seconds(MIDNIGHT + 24 * HOUR), top, 600).values


def test_each_instrument_gets_a_panel_fitted_to_it_and_every_mark_is_explained(result_of, profiles_of):
    result = result_of(sources=("sodar", "profiler", "lidar", "model", "combined"))
    datasets = [profiles_of(kind) for kind in ("lidar", "sodar", "profiler")]
    before = [dataset.copy(deep=True) for dataset in (result, *datasets)]
    figure = rsmh.plot(result, *datasets)
    assert [len(panel(figure, name).images) for name in ("sodar", "profiler", "lidar", "combined")] == [
        1,
        1,
        1,
        0,
    ]
    assert 500 <= panel(figure, "sodar").get_ylim()[1] < 600
    assert 1400 < panel(figure, "lidar").get_ylim()[1] < 2200
    assert legend(figure) >= {
        *("mixing height", "90 % interval", "above range", "below range", "outside the usable range"),
        *("residual-layer top", "cloud base", "sounding", "model, not observed", "night"),
    }
    assert {"rain", "cloud"} <= {text.get_text() for axes in figure.axes for text in axes.texts}
    assert png_bytes(figure).startswith(b"\x89PNG")
    for dataset, copy in zip((result, *datasets), before, strict=True):
        xr.testing.assert_identical(dataset, copy)


def test_gaps_stay_empty_and_a_change_of_rhythm_is_no_gap(profiles_of):
    kept = [*range(0, 360), *range(480, 720), *range(725, 1440, 10)]  # 06 to 08 missing, sparse from noon
    shown = ~np.isnan(day_picture(profiles_of("lidar", seconds=60).isel(time=kept))[100])
    hours = (np.arange(shown.size) + 0.5) * 24 / shown.size
    assert not shown[(hours > 6.05) & (hours < 7.95)].any()
    assert shown[(hours < 6) | ((hours > 8) & (hours < 11.9)) | (hours > 12.1)].all()


def test_two_profiles_hours_apart_are_not_stretched_to_meet(profiles_of):
    shown = ~np.isnan(day_picture(profiles_of("lidar").isel(time=[50, 200]))[100])
    assert shown.mean() == pytest.approx(20 / 1440, abs=0.003)


def test_profiler_signal_is_corrected_for_range(profiles_of):
    night = day_picture(profiles_of("profiler"))[:, :100]
    assert np.nanmean(night[20:40]) == pytest.approx(np.nanmean(night[120:140]), abs=0.5)


def test_cloud_and_spikes_do_not_take_over_the_colour_scale(result_of, profiles_of):
    lidar = profiles_of("lidar")
    lidar.backscatter.values[:, 45:50] = 1e7
    lidar.backscatter.values[::20, 10] = -1e9
    low, high = panel(rsmh.plot(result_of(), lidar), "lidar").images[0].get_clim()
    assert -1 < low < 0
    assert 1 < high < 2.1


def test_height_is_not_drawn_across_missing_days(result_of):
    figure = rsmh.plot(join_results([result_of("2024-06-01"), result_of("2024-06-03")]))
    longest = max(panel(figure, "combined").lines, key=lambda line: np.isfinite(line.get_ydata()).sum())
    assert np.nanmax(np.diff(longest.get_xdata())) < 0.01


def test_renamed_instrument_finds_its_profiles_and_its_name_is_no_formula(result_of, profiles_of):
    name = r"_$\roof{$"
    result = result_of(sources={name: "lidar", "sodar": "sodar", "combined": "combined"}, site_name="$x_{$")
    figure = rsmh.plot(result, profiles_of("lidar"))
    assert len(panel(figure, name).images) == 1
    assert f"{name} alone" in legend(figure)
    assert png_bytes(figure)


def test_one_profile_is_drawn_at_its_time(result_of, profiles_of):
    result = select_result(result_of(sources=("lidar", "combined")), MIDNIGHT, MIDNIGHT + HOUR / 6)
    axes = panel(rsmh.plot(result, profiles_of("lidar").isel(time=[0])), "lidar")
    left, right = axes.get_xlim()
    assert left < date2num(MIDNIGHT) < right < left + 0.1
    assert 0.1 < 1 - axes.images[0].get_array().mask.all(axis=0).mean() < 0.2


def test_soundings_alone_are_drawn(result_of):
    figure = rsmh.plot(result_of(sources=("combined",)).isel(time=[]))
    assert legend(figure) == {"sounding"}
    assert panel(figure, "combined").get_ylim()[1] > 1309
    assert png_bytes(figure)


def test_day_without_data_says_so(result_of, profiles_of):
    result = result_of(sources=("sodar", "combined"), sondes=())
    for name, values in result.data_vars.items():
        if values.dims == ("source", "time"):
            values.values[:] = {"status": "no_data", "regime": "stable", "method": "", "flags": ""}.get(
                name, np.nan
            )
    figure = rsmh.plot(result, profiles_of("sodar", "2024-07-01"))
    assert [text.get_text() for text in panel(figure, "sodar").texts] == ["no data"]
    assert png_bytes(figure)


def test_profiles_in_place_of_the_result_get_a_message(profiles_of):
    with pytest.raises(rsmh.RsmhError, match="needs a result"):
        rsmh.plot(profiles_of("lidar"))


def test_plotting_leaves_pyplot_alone(result_of, tmp_path):
    write_result(result_of(sources=("combined",)), tmp_path / "day.nc")
    code = "import rsmh, sys; rsmh.plot(rsmh.open_result('day.nc')).savefig('day.png'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert "matplotlib.pyplot" not in done.stdout.split()
    assert (tmp_path / "day.png").exists()


def words(axes):
    return {text.get_text() for text in axes.texts}


def test_one_panel_goes_into_the_users_axes(result_of, profiles_of):
    figure = Figure(layout="constrained")
    first, second, third = figure.subplots(3)
    lidar, sodar = profiles_of("lidar"), profiles_of("sodar")
    assert rsmh.plot(result_of(), lidar, ax=first) is figure
    rsmh.plot(result_of(), lidar, sodar, ax=second)
    rsmh.plot(result_of(), lidar, sodar, source="sodar", ax=third)
    assert [axes.get_title("left") for axes in figure.axes] == ["lidar", "combined", "sodar"]
    assert [len(axes.images) for axes in figure.axes] == [1, 0, 1]
    assert {"mixing height", "90 % interval", "above range"} <= set(third.get_legend_handles_labels()[1])
    figure.savefig(io.BytesIO(), format="pdf")
    assert first.get_tightbbox().x1 <= figure.bbox.x1  # the layout has made room for the colour scale


def test_one_source_or_one_period_is_drawn_alone(result_of):
    for figure in (rsmh.plot(result_of(), source="sodar"), rsmh.plot(result_of().sel(source="sodar"))):
        assert [axes.get_label() for axes in figure.axes] == ["sodar"]
    figure = rsmh.plot(result_of().sel(time=slice(MIDNIGHT, MIDNIGHT + 3 * HOUR)))
    assert np.ptp(panel(figure, "sodar").get_xlim()) == pytest.approx(3 / 24)
    assert "sounding" not in legend(figure)
    with pytest.raises(rsmh.RsmhError, match="did you mean 'sodar'"):
        rsmh.plot(result_of(), source="soda")
    with pytest.raises(rsmh.RsmhError, match="one matplotlib Axes"):
        rsmh.plot(result_of(), ax=Figure().subplots(2))


def test_over_weeks_the_marks_thin_out_and_the_ticks_are_dates(result_of):
    weeks = join_results([result_of(f"2024-06-{day:02}") for day in range(1, 29)])
    figure = rsmh.plot(weeks)
    (above,) = (line for line in panel(figure, "sodar").lines if line.get_markerfacecolor() == "#D55E00")
    assert 28 <= above.get_xdata().size < (weeks.status.sel(source="sodar") == "above_range").sum() / 10
    png_bytes(figure)
    labels = [label for label in panel(figure, "combined").get_xticklabels() if label.get_text()]
    assert "5 Jun" in [label.get_text() for label in labels]
    assert (
        not labels[0].get_window_extent().count_overlaps([label.get_window_extent() for label in labels[1:]])
    )


def test_edits_and_a_rival_layer_are_marked(result_of):
    edit = {"start": "2024-06-01T20:00:00Z", "end": "2024-06-01T23:00:00Z", "source": "Lidar"}
    result = result_of(edits=json.dumps([edit | {"action": "between", "low_m": 900, "high_m": 1200}]))
    lidar = {"source": "lidar"}
    result.rival_height_m.loc[lidar] = 700
    assert "rival layer" not in legend(rsmh.plot(result))  # where nothing is in doubt, it is only clutter
    result["flags"].loc[lidar][10:20] = "ambiguous"
    result.reason.loc[lidar][60:72] = "edited"
    marks = {"rival layer", "edit: rejected", "edit: top in here"}
    assert marks <= legend(rsmh.plot(result, source="lidar"))
    assert not marks & legend(rsmh.plot(result, source="sodar"))


def test_a_weather_model_has_a_line_of_its_own(result_of):
    result = result_of(sources={"model": "model", "nwp": "model", "combined": "combined"})
    result.source_kind.values[1] = "nwp"
    assert {"model, not observed", "weather model"} <= legend(rsmh.plot(result))


def test_temperature_is_shown_as_stability(result_of):
    time, height = result_of().time.values, np.array([0.0, 50, 100, 250, 500, 1000, 2000])
    air = 290 + np.arange(time.size)[:, None] / 10 - 0.0098 * height + 4 * (height > 600)
    profiles = make_profiles("temperature", time, height, {"temperature": air})
    axes = panel(rsmh.plot(result_of(sources=("temperature", "combined")), profiles), "temperature")
    shown = axes.images[0].get_array()
    np.testing.assert_allclose(shown[[5, -5]].T, np.tile([0, 4], (shown.shape[1], 1)), atol=0.01)
    assert "θ − θ at the lowest level (K)" in words(axes)


def test_a_letter_that_no_font_has_gets_one_warning_and_others_get_their_font(result_of):
    with pytest.warns(UserWarning, match="no font has the letters \U00030edd,") as said:
        png_bytes(figure := rsmh.plot(result_of(site_name="Łódź \U00030edd \u210a")))
    assert len(said) == 1
    assert figure.texts[0].get_text().startswith("Łódź □ \u210a")
    assert len(figure.texts[0].get_fontfamily()) == 2


@pytest.mark.parametrize("top", [None, 4000])
def test_the_short_cuts_draw_what_matplotlib_draws(result_of, profiles_of, monkeypatch, top):
    figure = rsmh.plot(result_of(), profiles_of("lidar"), source="lidar")
    figure.axes[0].set_ylim(0, top)
    ours = imread(io.BytesIO(png_bytes(figure)))
    figure.savefig(tight := io.BytesIO(), bbox_inches="tight", dpi=50)
    assert 400 < imread(io.BytesIO(tight.getvalue())).shape[1] < 560
    for axes in figure.axes:  # once asked for, the ticks are matplotlib's own too
        assert len(axes.get_xticklines()) > 4 < len(axes.get_yticklines())
    monkeypatch.delattr(Cells, "make_image")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # Letters may sit half a pixel apart, so compare blocks.
    difference = (ours - np.asarray(canvas.buffer_rgba()) / 255)[: len(ours) // 13 * 13]
    assert np.abs(difference.reshape(-1, 13, 110, 13, 4).mean(axis=(1, 3))).max() < 0.08


def test_reported_rain_has_a_lane_over_the_combined_panel(result_of):
    hours = MIDNIGHT + np.arange(12) * HOUR
    weather = make_surface(hours, {"rain": np.arange(12) == 11, "fog": np.zeros(12)})
    figure = rsmh.plot(result_of(), weather)
    assert {"rain reported", "fog reported"} & words(panel(figure, "combined")) == {"rain reported"}
    lane = panel(figure, "combined").collections[0].get_paths()[-1].vertices[:, 0]
    np.testing.assert_allclose((lane.min() % 1 * 24, lane.max() % 1 * 24), (10.5, 11.5))


def test_a_doppler_lidar_is_shown_by_its_turbulence(result_of):
    time, height = MIDNIGHT + np.arange(0, 3600, 3).astype("timedelta64[s]"), np.arange(30.0, 1500, 30)
    w = 0.8 * np.sin(np.arange(time.size) / 8)[:, None] * (height < 700)
    rays = make_profiles("lidar", time, height, {"backscatter": np.ones(w.shape), "w": w})
    axes = panel(rsmh.plot(select_result(result_of(), MIDNIGHT, MIDNIGHT + HOUR), rays), "lidar")
    assert "σw (m/s)" in words(axes)
    assert axes.images[0].get_array()[[20, -20]].mean(axis=1).tolist() == pytest.approx([0.57, 0], abs=0.05)
