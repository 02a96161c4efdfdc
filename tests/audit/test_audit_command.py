import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rsmh
from rsmh import RsmhError, Site
from rsmh.audit.candidates import read_series
from rsmh.cli.main import main
from rsmh.outputs.netcdf import write_profiles
from rsmh.testing import Sampling, simulate
from rsmh.testing.nwp import model_columns
from rsmh.testing.writers import models, rpg

MARKUP = "<script>document.title='run'</script><b>&"


@pytest.fixture(scope="module")
def day():
    return simulate(lidar=Sampling(step=600, gate=30))


@pytest.fixture(scope="module")
def raw(day, tmp_path_factory):
    folder = tmp_path_factory.mktemp("raw")
    write_profiles(day.sodar, folder / "sodar.nc")
    write_profiles(day.profiler.drop_vars("vendor_height"), folder / "profiler.nc")
    (folder / "site.toml").write_text(f'name = "{MARKUP}"\nutc_offset = 0\n')
    day.truth.to_csv(folder / "true.csv", index=False)
    day.truth.assign(height_m=day.truth.height_m + 200).to_csv(folder / "high.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def output(raw, tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    tables = ["--candidate", raw / "true.csv", "--candidate", raw / "high.csv"]
    with pytest.raises(SystemExit) as end:
        main([str(word) for word in ("audit", raw, "-o", folder, "--routine", "sma", "--jobs", 1, *tables)])
    assert not end.value.code
    return folder


def audits(folder):
    report = json.loads((folder / "audit.json").read_text("utf-8"))
    return {(audit["instrument"], audit["candidate"]): audit for audit in report["audits"]}


def test_the_uppermost_maximum_is_unfit_in_convection_for_heights_above_range(output, day):
    for name in ("vendor", "uppermost_maximum"):
        found = audits(output)["sodar", name]
        assert found["verdict"]["convective"] == "unfit"
        assert found["failures"]["out_of_range"] > 0.8 * (day.truth.sodar == "above_range").sum()
    assert "unfit" not in audits(output)["sodar", "rsmh"]["verdict"].values()
    assert sorted(file.name for file in output.iterdir()) == ["audit.html", "audit.json", "audit_pairs.csv"]


def test_the_truth_is_not_unfit_and_the_truth_plus_200_m_shows_that_bias(output):
    true, high = (audits(output)["combined", name] for name in ("true", "high"))
    assert set(true["verdict"].values()) == {"insufficient_data"}
    assert high["bias_m"] - true["bias_m"] == pytest.approx(200, abs=0.2)
    assert abs(true["bias_m"]) < 60


def test_a_browser_shows_the_whole_report_from_one_file_and_the_users_text_as_text(output, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("chromium is not on PATH")
    shutil.copy(output / "audit.html", tmp_path)
    # The report runs no script, so a page around it says what the browser made of it.
    (tmp_path / "probe.html").write_text(
        """<iframe src="audit.html" width="375" onload="const page = this.contentDocument;
        document.body.textContent = JSON.stringify({
          title: page.title, active: page.querySelectorAll('script, h1 b').length,
          widths: [...page.images].map(image => image.naturalWidth),
          sections: page.querySelectorAll('section').length,
          overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
          verdict: page.querySelector('.verdicts tbody td:last-child .badge').innerText,
        }).replace(/[<>&]/g, c => '\\\\u00' + c.charCodeAt(0).toString(16))"></iframe>"""
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    done = subprocess.run(
        [*command, (tmp_path / "probe.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    page = json.loads(re.search(r"<body>(.*?)</body>", done.stdout, re.DOTALL)[1])
    assert page["title"].endswith(MARKUP) and page["active"] == 0
    assert page["sections"] == len(audits(output)) and page["verdict"] == "unfit"
    assert len(page["widths"]) >= page["sections"] and min(page["widths"]) > 400
    assert page["overflow"] == 0


def test_a_campaign_of_days_can_find_a_routine_fit_and_survives_a_bad_file(cli, tmp_path):
    days = simulate(
        days=6, sodar=Sampling(step=1800), profiler=Sampling(step=3600), lidar=Sampling(3600, 100)
    )
    for date, part in days.sodar.drop_vars("vendor_height").groupby("time.day"):
        write_profiles(part, tmp_path / f"sodar_2024_07_{date}.nc")
    (tmp_path / "empty.nc").touch()
    days.truth.to_csv(tmp_path / "mast.csv", index=False)
    options = ["--reference", tmp_path / "mast.csv", "--routine", "echo_threshold", "--jobs", 1]
    done = cli("audit", tmp_path, "-o", tmp_path / "out", *options)
    assert done.code == 3 and "empty.nc" in done.err
    found = audits(tmp_path / "out")["sodar", "echo_threshold"]
    assert found["verdict"] == {"stable": "fit", "convective": "unfit"}
    assert (found["days"], found["measure"]) == (6, "accuracy")
    assert found["availability"] > 0.9  # of its own half-hourly records
    assert found["intervals"]["mae_m"][0] < found["mae_m"] < found["intervals"]["mae_m"][1]
    assert len(found["by_hour"]) == 24

    cli("audit", tmp_path, "-o", tmp_path / "out", *options, "--from", "2024-07-17", "--to", "2024-07-18")
    report = json.loads((tmp_path / "out/audit.json").read_text("utf-8"))
    assert (report["start"][:10], report["end"][:10], report["days"]) == ("2024-07-17", "2024-07-18", 2)
    files = {"mast.csv", *(f"sodar_2024_07_{day}.nc" for day in range(16, 20))}  # with their margins
    assert {file["file"] for file in report["inputs"]} == files


def test_the_pairs_give_the_reports_figures(output):
    pairs = pd.read_csv(output / "audit_pairs.csv").query("used == 1")
    for key, found in audits(output).items():
        own = pairs[(pairs.instrument == key[0]) & (pairs.candidate == key[1])]
        assert len(own) == found["n"] > 0
        assert (own.height_m - own.reference_m).mean() == pytest.approx(found["bias_m"], abs=0.2)


def test_a_report_on_one_candidate_names_the_instrument_and_nothing_of_the_senders(day, cli, tmp_path):
    raw = tmp_path / "private"
    sodar = day.sodar.assign_attrs(instrument_model="scintec", instrument_id="A-C-0042")
    write_profiles(sodar, raw / "sodar.nc")
    (raw / "empty.nc").touch()
    (raw / "mast.csv").write_text("time,height\n2024-07-15 12:00,1500\n")
    options = ["--reference", raw / "mast.csv", "--routine", "all", "--only", "vendor"]
    done = cli("audit", raw, "-o", tmp_path / "out", *options)
    assert list(audits(tmp_path / "out")) == [("sodar", "vendor")] and "--utc-offset" in done.err
    page = re.sub(r'src="[^"]*"', "", (tmp_path / "out/audit.html").read_text("utf-8"))
    assert all(word in page for word in ("Scintec", "A-C-0042", "sodar.nc", "empty.nc", "taken as UTC"))
    assert not re.search("--[a-z]", page)
    assert not any("private" in file.read_text("utf-8") for file in (tmp_path / "out").glob("*.[jc]s*"))
    assert "private" not in page


def test_the_terminal_gives_each_regimes_bias_on_a_line_whatever_the_name(day, raw, cli, tmp_path):
    swing = np.where(day.truth.height_m > 500, -300, 300)
    table = tmp_path / ("two\nlines.csv" if os.name == "posix" else "two lines.csv")
    day.truth.assign(height_m=day.truth.height_m + swing).to_csv(table, index=False)
    options = ["--candidate", table, "--reference", raw / "true.csv", "--only", table.stem]
    lines = cli("audit", raw / "sodar.nc", "-o", tmp_path / "out", *options).out.splitlines()
    assert re.match(r"combined +two lines +stable .* \+\d+ m", lines[1])
    assert re.match(r"combined +two lines +convective .* -\d+ m", lines[2])


def test_edits_take_data_out_but_earn_rsmh_nothing(day, raw, cli, tmp_path):
    def heights(*edits):
        header = "start,end,source,action,low_m,high_m,note\n"
        (tmp_path / "edits.csv").write_text(header + "".join(edits))
        cli("audit", tmp_path, "-o", tmp_path / "out", "--reference", raw / "true.csv")
        pairs = pd.read_csv(tmp_path / "out/audit_pairs.csv").query("used == 1 and instrument == 'sodar'")
        return pairs.pivot(index="time", columns="candidate", values="height_m")

    write_profiles(day.sodar, tmp_path / "sodar.nc")
    before = heights()
    after = heights(
        "2024-07-15T00:00Z,2024-07-15T01:00Z,sodar,reject,,,\n",
        "2024-07-15T02:00Z,2024-07-15T04:00Z,sodar,between,400,500,\n",
    )
    assert before.iloc[:24].count().min() > 12
    pd.testing.assert_frame_equal(after, before.iloc[6:])
    assert "Edits reject data in 6 intervals" in (tmp_path / "out/audit.html").read_text("utf-8")


def test_soundings_judge_a_combined_height_that_has_not_seen_them(day, raw, cli, tmp_path):
    sensors = [raw / "sodar.nc", raw / "profiler.nc"]
    sondes = Path(__file__).parents[2] / "sample_raw/sonde"
    assert "Against the soundings alone" in cli("audit", *sensors, sondes, "-o", tmp_path).out
    pairs = pd.read_csv(tmp_path / "audit_pairs.csv").query("instrument == 'combined'")
    assert set(zip(pairs.candidate, pairs.reference, strict=True)) == {
        ("rsmh_without_soundings", "soundings")
    }
    blind = rsmh.retrieve(*map(rsmh.read, sensors)).height_m.sel(source="combined")
    assert list(pairs.height_m) == list(blind.sel(time=pd.to_datetime(pairs.time.str[:-1]).values).values)


@pytest.mark.parametrize(
    ("file", "candidates"),
    [
        ("sodar/remtech/20130605.dat", ["vendor", "rsmh"]),
        ("lidar/chm15k/chm15k_beta-att.nc", ["vendor", "vendor_best", "rsmh"]),
    ],
)
def test_a_few_real_hours_from_one_instrument_are_said_to_show_little(field, cli, tmp_path, file, candidates):
    done = cli("audit", field / file, "-o", tmp_path)
    assert done.code == 0 and "Nothing independent" in done.out
    assert [name for _, name in audits(tmp_path)] == candidates
    assert {word for audit in audits(tmp_path).values() for word in audit["verdict"].values()} == {
        "insufficient_data"
    }
    page = re.sub(r'src="[^"]*"', "", (tmp_path / "audit.html").read_text("utf-8"))
    assert "less than one daily cycle" in page and "accuracy" not in page.lower()


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        (["--routine", "haar_wavelet"], 2, "needs a lidar"),
        (["--candidate", "nowhere.csv"], 2, "no such file"),
        (["--candidate", "{}", "--source", "soda"], 2, "did you mean 'sodar'"),
        (["--reference", "{}"], 1, "covers 2020-01-01"),
        (["--only", "vendr"], 2, "did you mean 'vendor'"),
        (["--only", "lidar:vendor"], 2, "choose from sodar:vendor, sodar:rsmh"),
        (["--from", "2025-01-01"], 1, "within --from and --to"),
    ],
)
def test_what_cannot_be_audited_is_explained(raw, cli, tmp_path, options, code, message):
    (tmp_path / "old.csv").write_text("time,height\n2020-01-01T00:00Z,500\n")
    options = [option.format(tmp_path / "old.csv") for option in options]
    done = cli("audit", raw / "sodar.nc", "-o", tmp_path / "out", *options)
    assert done.code == code and message in done.err
    assert not (tmp_path / "out").exists()


def test_instruments_at_different_sites_draw_a_warning(day, cli, tmp_path):
    write_profiles(day.sodar.isel(time=slice(2)), tmp_path / "sodar.nc")
    write_profiles(day.profiler.isel(time=slice(2)).assign_attrs(latitude=50.5), tmp_path / "profiler.nc")
    assert "222 km apart" in cli("audit", tmp_path, "-o", tmp_path / "out").err


def series(tmp_path, text, encoding="utf-8", **site):
    (tmp_path / "heights.csv").write_text(text, encoding)
    return read_series(tmp_path / "heights.csv", Site(**site), day_first=None)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,height_m\n2024-07-15T12:00Z,850\n2024-07-15T13:00Z,-9999\n", "utf-8-sig"),
        ("My site\nDate;Time;MLH [km]\n15.07.2024;14:00;0,85\n15.07.2024;15:00;\n", "utf-16"),
        ("time\tZi_Höhe\n2024-07-15 14:00\t850\n2024-07-15 15:00\t0\n", "cp1252"),
        (
            "time,source,height_m\n2024-07-15T12:00Z,sodar,1\n2024-07-15T12:00Z,combined,850\n"
            "2024-07-15T13:00Z,combined,\n",
            "utf-8",
        ),
    ],
)
def test_a_table_of_heights_is_read_as_people_save_it(tmp_path, text, encoding):
    heights = series(tmp_path, text, encoding, utc_offset=2).heights
    assert list(heights.index) == [pd.Timestamp("2024-07-15 12:00"), pd.Timestamp("2024-07-15 13:00")]
    np.testing.assert_allclose(heights, [850, np.nan])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("850\n900\n", "no table of times and heights"),
        ("time,a,b\n2024-07-15 12:00,1,2\n", "which column"),
        ("time,height\n2024-07-15 12:00,0.85\n", "height_km"),
        ("time,height\n01/02/2024 12:00,850\n", "--day-first"),
        ("time,height\n2024-07-15 12:00,850\n2024-07-15 12:00,400\n", "several heights"),
    ],
)
def test_an_unclear_table_is_refused_with_its_name_and_the_remedy(tmp_path, text, message):
    with pytest.raises(RsmhError, match=rf"heights\.csv: .*{message}"):
        series(tmp_path, text)


