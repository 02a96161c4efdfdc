"""Text reports of the Vaisala MW41 sounding system. Each station chooses the columns, so they go by name."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from rsmh.readers.format import Format, Options
from rsmh.readers.options import switch
from rsmh.readers.sonde import plain
from rsmh.readers.sonde.heading import Heading
from rsmh.readers.sonde.levels import Launches
from rsmh.readers.source import Source
from rsmh.readers.text.table import find_header, read_table


def _is_header(keys: Sequence[str]) -> bool:
    return "temp" in keys and bool({"p", "heightmsl", "gpsheightmsl", "heightgnd"} & set(keys))


def _recognise(source: Source) -> bool:
    released = "balloon release" in source.head_text[:20_000].lower()
    return released and find_header(source.head_text, _is_header) is not None


def _read(source: Source, options: Options) -> xr.Dataset:
    table = read_table(source.text, _is_header)
    heading = Heading(table, day_first=switch(options, "day_first") is not False)
    levels, launches = plain.read_levels(table, options), Launches()
    latitude, longitude = (plain.first_known(levels.pop(name, None)) for name in ("latitude", "longitude"))
    levels.pop("station_altitude", None)
    launches.add(
        heading.time,
        levels,
        latitude=latitude if np.isnan(heading.latitude) else heading.latitude,
        longitude=longitude if np.isnan(heading.longitude) else heading.longitude,
        altitude=heading.altitude,
        flight=True,
    )
    return table.report(launches.dataset())


FORMAT = Format("vaisala_mw41", _recognise, _read, ("columns", "units", "day_first"))
