"""Writer of the standard surface CSV."""

import numpy as np
import xarray as xr

from rsmh.data.surface import VARIABLES

_DECIMALS = {"friction_velocity": 3, "temperature": 2, "wind_speed": 2, "cloud_cover": 3, "rain": 0, "fog": 0}


def encode(surface: xr.Dataset) -> bytes:
    """A row for each record, with the centre of its average in UTC and the variables that the dataset has."""
    names = [name for name in VARIABLES if name in surface]
    names += [str(name) for name in surface if name not in VARIABLES]  # the levels of a mast
    columns = [[f"{time}Z" for time in np.datetime_as_string(surface.time.values, "s")]]
    for name in names:
        decimals = next((count for start, count in _DECIMALS.items() if name.startswith(start)), 1)
        columns.append(
            [f"{value:.{decimals}f}" if np.isfinite(value) else "" for value in surface[name].values]
        )
    rows = [["time", *names], *zip(*columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows).encode()
