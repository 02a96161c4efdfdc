"""The station's page, as a viewer far from Greenwich sees it."""

import json
import time

import pytest

from rsmh.station.page import without_folders
from tests.archive.helpers import START, log, make_archive, rows

NOW = int(START.astype("datetime64[s]").astype(int)) + 32 * 3600


@pytest.fixture
def out(cli, tmp_path, monkeypatch):
    raw, out = make_archive(tmp_path / "raw data", 1), tmp_path / "out"
    (raw / "today.dat").write_bytes(log(24, 32))
    (raw / "<b>junk.dat").write_bytes(b"\x00\x01 nothing that an instrument writes")
    (empty := tmp_path / "no files").mkdir()
    out.mkdir()
    for day in range(1, 9):
        (out / f"mh_202406{day:02}.csv").write_text("time,source\n")
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: float(NOW))
        cli("watch", raw, empty, "-o", out, "--once", "--no-plot")
    return out


def test_bad_files_and_problems_are_shown_without_their_folders(out, tmp_path):
    page = (out / "index.html").read_text()
    assert "&lt;b&gt;junk.dat</b> (refused)" in page and "no files: holds no data files" in page
    assert json.loads((out / "latest.json").read_text())["problems"][0].startswith("no files:")
    for name in ("index.html", "days.html", "latest.json", "metrics.prom"):
        assert tmp_path.name not in (out / name).read_text()


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("/data/my raw/a.nc: is not like /mnt/b.nc", "a.nc: is not like b.nc"),
        (r"C:\raw data\a.nc: differs (\\host\share\b.nc, /x/c.nc)", "a.nc: differs (b.nc, c.nc)"),
        ("unexpected OSError('/data/raw/a.nc')", "unexpected OSError('a.nc')"),
        ("01/02/2024 is 3 m/s or 4 / 5", "01/02/2024 is 3 m/s or 4 / 5"),
    ],
)
def test_only_folders_are_cut_from_a_message(message, shown):
    assert without_folders(message) == shown


def test_a_phone_in_adelaide_shows_24_hours_in_its_own_time(browser, out):
    phone = {
        "viewport": {"width": 360, "height": 740},
        "timezone_id": "Australia/Adelaide",
        "locale": "en-AU",
    }
    with browser.new_context(**phone) as context:
        page = context.new_page()
        page.clock.set_fixed_time(NOW + 60)
        page.goto((out / "index.html").as_uri())
        assert "17:25" in page.inner_text(".detail") and "Adelaide" in page.inner_text("#zone")
        assert "chance that the top" in page.inner_text("body")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360

        times = page.locator(".chart rect").evaluate_all("rows => rows.map(row => row.dataset.time)")
        assert (len(times), times[0], times[-1]) == (144, "2024-07-15T08:05:00Z", "2024-07-16T07:55:00Z")
        midnight = page.locator(".hour", has_text="00:00")
        assert midnight.evaluate("label => parseFloat(label.style.left)") == pytest.approx(
            6.5 / 0.24, abs=0.01
        )
        box, row = page.locator(".chart").bounding_box(), rows(out).set_index(["source", "time"])
        page.mouse.move(box["x"] + box["width"] * 6.08 / 24, box["y"] + 20)
        height = row.loc["combined", "2024-07-15T14:05:00Z"].height_m
        assert page.inner_text("#pointed").startswith(f"23:35: {height:.0f} m.")

        page.click("text=All 10 days")
        page.wait_for_selector("text=June")
        assert page.locator('a[href$=".csv"]').count() == 10

        page.clock.set_fixed_time(NOW + 86400)
        page.goto((out / "index.html").as_uri())
        assert page.locator(".reading:visible").inner_text() == "No current data"
