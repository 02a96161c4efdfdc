"""From a folder of day results to AERMET's files."""

import contextlib
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from rsmh.campaign import aermet
from rsmh.campaign.aermet_file import SurfaceFile, offset_by_the_sun, parse_surface_file
from rsmh.campaign.days import Days, Order, find_days, read_days
from rsmh.campaign.export import Export
from rsmh.campaign.joining import join_results
from rsmh.campaign.replacing import check_outputs, refuse_to_lose
from rsmh.campaign.summaries import MODELS
from rsmh.data.physics import distance
from rsmh.errors import DataError, UsageError, suggestion
from rsmh.outputs.atomic import write_atomically

_FAR_KM = 50  # AERMOD's own range
_LEFT = {
    aermet.NO_RESULT: "without a result",
    aermet.NOT_TRUSTED: "without a trusted height",
    aermet.NO_FLUXES: "calm or missing in the file",
}
_ONSITE_NOTES = (
    "WS01 is a wind that is always missing. AERMET 16216 and 21112 refuse on-site data without one.",
    "24142 also needs FREQ_SECT2, SECTOR2 and SITE_CHAR2 in METPREP: the surface around the weather station.",
    "By day, 16216 and 24142 keep their own mechanical height, and AERMOD takes it where it is the larger.",
    "24142 also smooths the stable heights. With --aermet, AERMOD gets the heights as they are.",
)
_ASK = "Give --utc-offset H, the hours that local standard time is ahead of UTC (-5 in New York)."


def export_surface_file(order: Order, surface_file: Path, output: Path) -> Export:
    """Write a copy of an AERMET surface file with the trusted heights in it, and a report beside it."""
    report_file = output.with_name(f"{output.stem}_changes.csv")
    check_outputs([output, report_file], surface_file)
    source, utc_offset = order.source or "combined", order.utc_offset
    file = _read(surface_file)
    local_days = {hour.start.date() for hour in file.hours}
    near = {day + timedelta(days) for day in local_days for days in (-1, 0, 1)}
    days = read_days(order, near)
    done = Export(warnings=days.warnings, problems=days.problems)
    if file.unread:
        lines = ", ".join(map(str, file.unread[:10])) + (", ..." if len(file.unread) > 10 else "")
        done.problems.append(f"{surface_file}: not a whole row, so copied as it is: line {lines}.")

    if days.results:
        result = join_results(days.results)
        _check_source(result, source)
        done.warnings += _distance_warnings(file, result, surface_file)
        utc_offset = _offset(file, utc_offset, surface_file, done.warnings)
        found = aermet.hourly(result, source, aermet.utc_starts(file, utc_offset))
    else:
        files = find_days(order)
        found = aermet.Hourly(np.full(len(file.hours), np.nan), *np.zeros((4, len(file.hours))))
        done.warnings.append(
            f"{surface_file} covers {min(local_days)} to {max(local_days)}, and no result falls on its days: "
            f"they cover {min(files)} to {max(files)}."
        )
    _keep_earlier(output, _replaced_earlier(report_file, file), utc_offset or 0, days, order)
    report = aermet.insert_heights(file, found)
    write_atomically(output, file.to_bytes())
    write_atomically(report_file, report.to_csv(index=False, lineterminator="\n"))
    done.summary = [*_summary(report, output), f"{report_file}: each hour's old and new values"]
    return done


def export_onsite(order: Order, output: Path) -> Export:
    """Write hourly heights as a data file for AERMET's ONSITE pathway."""
    check_outputs([output])
    source, utc_offset = order.source or "combined", order.utc_offset
    if utc_offset is None:
        raise UsageError(f"AERMET's hours are local standard time. {_ASK}")
    days = read_days(order)
    result = join_results(days.results)
    _check_source(result, source)
    if not result.sizes["time"]:
        raise DataError("the results hold no intervals, so there are no hourly heights.")
    heights = aermet.onsite_heights(result, source, utc_offset)
    with contextlib.suppress(OSError):
        _keep_earlier(output, aermet.onsite_hours(output.read_text("latin-1")), utc_offset, days, order)
    write_atomically(output, aermet.onsite_text(heights))
    done = Export(warnings=days.warnings, problems=days.problems)
    done.summary = [
        f"{output}: {heights.count()} of {heights.size} hours have a trusted height. For the ONSITE pathway:",
        f'   DATA      "{output}"' if " " in str(output) else f"   DATA      {output}",
        f"   XDATES    {heights.index[0]:%Y/%m/%d} TO {heights.index[-1]:%Y/%m/%d}",
        *(f"   {line}" for line in aermet.ONSITE_KEYWORDS),
        f"The hours are local standard time (UTC{utc_offset:+g}), so LOCATION's time adjustment is 0.",
        *_ONSITE_NOTES,
    ]
    solar = result.attrs.get("longitude", np.nan) / 15
    if abs((utc_offset - solar + 12) % 24 - 12) > 3.5:  # the west of China is 3 hours off its sun
        done.warnings.append(
            f"--utc-offset is {utc_offset:g}, but the site's sun keeps UTC{solar:+.0f}. Check the sign."
        )
    return done


