"""Compare rsmh's Liu-Liang and Heffter heights with ACT's on ARM ascents.

    python benchmarks/act_comparison.py FOLDER

FOLDER holds ARM `sondewnpn` files. Needs the package act-atmos. Heights are metres above the launch. ACT
reports the base of Heffter's inversion, so that is listed beside rsmh's height.

Why the two differ on the ascents in docs/soundings.md:

- By one or two levels of 45 m: ACT picks the sample nearest to each multiple of 5 hPa, while rsmh averages
  and counts from the ground. Its own smoothing moves ACT by as much.
- Liu-Liang, 23 January 05:25: ACT's smoothing lowers the first pressure, which warms θ1 by 0.4 K. The parcel
  then passes the stable layer at 1100 m.
- Heffter, 19 January 11:20 and 23 January 17:16: none of the five layers that ACT examines warms by 2 K, so
  it takes the strongest. rsmh finds one of 2 K in its layer means in the first, and none in the second.
- Heffter, 23 January 23:15: from 120 to 220 m the gradient is at the threshold, so the inversion starts at
  either end.
- ACT stops with an error where pressure repeats after smoothing.
"""

import sys
import warnings
from pathlib import Path

import act
import numpy as np
import pandas as pd

import rsmh
from rsmh.data.soundings import ascents
from rsmh.soundings.inversions import critical_inversion, heffter_height
from rsmh.soundings.liu_liang import liu_liang_height
from rsmh.soundings.methods import defaults


def with_act(path: Path, method: str, smoothing: int) -> str:
    """ACT's height, and Liu-Liang's regime; `error` if it raises one."""
    dataset = act.io.arm.read_arm_netcdf(str(path)).load()
    dataset.tdry.attrs["units"] = "degC"  # the files say C, which ACT takes for coulombs
    try:
        dataset = getattr(act.retrievals.sonde, f"calculate_pbl_{method}")(dataset, smooth_height=smoothing)
    except (ValueError, IndexError, UnboundLocalError):
        return "error"
    height = float(dataset[f"pblht_{method}"] - dataset.alt[0])
    regime = f" {dataset.pblht_regime_liu_liang.item()}" if method == "liu_liang" else ""
    return metres(height if height > -1000 else np.nan) + regime


def metres(height: float) -> str:
    return "none" if np.isnan(height) else f"{height:.0f}"


def compare(path: Path) -> dict[str, str]:
    (ascent,) = ascents(rsmh.read(path))
    own = liu_liang_height(ascent)
    settings = {name: value for name, value in defaults("heffter").items() if name != "max_start"}
    return {
        "release": str(ascent.time.astype("datetime64[m]")),
        "Liu-Liang": metres(own.height) + ("" if np.isnan(own.height) else f" {own.reason}"),
        "ACT": with_act(path, "liu_liang", 3),
        "ACT, smoothed": with_act(path, "liu_liang", 10),
        "Heffter": metres(heffter_height(ascent).height),
        "its base": metres(critical_inversion(ascent, **settings)[0]),
        "ACT base": with_act(path, "heffter", 3),
        "ACT base, smoothed": with_act(path, "heffter", 10),
    }


if __name__ == "__main__":
    files = sorted(Path(sys.argv[1]).glob("*sondewnpn*")) if len(sys.argv) == 2 else []
    if not files:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    print(f"ACT {act.__version__}; smoothed: pressure averaged over 10 samples in place of 3")
    print(pd.DataFrame(map(compare, files)).to_string(index=False))
