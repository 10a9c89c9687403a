"""Small counts that an office has withheld, so that nobody can be identified."""

import re
from dataclasses import replace

import numpy as np

from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import Table
from popfutures.data.readers.vocabulary import words
from popfutures.support.notes import About

#: Offices withhold counts under about ten. Where all others are far larger, a mark means something else.
_USUAL_LIMIT, _SMALL = 10, 50


def with_small_counts(table: Table, column: int, records: Records) -> Table:
    """The table with a stand-in for each withheld count: half the limit under which it must lie."""
    index, texts = table.distinct(column)
    limits = {
        k: re.fullmatch(r"(?:<|≤|<=) ?(\d\d?)", text)
        for k, text in enumerate(texts)
        if not text[:1].isdecimal()
    }
    limits = {
        k: one for k, one in limits.items() if one or texts[k].casefold() in words()["withheld"]
    }
    if not limits:
        return table
    least = min((int(text) for text in texts if text.isdecimal() and int(text)), default=np.inf)
    given, hidden = records.options.take("withheld"), np.isin(index, list(limits))
    advice = how_to_say(records.origin, "withheld=COUNT")
    if not (given or all(limits.values()) or least < _SMALL):
        table.require(
            ~hidden, column, f"is not a number. If it stands for a small count, {advice}."
        )
    for k, limit in limits.items():
        # The exponent keeps a half from being taken for a decimal mark's evidence.
        texts[k] = (
            f"{10 * float(given or (int(limit[1]) if limit else min(least, _USUAL_LIMIT)) / 2):.0f}e-1"
        )
    cells = table.cells.copy()
    cells[:, column] = np.array(texts, object)[index]
    taken = " or ".join(sorted({f"{float(texts[k]):g}" for k in limits}))
    records.note(
        f"{hidden.sum():,} withheld counts, the first in row {table.rows[hidden][0]}, are each taken as {taken}. "
        f"To see how much that matters, {advice}.",
        About.FILLED_IN if given else About.AMBIGUOUS_INPUT,
    )
    return replace(table, cells=cells)
