"""What the user asked to have audited, and whether the files allow it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from rsmh.archive.planning import Plan
from rsmh.audit.campaign import COMBINED, RSMH, WITHOUT_SOUNDINGS, Candidate
from rsmh.audit.routines.registry import ROUTINES, find_routines
from rsmh.data.records import PROFILE_KINDS
from rsmh.errors import DataError, UsageError, suggestion

AUDITED_KINDS = (*PROFILE_KINDS, "nwp")
_BUILT_IN = ("vendor", "vendor_best", RSMH, WITHOUT_SOUNDINGS)


@dataclass(frozen=True)
class Request:
    """What is to be audited beside the vendors' heights and rsmh's own."""

    routines: Sequence[str] = ()
    candidates: Sequence[Path] = ()
    instrument: str | None = None
    """The sensor that the candidates' heights come from."""
    reference: Path | None = None
    day_first: bool | None = None
    first: date | None = None
    last: date | None = None
    only: str | None = None
    """The one candidate to report on: NAME, or INSTRUMENT:NAME."""

    @property
    def tables(self) -> dict[str, Path]:
        """The candidates' tables, each by the plainest name that no other candidate has."""
        named: dict[str, Path] = {}
        for path in dict.fromkeys(self.candidates):
            names = (path.stem, path.name, str(path), f"./{path}")
            named[next(name for name in names if name not in {*_BUILT_IN, *ROUTINES, *named})] = path
        return named

    @property
    def period(self) -> range:
        """The days asked for, counted from 1970."""
        first, last = (
            (day - date(1970, 1, 1)).days for day in (self.first or date.min, self.last or date.max)
        )
        return range(first, last + 1)


def narrowed(request: Request) -> Request:
    """The request with its routines by their own names, and without what `only` leaves no room for."""
    routines = tuple(routine.name for routine in find_routines(request.routines))
    if request.instrument and not request.candidates:
        raise UsageError("--source says where the heights of --candidate come from. Give that too.")
    if request.only is None:
        return replace(request, routines=routines)
    instrument, colon, name = request.only.rpartition(":")
    for own, path in request.tables.items():
        if {name, request.only} & {own, path.name, str(path)}:
            alone = replace(request, routines=(), candidates=(path,))
            return replace(alone, only=next(iter(alone.tables)))
    alone = replace(request, routines=(), candidates=(), instrument=None)
    if name in _BUILT_IN:
        return alone
    try:
        (routine,) = find_routines([name])
    except (UsageError, ValueError):
        remedy = suggestion(name, [*_BUILT_IN, *request.tables, *ROUTINES])
        raise UsageError(f"--only {request.only}: is no candidate; {remedy}") from None
    return replace(alone, routines=(routine.name,), only=instrument + colon + routine.name)


def check_sources(plan: Plan, request: Request) -> str:
    """Say early what these sensors cannot do. Returns the source that the user's tables belong to."""
    kinds = {name: parts[0].kind for name, parts in plan.sources.items() if parts[0].kind in AUDITED_KINDS}
    if not kinds and not (request.candidates and "sonde" in plan.sources):
        raise DataError(
            "there is nothing to audit: give the files of a remote sensor or a model, or soundings and "
            "--candidate."
        )
    for name in request.routines if len(request.routines) < len(ROUTINES) else ():
        if (kind := ROUTINES[name].kind) not in kinds.values():
            raise UsageError(f"the routine {name} needs a {kind}, and the files hold none.")
    if request.instrument is None:
        return COMBINED
    if request.instrument not in kinds:
        remedy = suggestion(request.instrument, kinds) if kinds else "they hold no remote sensor."
        raise UsageError(f"--source {request.instrument}: is not in the files; {remedy}")
    return request.instrument


def chosen(candidates: Sequence[Candidate], only: str | None) -> list[Candidate]:
    """All candidates, or the only one asked for."""
    if only is None:
        return list(candidates)
    named = {f"{candidate.instrument}:{candidate.name}": candidate for candidate in candidates}
    found = [name for name, candidate in named.items() if only in (name, candidate.name)]
    if len(found) != 1:
        cause = "fits several" if found else "is not among the candidates in these files"
        raise UsageError(f"--only {only}: {cause}; choose from {', '.join(found or named) or 'none'}.")
    return [named[found[0]]]
