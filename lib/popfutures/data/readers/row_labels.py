"""The columns of a table that say what its rows are: known by their headings, or else by their labels."""

import itertools
import re

import numpy as np
import pandas as pd

from popfutures.data.locations import code_for_name, country_name, un_countries
from popfutures.data.readers import labels
from popfutures.data.readers.columns import FURTHER, Columns
from popfutures.data.readers.dimensions import Plain, ages_in, sexes_in, years_in
from popfutures.data.readers.headings import LABELS
from popfutures.data.readers.phrases import OTHER, Facets, in_title, is_of_population, unit_in
from popfutures.data.readers.table import CODE_MARK, key
from popfutures.data.readers.vocabulary import SEXES, means, own_names, said_in, split_code
from popfutures.support.errors import InputError
from popfutures.support.notes import About

#: What a subgroup's column calls everybody.
ALL = ("total", "all", "allraces", "allpersons")
#: In place of a group of countries that has only a number.
NO_COUNTRY = "(a group of countries)"
_NO_PLACES = {*ALL, "urban", "rural", "semiurban", "periurban", ""}
_STRICT = {"age": labels.age_or_unknown, "sex": labels.sex_or_unknown}
_MULTIPLIERS = {"": "", "0": "persons", "3": "thousands", "6": "millions"}
_ENDS = ("start|from|min|low|begin|first", "end|to$|max|up|high|last$")


def everybody(label: str) -> Facets | None:
    """Of a subgroup's rows, only the total is used."""
    return {} if key(label) in ALL else None


def _same(facet: str, label: str, plain: str) -> bool:
    """Whether a label already reads as its plain form does."""
    try:
        return label.rstrip("*†‡ ") == plain or _STRICT[facet](label) == _STRICT[facet](plain)
    except (InputError, KeyError):
        return False


def _names_places(rows: Columns, column: int) -> bool:
    return not {key(one) for one in rows.texts(column)} <= _NO_PLACES


def _is_town_and_country(texts: list[str]) -> bool:
    has_total = len(texts) < 5 and any(means(one, "total") for one in texts)
    return has_total and any(said_in(one, "part") for one in texts)


def by_headings(rows: Columns) -> None:
    keys = [re.sub("(?<=.)(labels|codes)$", "", one) for one in rows.table.header.keys]
    for facet, patterns in LABELS.items():
        columns = [k for one in patterns for k in rows.free() if re.fullmatch(one, keys[k])]
        if facet == "place" and (naming := [k for k in columns if _names_places(rows, k)]):
            # An area may be just urban or rural, and the towns alone are not the whole place.
            for k in columns[: columns.index(naming[0])]:
                rows.repeats |= {k} if len(rows.texts(k)) == 1 else set()
                if any(rows.texts(k)) and not any(key(one) in ALL for one in rows.texts(k)):
                    rows.write(
                        naming[0], rows.table.cells[:, naming[0]] + ", " + rows.table.cells[:, k]
                    )
                    rows.repeats.add(k)
            columns = naming
        elif facet == "place":
            columns = [k for k in columns if not all(key(one) in ALL for one in rows.texts(k))]
        if columns and facet not in rows.found:
            alike = [k for k in columns if keys[k] == keys[columns[0]]]  # blocks repeat their ages
            if not all(rows.are_twins(k, alike[0]) for k in alike):
                twice = f"two columns are called {keys[alike[0]]!r}, and differ"
                raise InputError(f"{rows.records.origin}: {twice}.")
            rows.found[facet] = min(alike, key=rows.is_coded)
            rows.repeats |= set(alike) - {rows.found[facet]}


