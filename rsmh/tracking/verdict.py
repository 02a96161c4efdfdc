"""From probabilities to a height, its interval and its status."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsmh.data.arrays import Array, Mask, neighbours
from rsmh.data.evidence import CELL, CONVECTIVE, LOG_HEIGHTS, Z90, Evidence
from rsmh.data.result import Flag, Rows, blank_rows, flag_text
from rsmh.tracking.tracker import drift

_SURE = 0.75  # probability needed for any status but `undetermined`
_LIKELY = 0.5  # enough for a height that is seen, however near the end of the range
# The tracker takes its intervals for independent, but a feature can sit beside the true top for hours.
_SLIP = drift(0.13)
_LAYER = 0.25  # heights whose logarithms differ by more belong to different layers
_SCREENS = (Flag.EDITED, Flag.FAULT, Flag.RAIN, Flag.FOG, Flag.BIRDS, Flag.NOISE)
_CENTRING = 0.5  # set so that the 90 % intervals hold on simulated days


@dataclass(frozen=True)
class Estimate:
    """The likeliest layer in each interval."""

    height: Array
    spread: Array
    """Standard deviation of the logarithm of the height."""
    share: Array
    """The probability that belongs to this layer and not to another."""
    regime: Array
    """On (interval, regime)."""


@dataclass(frozen=True)
class Support:
    """The feature of one source that backs the estimate in each interval."""

    strength: Array
    spread: Array
    """How well it marks the estimate, as a standard deviation of the logarithm of height."""
    method: NDArray[np.object_]


def estimate(posterior: Array) -> Estimate:
    """The median of the likeliest layer, so that two candidate layers are never averaged."""
    density = posterior.sum(axis=1)
    same_layer = np.abs(LOG_HEIGHTS - LOG_HEIGHTS[:, None]) < _LAYER
    centre = (density @ np.exp(-0.5 * ((LOG_HEIGHTS - LOG_HEIGHTS[:, None]) / 0.1) ** 2)).argmax(axis=1)
    layer = density * same_layer[centre]
    share = layer.sum(axis=1)
    low, middle, high = (_quantile(layer / share[:, None], level) for level in (0.05, 0.5, 0.95))
    return Estimate(np.exp(middle), (high - low) / (2 * Z90), share, posterior.sum(axis=2))


def _quantile(density: Array, level: float) -> Array:
    """In log height, with each cell's probability spread evenly over the cell."""
    total = density.cumsum(axis=1)
    cell = (total >= level).argmax(axis=1)
    rows = np.arange(cell.size)
    return LOG_HEIGHTS[cell] + CELL * (0.5 - (total[rows, cell] - level) / density[rows, cell])


def support(evidence: Evidence, best: Estimate) -> Support:
    """For each interval, the feature that fits the estimate best; strength 0 if none does."""
    features, count = evidence.features, best.height.size
    at = features.interval
    miss = np.log(features.height / best.height[at]) / np.hypot(features.spread, 0.05)
    fit = (features.strength * best.regime[at]).sum(axis=1) * np.exp(-0.5 * (miss / 1.5) ** 2)
    # A feature's own width overstates the error of its centre; its distance from the track adds to it.
    spread = np.hypot(_CENTRING * features.spread, np.log(features.height / best.height[at]))
    found = Support(np.zeros(count), np.full(count, np.nan), np.full(count, "", dtype=object))
    order = np.argsort(fit)  # of several writes to one interval, the last stands
    order = order[fit[order] > 0.05]
    found.strength[at[order]] = fit[order]
    found.spread[at[order]] = spread[order]
    found.method[at[order]] = features.method[order]
    return found


def backed(strength: Array) -> Mask:
    """Whether a height rests on something seen: clearly now, or faintly now and clearly next to it."""
    around = np.nan_to_num(neighbours(strength, 1))
    return (strength > 0.05) & (around.sum(axis=1) > 0.6) | (strength > 0.5)


def verdict(
    posterior: Array,
    best: Estimate,
    *,
    seen: Mask,
    spread: Array,
    method: NDArray[np.object_],
    ranges: Mapping[str, Evidence],
    flags: NDArray[np.integer],
) -> Rows:
    """The rows of one source, or of several together.

    `seen` says where a feature backs the estimate, `spread` how well that feature marks the top, and
    `ranges` holds the evidence of the sources whose ranges count.
    """
    density = posterior.sum(axis=1) @ _SLIP
    low = np.fmin.reduce([evidence.range_min for evidence in ranges.values()])
    high = np.fmax.reduce([evidence.range_max for evidence in ranges.values()])
    present = np.any([evidence.present for evidence in ranges.values()], axis=0)
    usable = low < high
    below, above = (density * _under(low)).sum(axis=1), 1 - (density * _under(high)).sum(axis=1)
    in_sight = np.max([_under(e.range_max) - _under(e.range_min) for e in ranges.values()], axis=0)
    confidence = np.clip((density * in_sight).sum(axis=1), 0, 1)

    inside = usable & (confidence >= _LIKELY) & (low <= best.height) & (best.height <= high)
    within = inside & seen & (best.share >= _SURE)
    too_high, too_low = usable & (above >= _SURE), usable & (below >= _SURE)
    margin = np.exp(Z90 * np.hypot(best.spread, spread))

    rows = blank_rows(present.size)
    rows["status"] = np.select(
        [~present, within, too_high, too_low],
        ["no_data", "within_range", "above_range", "below_range"],
        "undetermined",
    ).astype(object)
    rows["height_m"] = np.where(within, best.height, np.nan)
    rows["lower_m"] = np.select([within, too_high], [best.height / margin, high], np.nan)
    rows["upper_m"] = np.select([within, too_low], [best.height * margin, low], np.nan)
    rows["confidence"] = np.where(present, confidence, np.nan)
    rows["range_min_m"], rows["range_max_m"] = np.where(usable, low, np.nan), np.where(usable, high, np.nan)
    day = best.regime[:, CONVECTIVE]
    rows["regime"] = np.select(
        [day >= _SURE, 1 - day >= _SURE], ["convective", "stable"], "transition"
    ).astype(object)
    rows["method"] = np.where(within, method, "")
    rows["flags"] = flag_text(flags | np.where(inside & seen & ~within, Flag.AMBIGUOUS, 0))
    screens = [~usable & (flags & flag > 0) for flag in _SCREENS]
    why = np.select(
        [*screens, ~usable, seen],
        [*(str(flag.name).lower() for flag in _SCREENS), "weak_signal", "ambiguous"],
        "no_layer",
    )
    rows["reason"] = np.where(rows["status"] == "undetermined", why, "").astype(object)
    return rows


def _under(height: Array) -> Array:
    """On (interval, height): the share of each cell that lies under `height`; 0 where that is NaN."""
    return np.nan_to_num(np.clip((np.log(np.maximum(height, 1))[:, None] - LOG_HEIGHTS) / CELL + 0.5, 0, 1))
