"""Against other people's results: AERMET's test case for Albany, and the heights observed at Cabauw."""

import numpy as np
import pandas as pd

from benchmarks import cabauw
from rsmh.data.soundings import Ascent, make_soundings
from rsmh.data.surface import make_surface
from rsmh.surface.fitting import score
from rsmh.surface.forcing import Case
from rsmh.surface.schemes import SCHEMES

TO_UTC = np.timedelta64(5, "h")


def albany_soundings(path):
    rows = [line.split() for line in path.read_text().splitlines() if not line.startswith("*")]
    found = []
    for number, row in enumerate(rows):
        if len(row) == 2:
            pressure, height, temperature = np.array(rows[number + 1 :][: int(row[1])], dtype=float).T[:3]
            time = pd.to_datetime(row[0], format="%y%m%d%H").to_datetime64() + TO_UTC
            found.append(
                Ascent(time, height, pressure * 10, temperature / 10 + 273.15, *[height * np.nan] * 3)
            )
    return make_soundings(found)


def test_the_aermet_scheme_gives_aermets_heights_for_albany(field):
    folder = field / "reference" / "aermet_albany"
    table = np.loadtxt(folder / "EX01_MP.SFC", skiprows=1, usecols=(2, 4, 5, 6, 9, 10, 18, 23))
    date, hour, heat, velocity, convective, mechanical, temperature, pressure = table.T
    time = (
        np.datetime64("1988-03-01") + ((date - 1) * 1440 + hour * 60 - 30).astype("timedelta64[m]") + TO_UTC
    )
    variables = {"heat_flux": heat, "friction_velocity": velocity, "temperature": temperature}
    surface = make_surface(time, variables | {"pressure": pressure * 100})
    soundings = albany_soundings(folder / "EX01_UA.OQA")
    found = SCHEMES["aermet"].model(Case(time, surface, soundings, 42.75, -73.8))

    for ours, theirs in ((found.convective_height, convective), (found.mechanical_height, mechanical)):
        known = theirs > 0
        assert known.sum() > 30
        assert np.isnan(ours).tolist() == (~known).tolist()
        assert (np.abs(ours - theirs) <= np.maximum(20, 0.05 * theirs))[known].all()


def test_the_recommended_scheme_follows_the_day_at_cabauw_without_fitting(field):
    cases, observed = cabauw.load(field)
    found = score(SCHEMES["recommended"], cases["all"], observed)
    assert found.paired == 29
    assert found.rmse < 150


def test_cabauws_tower_gives_about_the_fluxes_that_were_measured(field):
    case = cabauw.load(field)[0]["none"]
    measured = cabauw.run(SCHEMES["recommended"], case)
    tower = cabauw.run(SCHEMES["recommended"].configured({"prefer_mast": True}), case)
    assert "measured" not in tower.flux_source
    assert np.corrcoef(tower.heat_flux, measured.heat_flux)[0, 1] > 0.85
    assert 0.7 < np.median(tower.friction_velocity / measured.friction_velocity) < 1.5
