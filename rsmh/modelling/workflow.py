"""`rsmh model`: from files to modelled series, their scores and their fitted constants."""

import json
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rsmh.errors import DataError, RsmhError
from rsmh.modelling.table import csv_text
from rsmh.outputs.atomic import write_atomically
from rsmh.soundings.constants import Bounds, assignments, constants_of, name_of, number, short_names
from rsmh.surface.fitting import Fit, Score, fit, score
from rsmh.surface.forcing import Case
from rsmh.surface.grid import record_length
from rsmh.surface.quantities import QUANTITIES, quantity
from rsmh.surface.schemes import SCHEMES, Heights, Scheme, find_scheme
from rsmh.version import __version__

FILES = ("model.csv", "model.json", "model.png")


@dataclass(frozen=True)
class Run:
    """One scheme's series, with its score and fit if there were observed heights."""

    name: str
    scheme: Scheme
    heights: Heights
    score: Score | None = None
    fit: Fit | None = None


def parse_given(pairs: Iterable[str]) -> dict[str, float]:
    """The quantities of `--given`."""
    given = assignments(pairs, "--given")
    return {name: number(name, value, Bounds(-np.inf), quantity(name).units) for name, value in given.items()}


def choose_schemes(names: Sequence[str], constants: Mapping[str, str]) -> dict[str, Scheme]:
    """The named schemes, each with those of the constants that it has. One that none has is an error."""
    keys = [name.strip().lower().replace("_", "-") for listed in names for name in listed.split(",")]
    chosen = {key: find_scheme(key) for key in (SCHEMES if "all" in keys else keys or ["recommended"])}
    configured, unknown = {}, dict(constants)
    for key, scheme in chosen.items():
        configured[key], unused = scheme.with_known(constants)
        unknown = {name: value for name, value in unknown.items() if name in unused}
    next(iter(configured.values())).configured(unknown)
    return configured


def run_scheme(
    name: str, scheme: Scheme, case: Case, observed: pd.Series | None, fixed: Iterable[str] | None
) -> Run:
    """Run one scheme. Unless `fixed` is None, those of A and B that it does not name are fitted first."""
    fitted = None
    if observed is not None and fixed is not None:
        try:
            fitted = fit(scheme, case, observed, frozenset(full.rpartition(".")[2] for full in fixed))
        except RsmhError as error:
            raise type(error)(f"{name}: {error}") from error
        scheme = scheme.configured(fitted.values)
    heights = scheme.model(case)
    return Run(name, scheme, heights, None if observed is None else score(scheme, case, observed), fitted)


def observed_within(observed: pd.Series, case: Case) -> pd.Series:
    """The observed heights from the span of the run."""
    reach = np.timedelta64(int(record_length(case.time, 600) / 2), "s")
    inside = observed[(observed.index >= case.time[0] - reach) & (observed.index <= case.time[-1] + reach)]
    if inside.empty:
        first, last = case.time[[0, -1]].astype("datetime64[m]")
        raise DataError(f"no observed height lies within the surface data, {first}Z to {last}Z.")
    return inside


def summary(run: Run) -> str:
    """What a run gave, why it has gaps, and how it scored and was fitted."""
    known = ~np.isnan(run.heights.height)
    lines = [f"{run.name}: a height in {known.sum()} of {known.size} intervals"]
    if known.any():
        lines[0] += f", {np.nanmin(run.heights.height):.0f} to {np.nanmax(run.heights.height):.0f} m"
    reasons = pd.Series(run.heights.reason[~known]).value_counts()
    lines += [f"  {count} without: {reason}" for reason, count in reasons.items()]
    if assumed := sum("assumed" in method for method in run.heights.method):
        lines.append(f"  {assumed} rest on an assumed lapse rate; a morning sounding would improve them")
    if run.fit:
        for name, value in run.fit.values.items():
            error = run.fit.errors[name]
            note = " (these heights do not depend on it)" if np.isnan(error) else f" ± {error:.2g}"
            note += " (at the end of its range)" * (name in run.fit.at_bound)
            lines.append(f"  fitted {name.rpartition('.')[2]} = {value:g}{note}")
        before, after = run.fit.before, run.fit.after
        lines.append(f"  {after.paired} heights fitted: RMSE {before.rmse:.0f} m, then {after.rmse:.0f} m")
    if run.score:
        lines.append(f"  at {run.score.paired} of {run.score.observed} observed heights")
        if run.score.paired:
            lines[-1] += f": bias {run.score.bias:+.0f} m, RMSE {run.score.rmse:.0f} m"
    return "\n".join(lines)


