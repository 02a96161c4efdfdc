"""What the routines look for in profiles. Arrays lie on (time, height), and heights come back per profile."""

import numpy as np

from rsmh.data.arrays import Array, Mask, positive, spacing


def first(found: Mask, height: Array) -> Array:
    """The lowest height at which `found` holds; NaN where it never does."""
    if not height.size:
        return np.full(len(found), np.nan)
    return np.where(found.any(axis=1), height[found.argmax(axis=1)], np.nan)


def last(found: Mask, height: Array) -> Array:
    """The greatest height at which `found` holds."""
    return first(found[:, ::-1], height[::-1])


def peak(values: Array) -> Array:
    """A column of each profile's greatest value; NaN where it has none."""
    return np.fmax.reduce(values, axis=1, keepdims=True, initial=np.nan)


def greatest(values: Array, height: Array) -> Array:
    """The height of each profile's greatest value."""
    return first(values == peak(values), height)


def local_maxima(values: Array) -> Mask:
    """Where a gate exceeds the one below it and is not exceeded by the one above."""
    found = np.zeros(values.shape, dtype=bool)
    found[:, 1:-1] = (values[:, 1:-1] > values[:, :-2]) & (values[:, 1:-1] >= values[:, 2:])
    return found


def slope(values: Array, height: Array) -> tuple[Array, Array]:
    """The vertical gradient, and the heights between the gates at which it holds."""
    return np.diff(values, axis=1) / np.diff(height), (height[1:] + height[:-1]) / 2


def gates_in(depth: float, height: Array) -> int:
    """How many gates make up this depth; at least one."""
    return max(round(depth / spacing(height, np.inf)), 1)


def running_mean(values: Array, half: int) -> Array:
    """The mean of each gate and `half` gates on both sides; NaN where the gate itself is."""
    known = ~np.isnan(values)
    padding, width = ((0, 0), (half + 1, half)), 2 * half + 1
    total = np.pad(np.where(known, values, 0), padding).cumsum(axis=1, dtype=float)
    count = np.pad(known, padding).cumsum(axis=1)
    return np.where(known, total[:, width:] - total[:, :-width], np.nan) / (
        count[:, width:] - count[:, :-width]
    ).clip(1)


def steepest(values: Array, height: Array) -> Array:
    """The height at which each profile rises fastest; NaN where it never rises."""
    gradient, between = slope(values, height)
    return greatest(positive(gradient), between)


def best_match(values: Array, models: Array, labels: Array, *, scaled: bool = False) -> Array:
    """The label of the model, a row of `models`, that fits each profile best by least squares.

    Each model may be shifted and, if `scaled`, stretched by a positive factor. It takes five gates.
    """
    known = (~np.isnan(values)).astype(float)
    count = known.sum(axis=1, keepdims=True).clip(1)
    anomaly = np.nan_to_num(values - np.nansum(values, axis=1, keepdims=True) / count)
    covariance = anomaly @ models.T
    variance = known @ models.T**2 - (known @ models.T) ** 2 / count
    if scaled:
        gain = np.where(covariance > 0, covariance**2, np.nan) / variance.clip(1e-6)
    else:
        gain = (2 * covariance - variance).round(6)  # so that equally good models tie, and the first wins
    return np.where(count[:, 0] >= 5, greatest(gain, labels), np.nan)
