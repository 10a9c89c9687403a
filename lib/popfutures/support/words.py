"""Words for messages."""

from collections.abc import Sequence


def listed(names: Sequence[str], most: int = 3) -> str:
    """The first few names, and how many more there are.

    >>> listed(["Guam"]), listed(["Guam", "Nauru", "Palau"]), listed(list("ABCDE"))
    ('Guam', 'Guam, Nauru and Palau', 'A, B, C and 2 more')
    """
    shown = list(names) if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), "".join(shown[-1:]))))
