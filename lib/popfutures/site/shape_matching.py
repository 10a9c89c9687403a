"""Which place each of the user's shapes belongs to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from popfutures.data.locations import fold
from popfutures.site.shapes import Feature
from popfutures.support.errors import InputError, assume, require_choice
from popfutures.support.notes import About
from popfutures.support.words import listed

#: By code, a place's name and then whatever else it goes by.
Names = Mapping[int, Sequence[str]]


def _key(label: str) -> str:
    """Spreadsheets drop the zeros with which a code begins."""
    return str(int(label)) if label.isdecimal() and len(label) < 20 else fold(label) or label


def _places_by_label(names: Names) -> dict[str, int]:
    """Labels as they are written, and without their case and accents. One that two places share fits neither."""
    owners = defaultdict(set)
    for code, labels in names.items():
        for label in filter(None, (*labels, str(code))):
            owners[f"={label}"].add(code)
            owners[_key(label)].add(code)
    return {label: codes.pop() for label, codes in owners.items() if len(codes) == 1}


def _best(matches: Mapping[str, list[int | None]], numeric: set[str], file: str) -> str:
    """The property that finds most places. A running number can look like codes, so names come first."""

    def worth(key: str) -> float:
        return len(set(matches[key]) - {None}) * (0.5 if key in numeric else 1)

    def disagree(first: str, second: str) -> bool:
        return any(a and b and a != b for a, b in zip(matches[first], matches[second], strict=True))

    best = max(matches, key=worth)
    # Where the codes agree with the names, they also find the places whose names are spelt otherwise.
    for key in sorted(numeric, key=worth):
        both = any(a and b for a, b in zip(matches[best], matches[key], strict=True))
        if both and not disagree(best, key) and 2 * worth(key) > worth(best):
            return key
    for key in (key for key in matches if worth(key) == worth(best) and disagree(key, best)):
        raise InputError(
            f"{file}: both {best!r} and {key!r} name your places, and they disagree; choose one with "
            "--shape-key."
        )
    return best


def match_shapes(
    features: Sequence[Feature], names: Names, file: str, key: str | None = None
) -> list[int | str]:
    """For each shape the code of its place, or else its own label. Those that match none are warned of."""
    known, keys = _places_by_label(names), dict.fromkeys(k for f in features for k in f.properties)
    if not keys:
        raise InputError(f"{file}: its shapes have no properties, so they name no place.")
    labels = {name: [one.properties.get(name, "") for one in features] for name in keys}
    matches = {
        name: [known.get(f"={label}", known.get(_key(label))) for label in own]
        for name, own in labels.items()
    }
    if key is None:
        numeric = {name for name in keys if all(one.isdecimal() for one in labels[name] if one)}
        key = _best(matches, numeric, file)
    require_choice("property of the shapes", key, keys)
    if not any(matches[key]):
        first = listed([f"{name} = {own[0]!r}" for name, own in labels.items()], 5)
        raise InputError(
            f"{file}: no shape has the name or code of a place, such as "
            f"{next(iter(names.values()))[0]!r}. Its first shape has {first}."
        )
    named = next((name for name in keys if "name" in name.casefold()), key)
    called = zip(labels[key], labels[named], strict=True)
    own = [f"{b} ({a})" if a.isdecimal() and b not in ("", a) else a or b for a, b in called]
    found = [code or own[k] or f"shape {k + 1}" for k, code in enumerate(matches[key])]
    if strays := list(dict.fromkeys(one for one in found if isinstance(one, str))):
        text = f"{file}: by the property {key!r}, no place matches {listed(strays, 12)}."
        assume(text, About.UNUSED_INPUT, file, shapes=strays)
    return found
