import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib.dates import date2num

import rsmh
from rsmh.campaign.joining import join_results
from rsmh.data.arrays import seconds
from rsmh.data.result import select_result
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
