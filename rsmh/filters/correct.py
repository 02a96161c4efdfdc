"""The steps that an instrument file's `correct` list can name: from a reader's output to a standard dataset.

Each is a function of a dataset and keyword settings that returns a new dataset.
"""

from rsmh.filters.chain import Step

CORRECTIONS: dict[str, Step] = {}
