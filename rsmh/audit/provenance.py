"""Which instruments and files a report rests on, told without the folders of the machine that made it."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rsmh.archive.catalog import Entry, Part, moment
from rsmh.archive.planning import DayTask
from rsmh.audit.candidates import Series
from rsmh.audit.request import AUDITED_KINDS, Request
from rsmh.data.instrument import make_instrument, shipped_models
from rsmh.data.records import KINDS


def provenance(
    entries: Mapping[str, Entry],
    tasks: Sequence[DayTask],
    serial_numbers: set[tuple[str, str]],
    request: Request,
    tables: Mapping[Path, Series],
) -> dict[str, Any]:
    """The keys `instruments` and `inputs` of audit.json."""
    used: dict[tuple[str, str], Part] = {}
    for file in (file for task in tasks for file in task.inputs):
        for index, _ in file.shares:
            used[file.names[index], file.path] = entries[file.path].parts[index]
    names = _short_names(list(entries))
    inputs = [
        _input(names[path], source, entries[path].stamp[0], moment(part.start), moment(part.end))
        for (source, path), part in sorted(used.items())
    ]
    for path, table in tables.items():
        role = "reference" if path == request.reference else "candidate"
        inputs.append(_input(path.name, role, path.stat().st_size, *table.heights.index.to_numpy()[[0, -1]]))
    instruments = []
    for source, files in sorted(Counter(source for source, _ in used).items()):
        parts = [part for (own, _), part in used.items() if own == source]
        if parts[0].kind in AUDITED_KINDS:
            models = sorted({part.model for part in parts} & set(shipped_models()) - set(KINDS))
            instruments.append(
                {
                    "name": source,
                    "kind": parts[0].kind,
                    "model": "; ".join(make_instrument(model, {}).description for model in models) or None,
                    "serial_number": ", ".join(sorted(n for own, n in serial_numbers if own == source))
                    or None,
                    "files": files,
                }
            )
    return {"instruments": instruments, "inputs": inputs}


def without_folders(messages: Sequence[str], files: Sequence[str], tables: Sequence[Path]) -> list[str]:
    """The messages, with each file called as in `inputs`."""
    names = _short_names(files) | {str(path): path.name for path in tables}
    paths = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))
    return [paths.sub(lambda path: names[path[0]], message) for message in messages]


def _short_names(files: Sequence[str]) -> dict[str, str]:
    """Each file's path from the folder that holds them all."""
    whole = {file: Path(file).absolute() for file in files}
    try:
        root = os.path.commonpath([path.parent for path in whole.values()])
    except ValueError:  # on different drives
        return {file: path.name for file, path in whole.items()}
    # Of files from all over the machine, the last two folders tell enough.
    return {file: "/".join(path.relative_to(root).parts[-3:]) for file, path in whole.items()}


def _input(name: str, source: str, size: int, *span: Any) -> dict[str, Any]:
    start, end = (f"{time.astype('datetime64[s]')}Z" for time in span)
    return {"file": name, "source": source, "bytes": size, "start": start, "end": end}
