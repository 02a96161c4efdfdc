"""From probabilities to a height, its interval, its status and, if there is none, the reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsmh.data.arrays import Array, median, neighbours, ramp
from rsmh.data.evidence import (
    CELL,
    CONVECTIVE,
    FAINT,
    LOG_HEIGHTS,
    SAME_LAYER,
    SEEN,
    Z90,
    Evidence,
    bell,
    cell_of,
)
from rsmh.data.result import Flag, Rows, blank_rows, flag_text
from rsmh.tracking.cycle import Cycle
from rsmh.tracking.stirring import Sides
from rsmh.tracking.tracker import drift

_SURE = 0.75  # probability needed for any status but `undetermined`
_LIKELY = 0.5  # enough for a height that is seen, however near the end of the range
# The tracker takes its intervals for independent, but a feature can sit beside the true top for hours.
_SLIP = drift(0.13)
_LAYER = 0.25  # heights whose logarithms differ by more belong to different layers
_TAIL = 0.05  # of the probability lies beyond each end of the interval
_LATITUDE = 0.075, 1.5  # a feature fits a height within the first, and the second times its own spread
_ENOUGH = 0.45  # strength, summed over an interval and its two neighbours, on which a height may rest
# These four are set so that the 90 % intervals hold, on simulated days and between twin ceilometers.
_CENTRING = 0.28  # a feature's own width overstates the error of its centre
_TRACK = 0.55  # and so does the track's spread, as its evidence is tempered
_WEAKNESS = 0.5  # the faintest feature's interval is wider by this share
_PULL = 0.12  # an equal rival draws the interval's end this share of the way to it
_CLOUD_DEPTH = 0.2  # of its base: a cloud that drives the mixing is mixed too, and no beam sees its top
_SCREENS = (Flag.FAULT, Flag.RAIN, Flag.FOG, Flag.BIRDS, Flag.NOISE, Flag.CLOUD)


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
    """The feature that backs the estimate in each interval, and the best one in another layer."""

    strength: Array
    spread: Array
    """How well it marks the estimate, as a standard deviation of the logarithm of height."""
    method: NDArray[np.object_]
    rival: Array
    rival_strength: Array


def estimate(posterior: Array) -> Estimate:
    """The median of the likeliest layer, so that two candidate layers are never averaged."""
    density = posterior.sum(axis=1)
    apart = np.abs(LOG_HEIGHTS - LOG_HEIGHTS[:, None])
    layer = density * (apart < _LAYER)[(density @ bell(2 * apart / _LAYER)).argmax(axis=1)]
    share = layer.sum(axis=1)
    low, middle, high = (_quantile(layer / share[:, None], level) for level in (_TAIL, 1 / 2, 1 - _TAIL))
    return Estimate(np.exp(middle), (high - low) / (2 * Z90), share, posterior.sum(axis=2))


def _quantile(density: Array, level: float) -> Array:
    """In log height, with each cell's probability spread evenly over the cell."""
    total = density.cumsum(axis=1)
    cell = (total >= level).argmax(axis=1)
    rows = np.arange(cell.size)
    return LOG_HEIGHTS[cell] + CELL * (1 / 2 - (total[rows, cell] - level) / density[rows, cell])


def support(evidence: Evidence, best: Estimate) -> Support:
    """For each interval, the feature that fits the estimate best; strength 0 if none does.

    Between two intervals that show the top, as between two cumulus, their features stand in at half weight.
    """
    features, count = evidence.features, best.height.size
    at = features.interval
    miss = np.log(features.height / best.height[at])
    strength = (features.strength * best.regime[at]).sum(axis=1)

    def strongest(weight: Array) -> NDArray[np.intp]:
        """In each interval, the feature of greatest weight; -1 if there is none."""
        order, chosen = np.argsort(weight), np.full(count, -1)
        order = order[weight[order] > FAINT]
        chosen[at[order]] = order  # of several writes to one interval, the last stands
        return chosen

    fit = strength * bell(miss / np.hypot(_LATITUDE[0], _LATITUDE[1] * features.spread))
    own, fit = strongest(fit), np.r_[fit, 0]
    before, after = np.r_[-1, own[:-1]], np.r_[own[1:], -1]
    bridge = np.minimum(fit[before], fit[after]) / 2
    bridged = (own < 0) & (bridge > FAINT)
    backing = np.where(bridged, before, own)
    spread = np.r_[np.hypot(_CENTRING * features.spread, miss), np.nan][backing] * np.where(bridged, 2, 1)

    open_to = np.exp(-evidence.against[at, -1, cell_of(features.height)] / 2)
    rivalry = np.where(np.abs(miss) > _LAYER + SAME_LAYER / 2, strength * open_to, 0)
    rival = strongest(rivalry)
    return Support(
        np.where(bridged, bridge, fit[own]),
        spread,
        np.r_[features.method, [""]][backing],
        np.r_[features.height, np.nan][rival],
        np.r_[rivalry, 0][rival],
    )


