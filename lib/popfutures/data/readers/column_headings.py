"""What the rows of headings say of each column of figures, in any language."""

import re

from popfutures.data.readers.columns import ACROSS, FURTHER
from popfutures.data.readers.dimensions import ages_in, sexes_in, with_plain_dates, years_in
from popfutures.data.readers.headings import label_of
from popfutures.data.readers.phrases import (
    OTHER,
    SUBJECTS,
    Facets,
    dated_year,
    describe,
    is_of_population,
    spaced,
)
from popfutures.data.readers.records import Records
from popfutures.data.readers.row_labels import ALL
from popfutures.data.readers.table import Header, Table, key
from popfutures.data.readers.vocabulary import SEXES, means, replaced, said_in
from popfutures.support.errors import InputError

_SHORT = {"m": "mx", "q": "qx", "l": "lx", "e": "ex", "a": "ax"}


def _in_any_language(
    said: dict[str, Facets], sides: set[str], letters: bool, header: Header
) -> dict[str, Facets]:
    """What one row's headings say beyond English. A foreign word counts only as the whole row bears it out."""
    ages, found = "age" not in sides, dict(said)
    if sexes := sexes_in(list(said)):
        return found | {cell: {"sex": sex} for cell, sex in sexes.items() if sex != "na"}
    has_sexes = set(SEXES) <= {sex for cell in said for sex in said_in(spaced(cell), *SEXES)}
    for cell in (cell for cell, one in said.items() if "place" in one):
        text = spaced(cell) if has_sexes and not said_in(cell, *SEXES) else cell
        english = replaced(with_plain_dates(text), *SUBJECTS, *(*SEXES, "total") * has_sexes)
        other = describe(replaced(english, "value", by_name=False), ages=ages, letters=letters)
        if other.get("place") == "total" and {"place", "code"} & sides:  # as in "total male"
            del other["place"]
        if other.keys() - {"place"} != said[cell].keys() - {"place"} or "place" not in other:
            found[cell] = other
    left = {cell: one["place"] for cell, one in found.items() if "place" in one}
    known = [one["age"] for one in found.values() if "age" in one]
    groups = ages_in([*dict.fromkeys([*known, *left.values()])]) if ages else {}
    may_be_years = not groups and len(left) == len(said) and "year" not in sides
    if may_be_years and (years := years_in(left, is_of_population(header))):
        return {cell: dated_year(year) for cell, year in years.items()}
    for cell, words in left.items():
        if words in groups:
            rest = {facet: text for facet, text in found[cell].items() if facet != "place"}
            found[cell] = rest | {"age": groups[words]}
    return found


def _of_a_row(
    cells: list[str], sides: set[str], records: Records, letters: bool, header: Header
) -> dict[str, Facets]:
    said = {cell: describe(cell, ages="age" not in sides, letters=letters) for cell in cells}
    if any("place" in one for one in said.values()):
        plain, said = said, _in_any_language(said, sides, letters, header)
        records.by_labels |= plain != said
    if len(said) == 1:  # it tells no columns apart, and may only name a dimension or a variant
        is_spare = {"place", "code"} & sides or said_in(cells[0], "age", "sex", "year")
        if means(cells[0], "medium"):
            said[cells[0]] = {}
        elif is_spare and records.by_labels:
            said[cells[0]].pop("place", "")
    return said


def headings(
    table: Table, columns: list[int], sides: set[str], records: Records, letters: bool = True
) -> dict[int, Facets]:
    """What all the rows of headings say of each column. The `sides` label the rows."""
    found = {column: Facets() for column in columns}
    for row in table.header.above:
        facet = label_of(row[0]) if key(row[0]) != table.header.keys[0] else ""
        cells = {column: row[max(column, bool(facet))] for column in columns}
        told = {(one.get("sex"), one["age"]) for one in found.values() if "age" in one}
        if len(told) == len(columns) > 9 and "year" in sides and row[0] and not facet:
            continue  # it only describes the series, which the rows above have told apart
        distinct = [*filter(None, dict.fromkeys(cells.values()))]
        said = _of_a_row(distinct, sides, records, letters, table.header)
        for column, cell in (item for item in cells.items() if item[1]):
            own, new = found[column], dict(said[cell])
            if facet in ("place", "sex", "indicator"):  # without marks of footnotes
                new = {facet: re.sub(r"( \d+)+$| \(map\)", "", cell)}
            elif facet == "code":
                new = {"code": cell}
            elif key(cell) in _SHORT and "f" not in table.header.keys and not records.by_labels:
                new = {"indicator": _SHORT[key(cell)]}
            elif "place" in new and "place" in own:
                new["place"] = f"{own['place']} {new['place']}"
            elif key(new.get("sex", "")) in ALL and "sex" in own:  # the total of something else
                del new["sex"]
            own |= new
    for one in found.values():
        if re.search(r"(?<!\w)\d{3,} \d{3,} \d{3,}", one.get("place", "")):
            raise InputError(
                f"{table.header.origin}: figures stand among the headings, and would name a place "
                f"{one['place']!r}. Remove those rows, or move them below the headings."
            )
    return {k: {"place": one["code"]} | one if "code" in one else one for k, one in found.items()}


def _keep_letters_in_names(values: dict[int, Facets], whole: dict[int, Facets]) -> None:
    """The W of `W Sussex` or `W-01` is no sex, unless the columns beside it show that it is."""
    named = {k: one for k, one in values.items() if "place" in one}
    sexes = {key(one.get("sex", "")) for one in named.values()}
    for column, one in list(named.items()):
        if whole[column].get("place") == one["place"]:
            continue
        beside = {key(o.get("sex", "")) for o in named.values() if o["place"] == one["place"]}
        all_of_one_sex = len(sexes) == 1 and not key(one["place"]).isdecimal()
        if "sex" in whole[column] or not (len(beside - {""}) > 1 or all_of_one_sex):
            values[column] = whole[column]


def of_figures(
    table: Table, columns: list[int], sides: set[str], records: Records
) -> dict[int, Facets]:
    """What each column of figures holds."""
    if not columns:
        return {}
    values = headings(table, columns, sides, records)
    _keep_letters_in_names(values, headings(table, columns, sides, records, letters=False))
    is_mute = records.by_labels or not re.search(r"[^\W\d_]{3}", table.header.labels[columns[0]])
    if len(columns) == 1 and (records.options.columns or len(sides) > 2) and is_mute:
        values[columns[0]].pop("place", "")
    # Leftover words are places only if every column has them. Otherwise they name other figures.
    used = [one for one in values.values() if one.get("indicator") != OTHER]
    totals = [one for one in used if "place" not in one and key(one.get("sex", "")) in ALL]
    left = [one["place"] for one in used if "place" in one]
    if not {"place", "code"} & sides and len(left) == len(used) - len(totals) > 0:
        for one in totals:
            one["place"] = "Total"
            one.pop("sex")
        used = []
    for one in used:
        if "place" in one and len(left) == len(used) and len({*left}) > 1 and records.by_labels:
            one[FURTHER + ACROSS] = one.pop("place")
        elif "place" in one:
            one["indicator"] = OTHER
        elif "sex" in sides and key(one.get("sex", "")) in ALL:
            del one["sex"]
    other = {"indicator": OTHER}
    return {k: other if other.items() <= one.items() else one for k, one in values.items()}
