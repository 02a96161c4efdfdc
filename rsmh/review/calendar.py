"""What in each day's stored result needs a look."""

import csv
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

# The hours from which a day takes a concern's colour, the most pressing first. Rain alone makes long gaps.
_ENOUGH = {"conflict": 1.0, "ambiguous": 1.0, "gap": 4.0}


def concern(row: Mapping[str, str]) -> str:
    """What a row needs a look for: conflict, ambiguous or gap; else edited, or fine."""
    flags = row["flags"].split("+")
    if flagged := [word for word in ("edited", "conflict", "ambiguous") if word in flags]:
        return flagged[0]
    if row.get("reason") == "ambiguous":
        return "ambiguous"
    return "gap" if row["status"] in ("undetermined", "no_data") else "fine"


def summary(file: Path, step: int) -> dict[str, Any]:
    """Of a day's CSV file: the `hours` of each concern, the `worst`, and the concern `by_hour`."""
    try:
        status = file.stat()
        return _summary(file, step, (status.st_ino, status.st_mtime_ns))
    except (OSError, ValueError, LookupError, AttributeError, csv.Error):
        return {"hours": {}, "worst": "missing", "by_hour": []}


@lru_cache(maxsize=4096)
def _summary(file: Path, step: int, version: object) -> dict[str, Any]:
    by_hour: list[Counter[str]] = [Counter() for _ in range(24)]
    with file.open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream):
            if row["source"] == "combined":
                by_hour[int(row["time"][11:13])][concern(row)] += 1
    hours = {word: count * step / 3600 for word, count in sum(by_hour, Counter()).items()}
    return {
        "hours": {word: round(length, 1) for word, length in hours.items() if word != "fine"},
        "worst": next((word for word, least in _ENOUGH.items() if hours.get(word, 0) >= least), "fine"),
        "by_hour": [counts.most_common(1)[0][0] if counts else "missing" for counts in by_hour],
    }