def join_ends_of_ages(rows: Columns) -> None:
    """Ages in two columns become one label. An end that is the next group's start is not in its own."""
    keys, cells = rows.table.header.keys, rows.table.cells
    first, last = (
        next((k for k in rows.free() if re.match(f"age.*?({one})|({one})age", keys[k])), None)
        for one in _ENDS
    )
    first = rows.found.get("age", first)
    if (
        first is None
        or last is None
        or not all(one.isdecimal() for one in rows.texts(first) if one)
    ):
        return
    is_excluded = len({*rows.texts(last)} & {*rows.texts(first)}) > 2
    is_excluded &= not ((cells[:, first] == cells[:, last]) & (cells[:, first] != "")).any()
    rows.rewrite(last, {one: "inf" for one in rows.texts(last) if not one.isdecimal()})
    joined = "[" + cells[:, first] + "," + cells[:, last] + "])"[is_excluded]
    rows.write(first, np.where(cells[:, first] == "", "", joined))
    rows.found["age"] = first
    rows.repeats.add(last)


def _plain(rows: Columns, facet: str, column: int) -> Plain:
    texts, is_headed = rows.texts(column), rows.hint(column) == facet
    is_headed |= rows.found.get(facet) == column
    if len(texts) > 2000:
        return {}
    if not (is_headed or rows.has_words(column)) and len(texts) > 1:
        # A year of birth repeats the age, and a number beside a name is its code.
        others = {*rows.found.values(), *filter(rows.has_words, rows.free())}
        if any(rows.are_twins(column, other) for other in others):
            return {}
    if facet == "year":
        if is_headed and len(rows.table) > 10 * len(texts):  # a slip is refused later, with its row
            usual = np.bincount(rows.distinct(column)[0]) > 1
            texts = list(itertools.compress(texts, usual))
        return years_in(texts, is_of_population(rows.table.header))
    return (ages_in if facet == "age" else sexes_in)(texts, is_headed)


def by_labels(rows: Columns, facet: str, among: list[int]) -> None:
    """Understand the labels of a facet's column, or of the one beside its codes; or else seek one `among` these."""
    fitting = (facet, "", "code", *["variant"] * (facet == "year"))  # such as the census year

    def suits(k: int) -> bool:
        return rows.hint(k) in fitting or (facet != "year" and rows.has_words(k))

    def rank(k: int) -> tuple[bool, int, bool]:
        """First those headed so, and of ages the finest; then words before numbers."""
        groups = len(rows.texts(k)) if facet == rows.hint(k) == "age" else 0
        return rows.hint(k) != facet, -groups, not rows.has_words(k)

    candidates = sorted((k for k in among if k in rows.free() and suits(k)), key=rank)
    if (given := rows.found.get(facet)) is not None:
        beside = (k for k in rows.free() if k == given + 1 and rows.hint(k) == facet)
        candidates = [given, *(k for k in beside if rows.has_words(k) and rows.are_twins(k, given))]
        rows.repeats |= set(candidates[1:])
    for column in candidates:
        if plain := _plain(rows, facet, column):
            changed = {label: one for label, one in plain.items() if not _same(facet, label, one)}
            rows.records.by_labels |= bool(changed) or column != given
            rows.found[facet] = column
            rows.repeats |= set(candidates[:1] * (given is not None))
            return rows.rewrite(column, changed)
    if facet == "sex" and given is not None and 1 < len(texts := rows.texts(given)) < 4:
        known = sum(_same(facet, one, sex) for one in texts for sex in SEXES)
        if known <= ("V" in texts):  # codes or unknown words, which the figures may explain
            rows.found[FURTHER + rows.headings[given]] = rows.found.pop(facet)