def verdict(
    posterior: Array,
    best: Estimate,
    backing: Support,
    sides: Sides,
    cycle: Cycle,
    ranges: Sequence[Evidence],
    flags: NDArray[np.integer],
    bounds: Array | None,
) -> Rows:
    """The rows of one source, or of several together. `ranges` are the sources whose ranges count."""
    density = posterior.sum(axis=1) @ _SLIP
    low = np.fmin.reduce([evidence.range_min for evidence in ranges])
    high = np.fmax.reduce([evidence.range_max for evidence in ranges])
    present = np.any([evidence.present for evidence in ranges], axis=0)
    usable = low < high
    contested = median(neighbours(backing.rival_strength, 2)) > _LIKELY  # a plume's is over sooner
    bound = np.fmin.reduce([np.maximum(e.range_min, e.still_above) for e in ranges])
    below, above = (density * _under(low)).sum(axis=1), 1 - (density * _under(high)).sum(axis=1)
    in_sight = np.max([_under(e.range_max) - _under(e.range_min) for e in ranges], axis=0)
    confidence = np.clip((density * in_sight).sum(axis=1), 0, 1)

    around = np.nansum(neighbours(backing.strength, 1), axis=1)
    seen = (backing.strength > FAINT) & (around > _ENOUGH) | (backing.strength > 2 * SEEN)
    inside = usable & (confidence >= _LIKELY) & (low <= best.height) & (best.height <= high)
    within = inside & seen & (best.share >= _SURE)
    # A layer that is mixed without the sun is tracked like a convective one, but is none.
    sunless = best.regime[:, CONVECTIVE] * cycle.stirred * (1 - cycle.daylit)
    lower, upper = _interval(best, backing)
    upper *= 1 + _CLOUD_DEPTH * sunless * (flags & Flag.CLOUD_TOPPED > 0)
    if bounds is not None:
        lower = np.minimum(np.fmax(lower, bounds[:, 0]), best.height)
        upper = np.maximum(np.fmin(upper, bounds[:, 1]), best.height)
        sides = sides.told(bounds)
    too_high = usable & (above >= _SURE) & sides.above & ~contested
    too_low = usable & (below >= _LIKELY) & ((density * _under(bound)).sum(axis=1) >= _SURE) & sides.below

    rows = blank_rows(present.size)
    rows["status"] = np.select(
        [~present, within, too_high, too_low],
        ["no_data", "within_range", "above_range", "below_range"],
        "undetermined",
    ).astype(object)
    rows["height_m"] = np.where(within, best.height, np.nan)
    rows["lower_m"] = np.select([within, too_high], [lower, high], np.nan)
    rows["upper_m"] = np.select([within, too_low], [upper, bound], np.nan)
    rows["confidence"] = np.where(present, confidence, np.nan)
    rows["range_min_m"], rows["range_max_m"] = np.where(usable, low, np.nan), np.where(usable, high, np.nan)
    rows["rival_height_m"] = np.where(backing.rival_strength > SEEN, backing.rival, np.nan)
    day = best.regime[:, CONVECTIVE] - sunless
    rows["regime"] = np.select(
        [day >= _SURE, 1 - day >= _SURE], ["convective", "stable"], "transition"
    ).astype(object)
    rows["method"] = np.where(within, backing.method, "")
    flags = flags | np.where(inside & seen & ~within, Flag.AMBIGUOUS, 0)
    rows["flags"] = flag_text(flags | np.where(usable & (sunless > _LIKELY), Flag.STIRRED, 0))
    reason = np.select(
        [*(~usable & (flags & flag > 0) for flag in _SCREENS), ~usable, seen],
        [*(str(flag.name).lower() for flag in _SCREENS), "weak_signal", "ambiguous"],
        "no_layer",
    )
    rows["reason"] = np.where(rows["status"] == "undetermined", reason, "").astype(object)
    return rows


def _interval(best: Estimate, backing: Support) -> tuple[Array, Array]:
    """The 90 % interval. It widens as the feature weakens, and towards a rival layer as that gains."""
    weakness = 1 + _WEAKNESS * (1 - np.minimum(backing.strength, 1))
    margin = Z90 * np.hypot(_TRACK * best.spread, backing.spread * weakness)
    rivalry = np.minimum(backing.rival_strength / np.maximum(backing.strength, FAINT), 1)
    pull = np.maximum(_PULL * rivalry, ramp(1 - best.share, _TAIL, 1 - _SURE))
    towards = np.nan_to_num(pull * np.log(backing.rival / best.height))
    lower, upper = (np.hypot(margin, np.maximum(side * towards, 0)) for side in (-1, 1))
    return best.height * np.exp(-lower), best.height * np.exp(upper)


def _under(height: Array) -> Array:
    """On (interval, height): the share of each cell that lies under `height`; 0 where that is NaN."""
    return ramp(np.log(np.maximum(height, 1))[:, None] - LOG_HEIGHTS, -CELL / 2, CELL / 2)
