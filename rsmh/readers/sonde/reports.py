"""What the archives of coded reports share: IGRA, FSL and BUFR."""

import numpy as np

from rsmh.data.arrays import Mask
from rsmh.readers.text.dates import moment

NO_GROUND = "sounding with neither a surface level nor a station height"


def release_time(
    year: float, month: float, day: float, hour: float, release: float
) -> tuple[np.datetime64, bool]:
    """The release and whether it is only nominal, from the nominal date and hour and the release as HHMM.

    A 00 UTC sounding released at 23:03 left on the day before its date.
    """
    hours, minutes = divmod(release, 100)
    if not (0 <= hours <= 24 and (minutes < 60 or minutes == 99)):
        return moment(year, month, day, hour * 3600 if 0 <= hour <= 24 else np.nan), True
    seconds = hours * 3600 + minutes % 99 * 60  # 99 stands for unknown minutes
    if 0 <= hour <= 24:
        seconds -= 86400 * round((seconds - hour * 3600) / 86400)
    return moment(year, month, day, seconds), minutes == 99


def first_marked(marked: Mask) -> int | None:
    """The index of the first level with a mark."""
    return int(marked.argmax()) if marked.any() else None
