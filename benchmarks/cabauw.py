"""Score every scheme against the 29 heights observed at Cabauw on 25 September 2003 (KNMI / CESAR).

    RSMH_FIELD_DATA=... python benchmarks/cabauw.py [--plot FILE.png]

The day has no morning sounding, so one is assumed: the tower at 06:00 UTC up to 200 m, the 11:19 ascent
above the mixed layer that it shows, and a straight line between them. No observed height enters it.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import rsmh
from rsmh.data import physics
from rsmh.data.soundings import Ascent, ascents, make_soundings
from rsmh.data.surface import join_surface
from rsmh.soundings.surroundings import mast_levels
from rsmh.surface.convective.stratification import layers
from rsmh.surface.fitting import compare, fit
from rsmh.surface.forcing import Case
from rsmh.surface.schemes import SCHEMES, Heights, Scheme

MORNING = np.datetime64("2003-09-25T06:05", "ns")
SITE = (51.971, 4.927, -0.7)


def observed_heights(folder: Path) -> pd.Series:
    """The observed heights on UTC times."""
    day, hour, height = np.loadtxt(folder / "BLheight.txt", skiprows=1, unpack=True)
    dates = pd.to_datetime(day.astype(int).astype(str))
    return pd.Series(height, dates + pd.to_timedelta((hour * 60).round(), unit="min"))


def morning_profile(surface: xr.Dataset, noon: Ascent) -> Ascent:
    """The tower's morning temperatures, joined to the noon ascent where its θv has risen by 0.2 K."""
    tower, levels = surface.sel(time=MORNING), mast_levels(surface.data_vars, "temperature")
    keep = noon.height >= layers(noon, virtual=True).mixed_top(0.2)
    height = np.r_[list(levels), noon.height[keep]]

    def from_noon(values: np.ndarray) -> np.ndarray:
        return np.interp(height, noon.height, values)

    pressure = from_noon(noon.pressure)
    pressure[: len(levels)] += float(tower.pressure) - noon.pressure[0]
    theta = physics.potential_temperature(
        [float(tower[name]) for name in levels.values()], pressure[: len(levels)]
    )
    temperature = np.r_[theta, noon.theta[keep]] / physics.potential_temperature(1.0, pressure)
    humidity, u, v = map(from_noon, (noon.mixing_ratio, noon.u, noon.v))
    return Ascent(MORNING, height, pressure, temperature, humidity, u, v)


def load(field: Path) -> tuple[dict[str, Case], pd.Series]:
    """The day with each choice of soundings, and the observed heights."""
    folder = field / "reference" / "cabauw_20030925"
    kinds = ("surface_flux", "air_temperature", "surface_pressure", "wind_speed")
    surface = join_surface([rsmh.read(next(folder.glob(f"*_{kind}_*.lot"))) for kind in kinds])
    real = ascents(rsmh.read(folder / "20030925_rsonde.dat"))
    morning, observed = morning_profile(surface, real[0]), observed_heights(folder)
    choices = {"all": [morning, *real], "morning": [morning], "real": real, "none": []}
    cases = {
        name: Case(observed.index.values, surface, make_soundings(found) if found else None, *SITE)
        for name, found in choices.items()
    }
    return cases, observed


def run(scheme: Scheme, case: Case) -> Heights:
    """The scheme's heights at the case's times."""
    return scheme.model(case)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--plot", type=Path, help="draw the preprocessors into this PNG file")
    arguments = parser.parse_args()
    if not os.environ.get("RSMH_FIELD_DATA"):
        sys.exit("Set RSMH_FIELD_DATA to the folder that holds reference/cabauw_20030925.")
    cases, observed = load(Path(os.environ["RSMH_FIELD_DATA"]))
    best = SCHEMES["recommended"]
    upward = run(best, cases["all"]).regime == "convective"

    def row(label: str, scheme: Scheme, case: Case) -> None:
        height, truth = run(scheme, case).height, observed.to_numpy()
        whole, day = compare(height, truth), compare(height[upward], truth[upward])
        cells = (f"{whole.paired}", f"{whole.bias:+.0f}", f"{whole.rmse:.0f}", f"{day.rmse:.0f}")
        print(f"| {label} | " + " | ".join(cells).replace("+nan", "").replace("nan", "") + " |")

    print(f"| scheme | heights of {len(observed)} | bias | RMSE | RMSE, {upward.sum()} convective |")
    print("|---|---|---|---|---|")
    for name, scheme in SCHEMES.items():
        row(f"`{name}`", scheme, cases["all"])
    row("`recommended`, assumed morning profile alone", best, cases["morning"])
    row("`recommended`, real soundings alone", best, cases["real"])
    row("`recommended`, no sounding", best, cases["none"])
    row("`recommended`, `hold=0`", best.configured({"hold": 0}), cases["all"])
    row("`recommended`, fluxes from the tower", best.configured({"prefer_mast": True}), cases["all"])
    fitted = fit(SCHEMES["driedonks"], cases["morning"], observed).values
    label = "`driedonks`, fitted A = {:.2f}, B = {:.1f}".format(*fitted.values())
    row(label, SCHEMES["driedonks"].configured(fitted), cases["morning"])

    if arguments.plot:
        from rsmh.modelling.plot import plot_model
        from rsmh.outputs.figures import write_png

        case = replace(cases["all"], time=MORNING + np.arange(-36, 108) * np.timedelta64(10, "m"))
        series = {name: vars(run(one, case)) for name, one in SCHEMES.items() if one.family == "preprocessor"}
        releases = np.array([]) if case.soundings is None else case.soundings.time.values
        write_png(plot_model(series, observed, releases), arguments.plot)


if __name__ == "__main__":
    main()