def table(runs: Sequence[Run]) -> str:
    """The runs as CSV."""
    return csv_text({run.name: vars(run.heights) for run in runs})


def write_runs(
    runs: Sequence[Run],
    case: Case,
    observed: pd.Series | None,
    files: Sequence[Path],
    folder: Path,
    plot: bool,
) -> list[Path]:
    """Write the series, the record of how they were made, and the picture."""
    paths = [folder / name for name in FILES]
    write_atomically(paths[0], table(runs))
    record = {
        "format_version": 1,
        "rsmh_version": __version__,
        "inputs": [str(file) for file in files],
        "site": {
            "latitude": case.latitude,
            "longitude": case.longitude,
            "altitude": case.altitude,
            **case.ground,
        },
        "measured": {n: "series" if isinstance(v, pd.Series) else v for n, v in case.measured.items()},
        "schemes": {run.name: _record(run) for run in runs},
    }
    write_atomically(paths[1], json.dumps(record, indent=2) + "\n")
    if not plot:
        return paths[:2]
    from rsmh.modelling.plot import plot_model
    from rsmh.outputs.figures import write_png

    releases = case.time[:0] if case.soundings is None else case.soundings.time.values
    write_png(plot_model({run.name: vars(run.heights) for run in runs}, observed, releases), paths[2])
    return paths


def _constants(method: Any, prefix: str = "") -> dict[str, Any]:
    return {prefix + name: name_of(v) if callable(v) else v for name, v in constants_of(method).items()}


def _record(run: Run) -> dict[str, Any]:
    found: dict[str, Any] = {
        "constants": _constants(run.scheme.run) | _constants(run.scheme.prepare, "inputs.")
    }
    if run.score and run.score.paired:
        found["score"] = run.score._asdict()
    if run.heights.remarks:
        found["assumed"] = run.heights.remarks
    return found | ({"fitted": run.fit.values} if run.fit else {})


def describe_schemes() -> str:
    """Every scheme with its equation, source and range, by family."""
    lines, family = [], ""
    for name, scheme in SCHEMES.items():
        if scheme.family != family:
            family = scheme.family
            lines += ["", f"{family.capitalize()}s"]
        lines += textwrap.wrap(
            scheme.summary, 110, initial_indent=f"  {name:<26}", subsequent_indent=" " * 28
        )
    quantities = ", ".join(f"{name} [{one.units.replace(' ', '·')}]" for name, one in QUANTITIES.items())
    lines += [
        "",
        "For --given and --measured",
        *textwrap.wrap(quantities, 110, initial_indent="  ", subsequent_indent="  "),
    ]
    return "\n".join([*lines[1:], "", "Add --scheme NAME to see a scheme's constants."])


def describe_constants(name: str, scheme: Scheme) -> str:
    """A scheme's constants as --set takes them, grouped by the part that they belong to."""
    lines, own = [f"{name}: {scheme.description}"], list(constants_of(scheme.run))
    for prefix, method in (("", scheme.run), ("inputs.", scheme.prepare)):
        constants, names = constants_of(method), short_names(method)
        groups: dict[str, list[str]] = {}
        for full, value in constants.items():
            if not callable(value):
                short = names[full]
                clash = prefix and any(f".{other}".endswith(f".{short}") for other in own)
                text = (
                    "unset"
                    if value is None
                    else f"{value:g}"
                    if isinstance(value, float)
                    else str(value).lower()
                )
                groups.setdefault(full.rpartition(".")[0], []).append(
                    f"{prefix if clash else ''}{short}={text}"
                )
        for part, texts in groups.items():
            label = f"{prefix}{part} ({name_of(constants[part])})" if part else prefix[:-1] or name
            lines += [
                f"  {label}",
                *textwrap.wrap("  ".join(texts), 110, initial_indent=" " * 6, subsequent_indent=" " * 6),
            ]
    return "\n".join([*lines, "Constants are in SI units; times are in seconds."])