def find_place(rows: Columns, may_move: bool) -> None:
    """The finest column that is headed like places, if it `may_move`; and two of one name, kept apart."""
    hinted = [k for k in rows.free() if rows.hint(k) == "place" and _names_places(rows, k)]
    hinted = [k for k in hinted if rows.has_words(k) and not _is_town_and_country(rows.texts(k))]
    everyone = [k for k in (rows.found.get("place"), *hinted) if k is not None]
    if may_move and everyone:
        many = {k: len(rows.texts(k)) for k in everyone}  # of single places, the last is the finest
        rows.found["place"] = max(
            many, key=lambda k: (many[k], not rows.is_coded(k), k * (many[k] == 1))
        )
    for k in filter(rows.has_words, rows.free()) if may_move and everyone else ():
        if rows.lies_within(k, rows.found["place"]) and rows.is_needed(k):  # whatever its heading
            everyone.append(k)
            rows.found["place"], rows.records.by_labels = k, True
    place, cells = rows.found.get("place"), rows.table.cells
    for other in sorted(everyone, key=lambda k: -len(rows.texts(k))) if may_move else ():
        if place is not None and (is_blank := cells[:, place] == "").any():  # a larger place's rows
            rows.write(place, cells[is_blank, other], is_blank)
    when = [rows.found[facet] for facet in ("year", "code") if facet in rows.found]
    for other in everyone:
        if place is not None and rows.count(place, other, *when) > rows.count(place, *when):
            shared = pd.Series(cells[:, other]).groupby(cells[:, place]).transform("nunique") > 1
            rows.write(place, (cells[:, place] + ", " + cells[:, other])[shared], shared)
            rows.repeats.add(other)
            apart = f"places of one name are told apart by their {rows.headings[other]!r}."
            rows.records.note(apart, About.READING)


def name_places(rows: Columns) -> None:
    """Take codes from beside the names or from within them, and know countries by their codes."""
    if (place := rows.found.get("place", rows.found.get("code"))) is None:
        return
    beside = place + 1
    is_free = "place" not in rows.found and beside in rows.free() and not rows.hint(beside)
    if is_free and rows.are_twins(place, beside) and not rows.is_coded(beside):
        place = rows.found["place"] = beside
    for k in (k for k in rows.free() if abs(k - place) == 1 and rows.hint(k) in ("code", "place")):
        if rows.is_coded(k) and rows.count(place, k) == len(rows.texts(k)):
            rows.found.setdefault("code", k)
    texts, code = rows.texts(place), rows.found.get("code", place)
    known = un_countries()
    by_code = dict(zip(known.iso3, known["name"], strict=True))
    if "countr" in key(rows.headings[code]):
        by_code |= dict(zip(known.index.astype(str), known["name"], strict=True))
    countries = {name: by_code.get(one) for name, one in rows.table.cells[:, [place, code]]}
    agree = [one and (code == place or one == country_name(k)) for k, one in countries.items()]
    if sum(map(bool, agree)) > 0.6 * len(agree):
        rows.repeats.add(rows.found.pop("code", place))
        rows.found["place"] = place
        plain = {k: one or (NO_COUNTRY if k.isdecimal() else k) for k, one in countries.items()}
        return rows.rewrite(place, plain)
    plain = {one: country_name(own_names()[one]) for one in texts if one in own_names()}
    taken = {*map(code_for_name, plain.values())}  # a state may have its country's name
    plain = {
        one: f"in {one}{CODE_MARK}{one}" for one in texts if code_for_name(one) in taken
    } | plain
    coded = {one: CODE_MARK.join(split_code(one)) for one in texts if split_code(one)[0]}
    is_rule = "code" not in rows.found and len(coded) >= 0.8 * len(texts) - 1
    rows.rewrite(place, plain | (coded if is_rule else {}))


