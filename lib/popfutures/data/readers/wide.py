"""The general reader: any table of figures by place, time, sex, age and a few further dimensions."""

import re

import numpy as np

from popfutures.data.readers import row_labels
from popfutures.data.readers.column_headings import headings, of_figures
from popfutures.data.readers.columns import Columns
from popfutures.data.readers.dimensions import sexes_in, with_plain_dates, years_in
from popfutures.data.readers.figures import COUNTS
from popfutures.data.readers.headings import SECTION, label_of, restacked
from popfutures.data.readers.layouts import Layout, Plan, from_first_year, note_unused
from popfutures.data.readers.numbers import is_number
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.phrases import (
    OTHER,
    SUBJECTS,
    Facets,
    dated_year,
    describe,
    in_name,
    in_title,
    indicator_in,
    is_age,
    unit_in,
)
from popfutures.data.readers.publishers.eurostat import in_dataset_code
from popfutures.data.readers.records import Records
from popfutures.data.readers.row_labels import NO_COUNTRY, everybody
from popfutures.data.readers.table import CODE_MARK, Table, key
from popfutures.data.readers.vocabulary import means, replaced, said_in
from popfutures.support.errors import InputError
from popfutures.support.notes import About
from popfutures.support.words import listed

_YEAR = re.compile(r"[a-z]{0,12}(1[89]|2[01])\d\d(\d\d|\d{4})?")
_AGES_ACROSS = ({"20", "25", "30"}, {"2024", "2529", "3034"})
_SEXES = {"female", "male", "females", "males", "women", "men", "f", "m"}
#: Columns that only describe rows, in the files of the UN, bayesPop and Statistics Canada.
_SILENT = re.compile(
    r"|index|sortorder|notes?|\w*id|\w*code|midperiod|agegrp(span)?|ageintervaln|type|loctypename|"
    r"lastobserved|vector|coordinate|status|symbol|terminated|decimals|openinterval|n|width"
)


def recognise(keys: list[str]) -> bool:
    """Loosely: a title can pass too, so the row must also stand above figures."""
    found, names = (
        {label_of(one) for one in keys},
        {re.sub(r"^(age|x)|years$|to", "", k) for k in keys},
    )
    if "age" in found or any(ages <= names for ages in _AGES_ACROSS):
        return True
    across = any(_YEAR.fullmatch(one) for one in keys) or len(_SEXES & set(keys)) > 1
    if "year" in found:
        return (
            across
            or "indicator" in found
            or any(indicator_in(one) not in ("", OTHER) for one in keys)
        )
    return across and ("place" in found or (not keys[0] and len(_SEXES & set(keys)) > 1))


def _holds_figures(table: Table, column: int) -> bool:
    header, label = table.header, table.header.labels[column]
    repeats = re.fullmatch(r"n?[dtps]x", key(header.above[-1][column]))
    if label_of(label) or repeats or _SILENT.fullmatch(key(label)):
        return False
    cells = [one for one in dict.fromkeys(table.cells[:2000, column]) if key(one) not in ("", "na")]
    return any(map(is_number, cells)) or bool(not cells and header.above[-1][column])


def _find_years(rows: Columns) -> None:
    """A date can give the year, and a period says more than its middle year."""
    if (
        "year" not in rows.found
        and "date" in rows.found
        and years_in(rows.texts(rows.found["date"]))
    ):
        rows.found["year"] = rows.found.pop("date")
    for k in (k for k in rows.free() if rows.hint(k) == "year" and rows.records.by_labels):
        if "year" in rows.found and all(
            re.fullmatch(r"\d{4}\D\d{4}", one) for one in rows.texts(k)
        ):
            rows.repeats.add(rows.found["year"])
            rows.found["year"] = k


def _has_other_years(rows: Columns, column: int) -> bool:
    """Whether a column beside that of the years has those of birth, say, or of the source."""
    is_headed = "year" in rows.found and re.search(r"(?i)year|cohort", rows.headings[column])
    return bool(is_headed) and rows.has_years(column)


def _labels_among(numeric: list[int], rows: Columns) -> list[int]:
    """The columns of numbers that are no figures, although "Year at 30 June" could head such."""
    keys, free = rows.table.header.keys, [k for k in numeric if k in rows.free()]
    if "obsvalue" in keys:  # SDMX has no other column of figures
        return [k for k in free if keys[k] != "obsvalue"]
    return [k for k in free if rows.may_label(k)] if len(free) > 1 and len(rows.table) > 30 else []


