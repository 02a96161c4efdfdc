"""Writer of a Halo StreamLine's .hpl stare."""

import numpy as np
import xarray as xr

from rsmh.data.arrays import spacing
from rsmh.errors import UsageError

_HEADER = """Filename:\tStare_{id}_{start:%Y%m%d_%H}.hpl
System ID:\t{id}
Number of gates:\t{gates}
Range gate length (m):\t{length:.1f}
Gate length (pts):\t{points:.0f}
Pulses/ray:\t30000
No. of rays in file:\t1
Scan type:\tStare
Focus range:\t65535
Start time:\t{start:%Y%m%d %H:%M:%S}.00
Resolution (m/s):\t0.0382
Altitude of measurement (center of gate) = (range gate + 0.5) * Gate length
Data line 1: Decimal time (hours)  Azimuth (degrees)  Elevation (degrees) Pitch (degrees) Roll (degrees)
f9.6,1x,f6.2,1x,f6.2
Data line 2: Range Gate  Doppler (m/s)  Intensity (SNR + 1)  Beta (m-1 sr-1)
i3,1x,f6.4,1x,f8.6,1x,e12.6 - repeat for no. gates
****"""


def encode(rays: xr.Dataset, *, system: int = 1, elevation: float = 90.0) -> bytes:
    """One file of these rays; the instrument starts a new one every hour."""
    height, time = rays.height.values, rays.time.values
    length = spacing(height, 2 * height[0])
    if not np.allclose(height, (np.arange(height.size) + 0.5) * length):
        raise UsageError("a Halo's gates are of one length, and the first begins at the instrument.")
    start = time[0].astype("datetime64[s]").item()
    lines = _HEADER.format(id=system, start=start, gates=height.size, length=length, points=length / 3)
    ray = "\n%.8f   0.00 %6.2f 0.00 0.00" + "".join(f"\n{n:3d} %.4f %.6f %.6E" for n in range(height.size))
    hours = (time - time.astype("datetime64[D]")) / np.timedelta64(1, "h")
    values = np.stack([rays.w.values, 1 + 10 ** (rays.snr.values / 10), rays.backscatter.values], axis=-1)
    rows = np.nan_to_num(values).reshape(time.size, -1).tolist()
    lines += "".join(ray % (hour, elevation, *row) for hour, row in zip(hours, rows, strict=True))
    return (lines + "\n").replace("\n", "\r\n").encode()
