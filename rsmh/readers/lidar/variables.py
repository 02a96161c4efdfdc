"""What the netCDF files of lidars have in common."""

import re

import numpy as np

from rsmh.data.arrays import Array, positive
from rsmh.errors import DataError
from rsmh.readers import netcdf
from rsmh.readers.containers.file import attribute
from rsmh.readers.netcdf import metres

# Networks name the instrument in free text. Its model brings the blind range.
_MODELS = {"cl31": "cl31", "cl51": "cl51", "cl61": "cl61", "ct25": "ct25k", "chm15": "chm15k"}
_MODELS |= {"cs135": "cs135", "skyvue": "cs135", "mpl": "minimpl", "polly": "pollyxt"}


def model_named(description: str, default: str) -> str:
    """The shipped model of the instrument that a text names."""
    plain = "".join(filter(str.isalnum, description.lower()))
    return next((model for word, model in _MODELS.items() if word in plain), default)


def axis(file: netcdf.File, name: str) -> str:
    """The dimension along which a coordinate runs."""
    if name not in file.variables or file[name].ndim != 1:
        raise DataError(f"lacks the one-dimensional variable {name}. Check the instrument's output settings.")
    return str(file[name].dims[0])


def heights_by_layer(file: netcdf.File, name: str | None, time: str, *, unit: str = "m") -> Array | None:
    """Cloud bases or layer tops in m on (time, layer), NaN for none; None if the file lacks them."""
    if not name or name not in file.variables or time not in file[name].dims:
        return None
    others = [str(dim) for dim in file[name].dims if dim != time]
    values = metres(file, name, time, *others, unit=unit)
    values = values.reshape(file.sizes[time], int(np.prod(values.shape[1:])))
    return positive(values)


def status_words(file: netcdf.File, name: str, time: str) -> Array | None:
    """The hexadecimal status of a ceilometer's messages, which networks keep as text."""
    if name not in file.variables or file[name].dims != (time,) or file[name].dtype.kind not in "SUO":
        return None
    texts = (str(attribute(word)).replace(" ", "") for word in file[name].values)
    return np.array([int(text, 16) if re.fullmatch("[0-9A-Fa-f]{1,12}", text) else np.nan for text in texts])