def _label_columns(table: Table, records: Records) -> tuple[Columns, list[int]]:
    """The columns that label the rows, and those of figures."""
    rows = Columns(table, records, range(len(table.header.labels) - 1))
    named = rows.take_named()
    for k in rows.open[1:]:  # in SDMX each column has another for its labels, even if it needs none
        if re.fullmatch("[A-Z]+_[A-Z]+", rows.headings[k - 1]) and rows.texts(k) == [""]:
            rows.repeats.add(k)
    row_labels.by_headings(rows)
    row_labels.join_ends_of_ages(rows)

    numeric = [k for k in rows.open if _holds_figures(table, k) and not _has_other_years(rows, k)]
    copies = (k for k in numeric for one in rows.found.values() if rows.texts(k) == rows.texts(one))
    rows.repeats |= {k for k in copies if len(rows.texts(k)) > 1}
    coded = _labels_among(numeric, rows)
    records.by_labels |= bool(coded) and rows.count(*rows.found.values()) < len(table)

    def figures() -> dict[int, Facets]:
        free = [k for k in rows.free() if k in numeric]
        numbers = [k for k in free if not ((k in coded or rows.has_words(k)) and records.by_labels)]
        return headings(table, named or numbers or free, {*rows.found}, records)

    def unexplained() -> list[int]:
        """Numbers under a heading that says nothing may be labels, or codes; but not the last column."""
        return [k for k, one in [*figures().items()][:-1] if one.keys() <= {"place"} and not named]

    # Where the headings already tell all rows apart, nothing more is sought.
    is_open = records.by_labels or rows.count(*rows.found.values()) < len(table)
    for facet in ("age", "sex", "year"):
        said = {one[facet] for one in figures().values() if facet in one}
        if facet == "year" and not said:
            _find_years(rows)
        among = sorted({*rows.free()} - {*figures()} | {*unexplained()}) if is_open else []
        if facet == "year" and is_open:  # a year in every heading may date something else
            among = [k for k in rows.free() if k in among or k == 0 or rows.hint(k) == facet]
            among = [k for k in among if not said or len(rows.texts(k)) > 1]
        row_labels.by_labels(rows, facet, among if len(said) < 2 else [])
    is_open |= records.by_labels
    row_labels.find_place(rows, is_open and "place" not in records.options.named())
    row_labels.find_unit_and_indicator(rows)
    if records.by_labels:
        row_labels.name_places(rows)
    codes = [
        k
        for k in unexplained() + coded
        if records.by_labels and all(map(str.isdecimal, rows.texts(k)))
    ]
    is_across = sum("place" in one for one in figures().values()) > 1 + len(codes)
    is_across &= {} not in figures().values()  # a column that is called just "value"
    has_sex = "sex" in rows.found or len({one.get("sex") for one in figures().values()}) > 1
    row_labels.find_further(rows, codes, is_open and not is_across, has_sex)
    rows.repeats |= {k for k in codes if len(rows.texts(k)) == 1 and len(table) > 5}
    found = figures()
    across = {facet for one in found.values() for facet in one if len(found) > 1}
    records.columns = rows.as_option(across - {*rows.found}, [*found])
    return rows, [*found]


def _tell_survivors_from_years_lived(values: dict[int, Facets]) -> None:
    """In capitals or in small letters, lx and Lx look alike. The survivors come first."""
    seen: list[Facets] = []
    alike = [one for one in values.values() if one.get("indicator") in ("lx", "Lx")]
    if len({one["indicator"] for one in alike}) == 1:
        for one in alike:
            rest = one | {"indicator": ""}
            one["indicator"] = "Lx" if rest in seen else "lx"
            seen.append(rest)


def _keep_columns_apart(rows: Columns, values: dict[int, Facets]) -> None:
    """The rows' own years stand before any in the headings. Two columns must not mean the same."""
    if "year" in rows.found and len({one.get("year") for one in values.values()} - {None}) == 1:
        for one in values.values():
            one.pop("year", "")
    people = [k for k, one in values.items() if one.get("indicator") == "population"]
    dated = [k for k in people if "date" in values[k]]
    if len(people) > len(dated) == 1 and {"sex", "age", "year", "place"} <= {*rows.found}:
        names = listed([repr(rows.headings[k]) for k in people])
        advice = f"{rows.records.columns}|value:{rows.headings[dated[0]]}"
        raise InputError(
            f"{rows.records.origin}: {names} each give a population. To choose one, "
            f"{how_to_say(rows.records.origin, advice)}."
        )


