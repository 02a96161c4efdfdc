"""`rsmh review` as a process on loopback, and its page in a real browser."""

import contextlib
import http.client
import json
import signal
import socket
import subprocess
from urllib.parse import urlsplit

import numpy as np
import psutil
import pytest

from rsmh.readers.edits import read_edits
from rsmh.review.calendar import summary
from rsmh.station.settings import Station
from rsmh.station.watcher import open_watcher
from tests.archive.helpers import SITE, make_archive, results, rewritten, rows, started, wait_for, written

for library in ("flask", "waitress", "plotly"):
    pytest.importorskip(library)

MARKUP = '<img src=x onerror="alert(1)">'
REJECT = {"start": "2024-07-16T10:00Z", "end": "2024-07-16T12:00Z", "action": "reject"}


class Review:
    def __init__(self, raw, out, process):
        self.raw, self.out, self.process = raw, out, process
        self.address = process.stdout.readline().strip()
        self.port = urlsplit(self.address).port

    def ask(self, path, body=None, **headers):
        headers = {"Content-Type": "application/json"} | {k.replace("_", "-"): v for k, v in headers.items()}
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port)) as connection:
            connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
            response = connection.getresponse()
            return response.status, response.read().decode()


@contextlib.contextmanager
def reviewing(raw, out, *options):
    with started("rsmh", "review", raw, "-o", out, "-j", 1, *options, stdout=subprocess.PIPE) as process:
        yield Review(raw, out, process)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    raw = make_archive(tmp_path_factory.mktemp("raw"), 2)
    (raw / "site.toml").write_text(SITE.replace('"Test"', json.dumps(MARKUP)))
    with reviewing(raw, tmp_path_factory.mktemp("out"), "--no-plot") as review:
        yield review


@pytest.fixture
def review(served):
    yield served
    (served.raw / "edits.csv").unlink(missing_ok=True)


def test_it_listens_on_loopback_alone(review):
    sockets = psutil.Process(review.process.pid).net_connections()
    assert [tuple(s.laddr) for s in sockets if s.status == "LISTEN"] == [("127.0.0.1", review.port)]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.invalid"},
        {"Host": "localhost.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "same-site"},
        {"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document"},
    ],
)
def test_other_sites_and_hosts_are_refused(review, headers):
    assert review.ask("/api/day/2024-07-15", **headers)[0] == 403
    assert review.ask("/api/edit", {"new": REJECT}, **headers)[0] == 403
    assert not (review.raw / "edits.csv").exists()


def test_wrong_requests_get_a_message_and_change_nothing(review):
    assert review.ask("/api/day/2024-07-15", Host="localhost:8000", Origin="http://localhost:8000")[0] == 200
    for path, body, words in [
        ("/api/edit", {"new": REJECT | {"end": "soon"}}, "no date and time"),
        ("/api/edit", {"new": REJECT | {"low_m": 5}}, "has the texts"),
        ("/api/edit", ["new"], "Give an edit"),
        ("/api/day/2020-01-01", None, "no data for 2020-01-01"),
        ("/api/signal/2024-07-15?source=lidar", None, "near the day"),
        ("/static/../server.py", None, "not found"),
    ]:
        status, text = review.ask(path, body)
        assert 400 <= status < 500 and words in text
    assert review.ask("/api/edit", {"new": REJECT}, Content_Type="text/plain")[0] == 415
    assert not (review.raw / "edits.csv").exists()


def test_an_edit_just_before_the_end_reaches_its_own_day_with_the_folders_settings(cli, tmp_path):
    raw, out = make_archive(tmp_path / "raw", 2), tmp_path / "out"
    options = ("--step", "30min", "--no-plot", "--jobs", 1)
    cli("run", raw, "-o", out, *options)
    before = written(out)
    with reviewing(raw, out) as review:
        assert review.ask("/api/edit", {"new": REJECT})[0] == 200
        review.process.send_signal(signal.SIGINT)
        assert review.process.wait() == 0
    assert rewritten(out, before) == ["20240716"]
    assert summary(out / "mh_20240716.csv", 1800)["hours"]["edited"] == 2
    cli("run", raw, "-o", tmp_path / "anew", *options)
    assert results(out) == results(tmp_path / "anew")


def test_beside_a_watcher_the_writing_is_left_to_it(tmp_path):
    raw, out = make_archive(tmp_path / "raw", 2), tmp_path / "out"
    with open_watcher(Station([str(raw)], out, plot=False, interval=600)) as watcher:
        watcher.make_pass()
        with reviewing(raw, out) as review:
            review.ask("/api/edit", {"new": REJECT})
            assert (
                "edited" in json.loads(review.ask("/api/day/2024-07-16")[1])["sources"][0]["rows"]["reason"]
            )
        watcher.make_pass()
    assert "edited" in set(rows(out).reason)