def find_unit_and_indicator(rows: Columns) -> None:
    found = rows.found
    subjects = rows.texts(found["indicator"]) if "indicator" in found else []
    if (
        rows.records.options.holds
        and len(subjects) == 1
        and "indicator" not in in_title(subjects[0])
    ):
        rows.repeats.add(found.pop("indicator"))  # a code, which the option explains
    if "unit" in found and len(texts := rows.texts(found["unit"])) > 1:
        rows.rewrite(
            found["unit"], {one: "%" for one in texts if "%" in one or said_in(one, "percent")}
        )
    for k in (k for k in rows.free() if len(rows.texts(k)) < 5):
        if key(rows.headings[k]) in ("unitmult", "multiplier"):
            powers = {one: one.removesuffix(".0") for one in rows.texts(k)}
            rows.rewrite(k, {one: _MULTIPLIERS.get(n, one) for one, n in powers.items()})
        if any(key(one) == key(unit_in(one)) != "" for one in rows.texts(k)):
            if "unit" in found:  # which says of what, such as persons or per cent
                rows.write(k, "%", rows.table.cells[:, found["unit"]] == "%")
                rows.repeats.add(found["unit"])
            found["unit"] = k
    for k in (k for k in rows.free() if "indicator" not in found and 1 < len(rows.texts(k)) < 30):
        used = [in_title(one).get("indicator", OTHER) for one in rows.texts(k)]
        used = [name for name in used if name != OTHER]
        is_other = rows.hint(k) or said_in(" ".join(rows.texts(k)), "variant")
        if used and len(set(used)) == len(used) and not is_other and rows.is_needed(k):
            found["indicator"], rows.records.by_labels = k, True
    if "indicator" in found and any(map(unit_in, rows.texts(found["indicator"]))):
        found.pop("unit", None)


def _take_one(rows: Columns, column: int) -> bool:
    """Whether the column has a total, or the group that `only` names. If so, it now calls that `total`."""
    texts, options = rows.texts(column), rows.records.options
    for only in map(key, filter(None, options.only.split("|"))):
        chosen = [one for one in texts if key(one) == only] or [t for t in texts if only in key(t)]
        if len(chosen) == 1:
            options.use_only(only)
            rows.rewrite(
                column, {one: "" for one in texts if key(one) in ALL} | {chosen[0]: "total"}
            )
            return True
    if len(texts) == 2 and "" in texts and (rows.table.cells[:, column] == "").mean() > 0.5:
        marks = {one: "rows of totals" for one in texts if means(one, "total")}
        rows.rewrite(column, marks and marks | {"": "total"})  # it only marks those rows
    if len(texts := rows.texts(column)) > 1 and any(key(one) in ALL for one in texts):
        return True
    for test, meaning in ((means, "total"), (said_in, "total"), (said_in, "medium")):
        if len(chosen := [one for one in texts if test(one, meaning)]) == 1 and rows.is_needed(
            column
        ):
            rows.rewrite(column, {chosen[0]: "total"})
            return True
    return False


def find_further(
    rows: Columns, numbers: list[int], may_be_place: bool, has_sex: bool = True
) -> None:
    """Columns of words, or else of these `numbers`, that divide the rows further."""
    words = [*filter(rows.has_words, rows.free())]
    words.sort(key=lambda k: (rows.is_coded(k) or "" in rows.texts(k), -len(rows.texts(k))))
    for k in words + [
        k for k in numbers if k in rows.free() and 2 * len(rows.texts(k)) <= len(rows.table)
    ]:
        if k not in rows.free():  # it has become the places' code
            continue
        texts, hint = rows.texts(k), rows.hint(k)
        is_part = hint in ("part", "variant", "sex") or any(
            said_in(one, "part", "variant") for one in texts[:8]
        )
        could_be_sex = not has_sex and len(texts) < 4 and hint != "place"
        is_place = may_be_place and not (
            is_part or could_be_sex or {"place", "code"} & {*rows.found}
        )
        repeats = rows.are_twins if k in words else rows.follows_from
        if len(texts) > 1 and any(repeats(k, other) for other in rows.found.values()):
            rows.repeats.add(k)
        elif is_place and rows.is_needed(k):
            rows.found["place"], rows.records.by_labels = k, True
            name_places(rows)
            if hint != "place":
                rows.records.note(
                    f"{rows.headings[k]!r} is taken to name places.", About.AMBIGUOUS_INPUT
                )
        elif hint == "sex" and not (has_sex or rows.records.options.only) and rows.is_needed(k):
            rows.found[FURTHER + rows.headings[k]] = k  # its total alone would lose the sexes
        elif (k in words or rows.is_needed(k)) and _take_one(rows, k):
            rows.found[f"subgroup {k}"] = k
        elif rows.is_needed(k):
            rows.found[FURTHER + rows.headings[k]] = k
