"""Writer of a weather model's columns, as a Cloudnet model file."""

import numpy as np
import xarray as xr

from rsmh.data.soundings import ascents

_LEVELS = {
    "height": ("height", "m"),
    "pressure": ("pressure", "Pa"),
    "temperature": ("temperature", "K"),
    "uwind": ("u", "m s-1"),
    "vwind": ("v", "m s-1"),
}


def encode(columns: xr.Dataset) -> bytes:
    """Columns with equally many levels, of which the first becomes the values at 2 m."""
    found, midnight = ascents(columns), columns.time.values[0].astype("datetime64[D]")
    table = {
        name: (np.array([getattr(one, own) for one in found]), unit) for name, (own, unit) in _LEVELS.items()
    }
    ratio = np.array([one.mixing_ratio for one in found])
    table["q"] = ratio / (1 + ratio), "1"
    file = xr.Dataset(
        {name: (("time", "level"), values[:, 1:], {"units": unit}) for name, (values, unit) in table.items()},
        {
            "time": (
                "time",
                (columns.time.values - midnight) / np.timedelta64(1, "h"),
                {"units": f"hours since {midnight} 00:00:00 +00:00"},
            )
        },
        {"cloudnet_file_type": "model", "comment": columns.attrs.get("comment", "")},
    )
    for name, own in (("sfc_pressure", "pressure"), ("sfc_temp_2m", "temperature"), ("sfc_q_2m", "q")):
        file[name] = "time", table[own][0][:, 0], {"units": table[own][1]}
    file["sfc_bl_height"] = "time", columns.vendor_height.values, {"units": "m"}
    file["sfc_height_amsl"] = "time", columns.altitude.values, {"units": "m"}
    return bytes(
        file.assign(latitude=found[0].latitude, longitude=found[0].longitude).to_netcdf(engine="scipy")
    )
