"""Notes: what had to be assumed, as text for people and with a kind for programs."""

import json
from collections.abc import Iterable, Mapping
from enum import StrEnum, auto
from typing import Any, Self


class About(StrEnum):
    """What a note is about. The names are stored in results, so they stay as they are."""

    # The sources
    AMBIGUOUS_INPUT = auto()
    UNUSED_INPUT = auto()
    IMPLAUSIBLE = auto()
    TOTAL_DIFFERS = auto()
    CHANGED_INPUT = auto()
    DIFFERENT_DATES = auto()
    SHARED_NAME = auto()
    READING = auto()
    FILLED_IN = auto()
    CONTRADICTION = auto()
    BREAK = auto()
    # Stand-ins for what the data lacks
    NO_MIGRATION = auto()
    AGE_PATTERN = auto()
    SEX_RATIO = auto()
    HELD_CONSTANT = auto()
    INDIRECT_ESTIMATE = auto()
    FEW_EVENTS = auto()
    BORROWED_PARAMETERS = auto()
    BORROWED_HEADSHIP = auto()
    BORROWED_URBAN_SHARE = auto()
    OUTSIDE_HOUSEHOLDS = auto()
    # The projection
    JUMP_OFF = auto()
    OWN_ASSUMPTION = auto()
    NET_ZERO = auto()
    VARIANT = auto()
    DEMOGRAPHIC_STOCHASTICITY = auto()
    NOBODY_LEFT = auto()
    NOT_CONVERGED = auto()
    PAIRING = auto()
    REGIONS = auto()
    MISSING_MEMBERS = auto()
    POOLING = auto()
    # The results
    INTERPOLATED = auto()
    PLANNING = auto()
    TARGET_MISSED = auto()
    NO_INTERVAL = auto()
    LEFT_OUT = auto()
    EARLIER_FILES = auto()
    #: Also any note of a file that was stored before notes had kinds.
    OTHER = auto()

    @property
    def must_act(self) -> bool:
        """Whether the user should check or change something before relying on the result."""
        return self in _MUST_ACT

    @property
    def is_routine(self) -> bool:
        """Whether it names a standard method or assumption, which belongs in a run's record alone."""
        return not (self.must_act or self in _CHANGES_MEANING)


_MUST_ACT = {
    About.AMBIGUOUS_INPUT,
    About.UNUSED_INPUT,
    About.IMPLAUSIBLE,
    About.TOTAL_DIFFERS,
    About.CHANGED_INPUT,
    About.CONTRADICTION,
    About.BREAK,
    About.SHARED_NAME,
    About.NO_MIGRATION,
    About.NOBODY_LEFT,
    About.NOT_CONVERGED,
    About.TARGET_MISSED,
}
#: Nothing need be done, but the result is not quite what was asked for.
_CHANGES_MEANING = {
    About.NET_ZERO,
    About.MISSING_MEMBERS,
    About.LEFT_OUT,
    About.OUTSIDE_HOUSEHOLDS,
    About.REGIONS,
    About.NO_INTERVAL,
    About.EARLIER_FILES,
    About.OTHER,
}


class Note(str):
    """A sentence on something that was assumed. It is text, and so passes through warnings.

    Args:
        text: The whole sentence.
        kind: What it is about. `kind.must_act` says whether the user should do something.
        place: The name of the place or file that it concerns, if any.
        values: The figures and names in it.

    Examples:
        >>> import popfutures as pf
        >>> note = pf.Note("Oslo: 1.05 is assumed.", "sex_ratio", "Oslo", ratio=1.05)
        >>> note.kind.must_act, note.values
        (False, {'ratio': 1.05})
    """

    kind: About
    place: str
    values: dict[str, Any]

    def __new__(cls, text: str, kind: str = About.OTHER, place: str = "", **values: Any) -> Self:
        note = super().__new__(cls, " ".join(text.splitlines()))  # each is stored as one line
        note.kind, note.place = About(kind), " ".join(str(place).splitlines())
        note.values = {k: v.item() if hasattr(v, "item") else v for k, v in values.items()}
        return note

    @property
    def remark(self) -> str:
        """What follows the place, in a note that opens with its place and a colon; else nothing."""
        opening = f"{self.place}: "
        return self[len(opening) :] if self.place and self.startswith(opening) else ""


def as_note(text: str) -> Note:
    """A note as it is, or plain text as a note of no particular kind."""
    return text if isinstance(text, Note) else Note(text)


def recorded(notes: Iterable[str], key: str = "assumptions") -> dict[str, str]:
    """The attributes that hold these notes, once each: lines of text under `key`, and JSON beside it."""
    once = [as_note(note) for note in dict.fromkeys(notes) if note]
    typed = [{"text": note, **vars(note)} for note in once]
    return {key: "\n".join(once), f"{key}_json": json.dumps(typed, ensure_ascii=False)}


def notes_in(attrs: Mapping[Any, Any], key: str = "assumptions") -> list[Note]:
    """The notes that were `recorded` in these attributes. A line without its JSON has no kind."""
    try:
        typed = {
            one["text"]: Note(one["text"], one["kind"], one["place"], **one["values"])
            for one in json.loads(attrs.get(f"{key}_json", "[]"))
        }
    except (ValueError, KeyError, TypeError):  # edited, or of a kind that a later release added
        typed = {}
    return [typed.get(line) or Note(line) for line in str(attrs.get(key, "")).splitlines()]


def with_notes(
    attrs: Mapping[Any, Any], more: Iterable[str], key: str = "assumptions"
) -> dict[str, str]:
    """As `recorded`, for the notes in these attributes and some `more`."""
    return recorded([*notes_in(attrs, key), *more], key)


def notes_of(result: Any) -> list[Note]:
    """What was assumed in reading the data and in projecting it.

    Args:
        result: A dataset from `load`, trajectories, a projection or its households.

    Returns:
        The notes, each with its `kind`, `place` and `values`.

    Examples:
        >>> import popfutures as pf
        >>> paths = pf.simulate(pf.load(), "Peru", 10, shift={"tfr": -0.2})
        >>> [note for note in pf.notes_of(paths) if note.kind == "own_assumption"]
        ['The median of tfr is shifted by -0.2, from the end of 2021 on.']
    """
    from popfutures.support.arguments import wrong_argument

    if not hasattr(result, "attrs"):
        raise wrong_argument("a dataset or one result", result)
    keys = ("notes", "data_notes", "assumptions")
    return [note for key in keys for note in notes_in(result.attrs, key)]
