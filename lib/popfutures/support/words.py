"""Words for messages."""

import re
from collections.abc import Iterable, Sequence


def listed(names: Sequence[str], most: int = 3) -> str:
    """The first few names, and how many more there are.

    >>> listed(["Guam"]), listed(["Guam", "Nauru", "Palau"]), listed(list("ABCDE"))
    ('Guam', 'Guam, Nauru and Palau', 'A, B, C and 2 more')
    """
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), "".join(shown[-1:]))))


def once_each(notes: Iterable[str], whole: bool = False) -> list[str]:
    """Notes of the form "place: remark", with a remark that repeats given once.

    Remarks that differ only in their figures are joined too, and only a few places are named, unless
    the `whole` record is wanted.

    >>> once_each(["A: no deaths.", "B: no deaths.", "Read it all.", "C: no deaths."])
    ['A, B and C: no deaths.', 'Read it all.']
    >>> once_each(["A: 1 left out.", "B: 20 left out.", "C: 3 left out."])
    ['A: 1 left out. Likewise, with other figures: B and C.']
    """
    alike: dict[str, list[tuple[str, str]]] = {}
    for note in dict.fromkeys(notes):
        place, _, remark = note.partition(": ")
        kind = remark if whole else re.sub(r"-?\d[\d,.]*", "#", remark)
        alike.setdefault(kind or note, []).append((place, remark))
    merged = []
    for group in alike.values():
        places, remarks = zip(*group, strict=True)
        if len(set(places)) < max(len(places), 3):
            merged += [": ".join(filter(None, note)) for note in group]
        elif len(set(remarks)) == 1:
            merged.append(f"{listed(places, len(places) if whole else 3)}: {remarks[0]}")
        else:
            merged.append(
                f"{places[0]}: {remarks[0]} Likewise, with other figures: {listed(places[1:])}."
            )
    return merged