def _about(table: Table, said: set[str], constant: list[str]) -> tuple[Facets, Facets]:
    """What the title, or else a `constant` column, or else the name adds; and of that, what is no more than a guess."""
    header = table.header
    named = in_name(header.origin)
    titled = dict(item for line in header.title.split("\n") for item in in_title(line).items())
    for facet, text in (item for one in constant for item in in_title(one).items()):
        if facet in ("indicator", "date", "variant") and text != OTHER:
            titled.setdefault(facet, text)
    if re.search(
        r"\b17-?10-?00(0[59]|57)", header.title + header.origin
    ):  # Statistics Canada's estimates
        titled |= {"indicator": "population", "date": "1 July"}
    titled |= in_dataset_code(f"{header.title} {header.origin}")
    if {"geo", "flagandfootnotes"} <= set(header.keys) and "indicator" not in titled:
        named.setdefault("date", "1 January")  # Eurostat's former explorer, under another name
    if re.search(r"Table: \d\d-\d\d-\d{4}", header.title):  # in English, so commas group digits
        header.marks["."] = ""
    if any("projection" in one for one in header.keys):
        titled["variant"] = "projection"
    about = {facet: text for facet, text in (named | titled).items() if facet not in said}
    if about.get("indicator") == OTHER and "indicator" not in titled:
        del about["indicator"]
    guessed = {f: text for f, text in about.items() if f not in titled or f == "place"}
    return about, {facet: text for facet, text in guessed.items() if facet != "variant"}


def _plan(table: Table, records: Records) -> Plan:
    header, records.loose = table.header, True
    rows, columns = _label_columns(table, records)
    sides, values = rows.found, of_figures(table, columns, {*rows.found}, records)
    _tell_survivors_from_years_lived(values)
    if records.by_labels:
        _keep_columns_apart(rows, values)
    if "variant" in sides:
        records.by_labels |= any(
            said_in(one, "medium") and "medium" not in key(one)
            for one in rows.texts(sides["variant"])
        )
    spare = [k for k in rows.free() if k not in values and not _SILENT.fullmatch(header.keys[k])]
    spare = [
        k for k in spare if label_of(header.labels[k]) or rows.has_words(k) or rows.has_years(k)
    ]
    constant = [rows.texts(k)[0] for k in spare if len(rows.texts(k)) == 1 and records.by_labels]
    constant += [header.labels[sides["year"]]] if records.by_labels and "year" in sides else []
    note_unused(
        records,
        [header.labels[k] for k in spare if len(rows.texts(k)) > 1 or not records.by_labels],
    )
    if not values:
        raise InputError(f"{header.origin}: none of its columns holds figures.")
    titles = [text for text in dict.fromkeys(table.cells[:, -1]) if text]
    if records.by_labels and len(titles) > 1:  # the words that all sections share say nothing
        shared = set.intersection(*(set(text.split()) for text in titles))
        short = {
            text: " ".join(word for word in text.split() if word not in shared) for text in titles
        }
        sexes = sexes_in(list(short.values()))
        rows.rewrite(-1, {text: sexes.get(one, one) for text, one in short.items()})
    said = {*sides, *(facet for one in values.values() for facet in one)}
    sections = {facet for text in set(table.cells[:, -1]) for facet in _section(text)}
    for facet in sections & said:
        row = int(np.argmax([facet in _section(text) for text in table.cells[:, -1]]))
        raise table.error(row, -1, f"{table.cells[row, -1]!r} stands alone above this row.")
    if sections:
        sides[SECTION] = len(header.labels) - 1
    unnamed = any("indicator" not in one for one in values.values()) and "indicator" not in sides
    about, guessed = _about(
        table, (said | sections) - ({"indicator"} if unnamed else set()), constant
    )
    for one in (about, *values.values()) if "age" not in said else ():
        if one.get("indicator") == "asfr":  # a fertility rate of all ages together
            one["indicator"] = "tfr"
            guessed.pop("sex", "")
    printed = re.search(
        rf"{re.escape(about.get('date', '?'))} (de )?(\d{{4}})", with_plain_dates(header.title)
    )
    years = "".join(rows.texts(sides["year"])) if records.by_labels and "year" in sides else ""
    if years and printed and printed[2] not in years:
        about.pop("date", "")  # the day of the download, and not that of the counts
    if "code" in sides:
        about.pop("place", "") and guessed.pop("place")
    _settle_units(table, values, about, records)
    if "unit" not in sides and not records.options.unit:
        _refuse_dotted_counts(table, values, about)
    return Plan(sides, values, about, guessed)