def test_mistakes_at_the_start_are_named(cli, tmp_path):
    raw, out = make_archive(tmp_path / "raw", 1), tmp_path / "out"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = cli("review", raw, "-o", out, "--port", taken.getsockname()[1])
    assert done.code == 2 and "Choose another" in done.err
    cli("run", raw, "-o", out, "--utc-offset", 2, "--no-plot")
    done = cli("review", raw, "-o", out)
    assert done.code == 2 and "--utc-offset 2" in done.err


def test_a_day_takes_the_colour_of_its_most_pressing_concern(tmp_path):
    hours = (
        ["no_data,"] * 9 + ["undetermined,ambiguous"] * 2 + ["within_range,cloud+conflict", "within_range,"]
    )
    lines = [f"2024-07-15T{hour:02}:30:00Z,combined,{row}" for hour, row in enumerate(hours)]
    for count, worst in ((3, "fine"), (9, "gap"), (11, "ambiguous"), (13, "conflict")):
        (file := tmp_path / f"{count}.csv").write_text(
            "\n".join(["time,source,status,flags", *lines[:count]])
        )
        assert summary(file, 3600)["worst"] == worst
    assert summary(file, 3600)["by_hour"][10:14] == ["ambiguous", "conflict", "fine", "missing"]


@pytest.fixture
def page(browser, review):
    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        page, errors, requests = context.new_page(), [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.set_default_timeout(120_000)
        page.goto(review.address)
        settle(page)
        yield page
        assert not errors and all(url.startswith((review.address, "data:", "blob:")) for url in requests)


def settle(page):
    page.wait_for_selector('#panels[aria-busy="false"]')


def point(page, hour, height):
    """Move the mouse to a place in the lidar's panel, and return what the page says of it."""
    panel = page.locator('.panel[aria-label="lidar"]')
    box = panel.locator(".surface").bounding_box()
    times, heights = panel.locator(".plot").evaluate("p => [p.layout.xaxis.range, p.layout.yaxis.range]")
    time = np.datetime64(page.url[-10:], "ms").astype(int) + hour * 3600e3
    x = np.interp(time, times, [box["x"], box["x"] + box["width"]])
    page.mouse.move(x, np.interp(height, heights, [box["y"] + box["height"], box["y"]]))
    return page.locator("#readout").text_content()


def drag(page, key, corner, other):
    page.keyboard.press(key)
    point(page, *corner)
    page.mouse.down()
    point(page, *other)
    page.mouse.up()
    settle(page)


def test_a_scientist_turns_the_day_zooms_corrects_and_undoes(page, review):
    page.keyboard.press("ArrowRight")
    settle(page)
    assert "16 Jul 2024" in page.inner_text("h1") and page.inner_text("#calendar [aria-current]") == "16"
    drag(page, "z", (8, 1000), (18, 1000))
    untouched = point(page, 14.1, 1000)
    assert "lidar, 14:05 UTC" in untouched and "edited" not in untouched

    drag(page, "b", (13, 700), (16, 400))
    drag(page, "r", (10, 1000), (11, 1000))
    box, period = read_edits(review.raw / "edits.csv")
    assert (str(box.start)[:16], str(box.end)[11:16], box.source) == ("2024-07-16T13:00", "16:00", "lidar")
    assert (box.low_m, box.high_m) == pytest.approx((400, 700), abs=20) and period.action == "reject"
    assert "an edit rejects the data" in point(page, 10.6, 1000)

    def stored():
        table = rows(review.out).set_index(["source", "time"])
        return table.loc["lidar", "2024-07-16T14:05:00Z"], table.loc["lidar", "2024-07-16T10:35:00Z"]

    wait_for(lambda: stored()[1].reason == "edited", "the day's files")
    height, said = stored()[0].height_m, point(page, 14.1, 1000)
    assert 380 <= height <= 720 and f"within range: {height:.0f} m" in said and "edited" in said
    page.wait_for_selector('#calendar [aria-current][title*="edited 4 h"]')

    for _ in range(2):
        page.keyboard.press("Control+z")
        settle(page)
    assert read_edits(review.raw / "edits.csv") == () and point(page, 14.1, 1000) == untouched


def test_typed_edits_appear_as_text_and_a_bad_line_is_shown(page, review):
    file, line = review.raw / "edits.csv", f"2024-07-15T10:00Z,2024-07-15T12:00Z,{MARKUP},reject,{MARKUP}"
    file.write_text(f"start,end,source,action,note\n{line}\n")
    assert page.input_value("#edits input") == page.inner_text("#site") == MARKUP
    assert MARKUP in page.inner_text("#edits")
    page.fill("#edits input", "window cleaned")
    page.keyboard.press("Enter")
    settle(page)
    assert [edit.note for edit in read_edits(file)] == ["window cleaned"]

    file.write_text(f"{file.read_text()}{MARKUP}\n")
    assert f"line 3: the start '{MARKUP}'" in page.inner_text("#problems p")
    assert not page.locator("img").count()

    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