def _read(path: Path) -> SurfaceFile:
    try:
        return parse_surface_file(path.read_bytes())
    except (FileNotFoundError, IsADirectoryError):
        raise UsageError(f"{path}: no such file.") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be opened: {error.strerror}.") from error
    except DataError as error:
        raise DataError(f"{path}: {error}") from None


def _keep_earlier(
    output: Path, hours: Sequence[datetime], utc_offset: float, days: Days, order: Order
) -> None:
    """Refuse to replace an export that has heights in these local hours, if their results are gone."""
    shift = timedelta(hours=utc_offset)
    # The earlier export may have had the offset's sign wrong, and is then no loss.
    held = {(hour - shift).date() for hour in hours if (hour + shift).date() not in days.files}
    if not order.force:
        refuse_to_lose(output, dict.fromkeys(held, 1), dict.fromkeys(days.files, 1), order)


def _replaced_earlier(report_file: Path, file: SurfaceFile) -> list[datetime]:
    """The file's hours into which an earlier export put a height, as its report tells."""
    try:
        report = pd.read_csv(report_file, usecols=["date", "hour", "outcome"], dtype=str)
    except (OSError, ValueError):
        return []
    replaced = {(row.date, row.hour) for row in report.itertuples() if row.outcome == aermet.REPLACED}
    return [h.start for h in file.hours if (str(h.start.date()), str(h.start.hour + 1)) in replaced]


def _check_source(result: xr.Dataset, source: str) -> None:
    observed = result.source.values[~np.isin(result.source_kind.values, MODELS)]
    if source not in observed:
        raise UsageError(f"the results have no observed source '{source}'; {suggestion(source, observed)}")


def _offset(file: SurfaceFile, given: float | None, path: Path, warnings: list[str]) -> float:
    """The offset of local standard time: the one given, or else the one that the file shows.

    The `utc_offset` in the results is no substitute: it is that of the instruments' clocks, which often keep
    UTC or summer time.
    """
    by_sun = offset_by_the_sun(file)
    if given is not None:
        if by_sun is not None and abs(given - by_sun) > 0.5:
            fit = f"The daylight in its albedo column fits {by_sun:g}."
            warnings.append(f"{path}: --utc-offset {given:g} looks wrong. {fit}")
        return given
    if by_sun is None:
        raise UsageError(
            f"{path}: its hours are local standard time, in a zone that it does not show. {_ASK}"
        )
    warnings.append(
        f"{path}: taken to be in UTC{by_sun:+g}, as the daylight in its albedo column shows. "
        "--utc-offset overrides that."
    )
    return by_sun


def _distance_warnings(file: SurfaceFile, result: xr.Dataset, path: Path) -> list[str]:
    if file.position is None or "latitude" not in result.attrs:
        return []
    km = float(distance(*file.position, result.attrs["latitude"], result.attrs["longitude"])) / 1000
    return [f"{path}: its site lies {km:.0f} km from that of the results."] if km > _FAR_KM else []


def _summary(report: pd.DataFrame, output: Path) -> list[str]:
    changed = report[report.outcome == aermet.REPLACED]
    lines = [f"{output}: heights put into {len(changed)} of {len(report)} hours"]
    if changed.empty:
        lines[0] += ", so it is an exact copy"
    zic, zim, new = (changed[name].astype(float) for name in ("zic_old", "zim_old", "zim_new"))
    convective = changed.zic_new.astype(float) > 0
    for name, chosen, old in (("convective", convective, np.maximum(zic, zim)), ("stable", ~convective, zim)):
        if chosen.any():
            before = old[chosen & (old > 0)]
            was = f" (was {before.median():.0f} m)" if len(before) else ""
            lines.append(f"  {chosen.sum()} {name}: median height {new[chosen].median():.0f} m{was}")
    if differing := (changed.note != "").sum():
        lines.append(f"  in {differing} of them rsmh and AERMET disagree on the regime; see the report")
    counts = report.outcome.value_counts()
    return lines + [
        f"  {counts[name]} left as they were: {why}" for name, why in _LEFT.items() if name in counts
    ]