def _settle_units(table: Table, values: dict[int, Facets], about: Facets, records: Records) -> None:
    """Give a title's unit only to the columns that it can be meant for."""
    unit = about.pop("unit", "")
    for column, one in values.items():
        indicator = one.get("indicator", about.get("indicator", ""))
        rate = indicator in ("mx", "qx", "asfr", "srb")
        if (
            unit
            and not records.options.unit
            and rate == key(unit).startswith("per")
            and indicator not in ("ex", "ax", "lx", "Lx", "tfr")
        ):
            one.setdefault("unit", unit)
        unlabelled = (
            "unit" not in one
            and not records.options.unit
            and not {"unit", "units"} & set(table.header.keys)
        )
        if (
            indicator == "asfr"
            and unlabelled
            and np.nanmax(np.r_[0, table.numbers(column, optional=True)]) > 12
        ):
            one["unit"] = "per 1000"
            records.note(
                "fertility rates this high are taken to be per 1,000 women.", About.AMBIGUOUS_INPUT
            )


def _refuse_dotted_counts(table: Table, values: dict[int, Facets], about: Facets) -> None:
    """If every point has three digits after it, it may group them, or the counts are in thousands."""
    unlabelled = (k for k, one in values.items() if "unit" not in one)
    counts = [k for k in unlabelled if (about | values[k]).get("indicator", "deaths") in COUNTS]
    cells = [cell for cell in table.cells[:, counts].flat if cell]
    dotted = [cell for cell in cells if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell)]
    if len(dotted) > 5 and all(
        cell.isdecimal() and len(cell) < 4 for cell in set(cells) - set(dotted)
    ):
        raise InputError(
            f"{table.header.origin}: {dotted[0]!r} could be {dotted[0].replace('.', '')} persons or "
            f"{float(dotted[0]):.0f}; {how_to_say(table.header.origin, 'unit=thousands')} for the "
            "first, or with unit=persons."
        )


def _section(text: str) -> Facets:
    said = {} if key(text) == "years" else describe(text)
    return describe(text, letters=False) if "place" in said else said


def _age(label: str) -> str | None:
    return (
        None
        if not is_age(label)
        and re.search(r"(?i)median|mean|average|ratio|tfr|total fertility", label)
        else label
    )


def _indicator(label: str) -> Facets | None:
    found = {"indicator": label if label in ("net_migration", OTHER) else indicator_in(label)}
    if not found["indicator"]:
        found = {
            facet: text
            for facet, text in in_title(label).items()
            if facet in ("indicator", "date", "unit")
        }
        found.setdefault("indicator", "")
    if unit := unit_in(label):
        found = {"indicator": describe(label).get("indicator", ""), "unit": unit}
    if found["indicator"] == "population" and (date := describe(label).get("date")):
        found["date"] = date
    return found if found["indicator"] not in ("", OTHER) else None


def _variant(label: str) -> str | None:
    known = {"estimate": "estimate", "estimates": "estimate", "projection": "projection"}
    return known.get(key(label), "" if not label or said_in(label, "medium") else None)


def _place(label: str) -> Facets | None:
    code, _, name = re.sub(", place of residence.*", "", label).rpartition(CODE_MARK)
    return None if label == NO_COUNTRY else {"place": name} | ({"code": code} if code else {})


def _unit(label: str) -> str | None:
    if label == "%":
        return None
    return unit_in(replaced(label, *SUBJECTS)) or ("" if means(label, "persons") else label)


LAYOUT = Layout(
    "a table with ages down the side",
    "age,female,male",
    needs=(),
    words={
        "age": _age,
        "indicator": _indicator,
        "year": dated_year,
        "place": _place,
        "unit": _unit,
        "variant": _variant,
        "subgroup": everybody,
        SECTION: _section,
    },
    tables=restacked,
    planner=_plan,
    finish=lambda figures, header, records: from_first_year(figures),
    own=True,
)