def test_a_doppler_lidar_and_a_radiometer_bear_witness_and_a_model_is_only_judged(cli, tmp_path):
    day = simulate(doppler=Sampling(step=30, gate=60))
    write_profiles(day.doppler, tmp_path / "doppler.nc")
    (tmp_path / "radiometer.TPC").write_bytes(rpg.encode(day.radiometer))
    (tmp_path / "model.nc").write_bytes(models.encode(model_columns(day, error=0.6)))
    done = cli("audit", tmp_path, "-o", tmp_path / "out", "--routine", "sigma_w_threshold")
    found, pairs = audits(tmp_path / "out"), pd.read_csv(tmp_path / "out/audit_pairs.csv")
    assert done.code == 0
    assert {("lidar", "sigma_w_threshold"), ("temperature", "rsmh"), ("nwp", "rsmh")} < set(found)
    model, turbulence = found["nwp", "vendor"], found["lidar", "sigma_w_threshold"]
    assert model["heights"] == 24 and model["by_regime"]["convective"]["bias_m"] > 300
    assert turbulence["n"] > 10 and "from temperature," in turbulence["references"][0]["note"]
    assert not any("nwp" in one["note"] for audit in found.values() for one in audit["references"])
    assert set(pairs.query("instrument == 'nwp'").reference) == {"the instruments"}


def test_a_model_alone_can_be_audited_against_a_reference(day, raw, cli, tmp_path):
    (tmp_path / "model.nc").write_bytes(models.encode(model_columns(day)))
    cli("audit", tmp_path / "model.nc", "-o", tmp_path, "--reference", raw / "true.csv", "--only", "vendor")
    found = audits(tmp_path)["nwp", "vendor"]
    assert found["n"] >= 24 and found["gross_share"] < 0.1


def test_the_edited_rows_of_rsmhs_own_table_are_not_audited(day, raw, cli, tmp_path):
    flags = np.where(np.arange(len(day.truth)) < 44, "cloud+edited", "cloud")
    day.truth[["time", "height_m"]].assign(flags=flags).to_csv(tmp_path / "mine.csv", index=False)
    options = ["--candidate", tmp_path / "mine.csv", "--reference", raw / "true.csv", "--only", "mine"]
    cli("audit", raw / "sodar.nc", "-o", tmp_path, *options)
    assert audits(tmp_path)["combined", "mine"]["n"] == 100
