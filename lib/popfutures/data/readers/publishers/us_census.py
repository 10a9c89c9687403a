"""The US Census Bureau's population estimates, and its International Database."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from popfutures.data.locations import country_name
from popfutures.data.readers.layouts import Figures, Layout
from popfutures.data.readers.numbers import readings, tidy
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.phrases import Facets, dated_year
from popfutures.data.readers.publishers.us_vintages import county_dates
from popfutures.data.readers.records import Records
from popfutures.data.readers.sheets import Sheet
from popfutures.data.readers.table import Table, key
from popfutures.support.errors import InputError
from popfutures.support.notes import About

_ESTIMATES = {"indicator": "population", "variant": "estimate", "date": "1 July"}
_SEX_CODES = {"0": "both", "1": "male", "2": "female"}
_ALL_AGES = 99
_SEXES = r"(?P<sex>tot|male|fem(ale)?)"


def _number(label: str) -> str:
    """A code without whatever a spreadsheet's number format has added."""
    return next((f"{value:g}" for value in readings(tidy(label)).values()), label)


def _area(label: str) -> Facets:
    """A state is no country, even if it is called Georgia."""
    return (
        {"place": label}
        if key(label) == "unitedstates"
        else {"place": label, "code": f"US {label}"}
    )


def _all_races(sheet: Sheet, records: Records) -> Iterator[Table]:
    table = sheet.whole()
    if (race := table.header.find("RACE")) is not None and 0 not in table.whole_numbers(race):
        if table.whole_numbers(race).max() < 6:
            raise records.unused("races that overlap; the file alldata6 has each person once")
        records.note("its six races are added up.", About.READING)
    elif race is not None:
        table = table.select(table.whole_numbers(race) == 0)
    yield table


def _added(figures: Figures) -> Figures:
    """The rows of the races, which are all that can share a place, year, sex and age."""
    people = figures["population"]
    cell = ["code", "year", "sex", "age"]
    races = people.groupby(cell).value.transform
    if (races("size") == 6).all():
        people = people.assign(value=races("sum")).drop_duplicates(cell)
    return {"population": people}


NATION_AND_STATES = Layout(
    "the US Census Bureau's estimates by age and sex",
    "SEX,AGE,CENSUS2010POP,ESTIMATESBASE2010,POPESTIMATE2010,POPESTIMATE2011",
    needs=("sex", "age", r"popest(imate)?\d{4}(civ)?"),
    labels={
        "sex": ("sex",),
        "age": ("age",),
        "code": ("name",),
        "subgroup": ("origin",),
    },
    values={r"popest(imate)?(?P<year>\d{4})(civ)?": {}},
    silent="sumlev|region|division|state|race",
    words={
        "sex": lambda label: _SEX_CODES.get(_number(label), label),
        "age": lambda label: "total" if _number(label) == "999" else label,
        "code": _area,
        "subgroup": lambda label: {} if _number(label) == "0" else None,
    },
    about=lambda table, records: _ESTIMATES | {"place": "United States of America"},
    tables=_all_races,
    finish=lambda figures, header, records: _added(figures) if figures else figures,
)
NATION_BY_MONTH = replace(
    NATION_AND_STATES,
    example="UNIVERSE,MONTH,YEAR,AGE,TOT_POP,TOT_MALE,TOT_FEMALE",
    needs=("universe", "month", "year", "age", "totmale"),
    labels={"year": ("year",), "age": ("age",), "month": ("month",)},
    values={"totpop": {"sex": "both"}, f"tot{_SEXES}": {}},
    silent="universe",
    words={**NATION_AND_STATES.words, "month": lambda label: {} if _number(label) == "7" else None},
)


def _counties(sheet: Sheet, records: Records) -> Iterator[Table]:
    """With dates in place of their codes, and each county under its state's name and number."""
    header = sheet.header
    used = [k for k, one in enumerate(header.keys) if not re.fullmatch(_BY_RACE, one)]
    if len(used) < len(header.keys):
        records.note("the columns by race and origin are not used.", About.READING)
    header = replace(header, labels=[header.labels[k] for k in used])
    parts = [(part.cells[:, used], part.rows) for part in sheet.chunks()]
    table = Table(header, *(np.concatenate(one) for one in zip(*parts, strict=True)))
    year, county, name, state = map(header.column, ("YEAR", "COUNTY", "CTYNAME", "STNAME"))
    codes, cells = table.whole_numbers(year), table.cells
    infants_apart = False
    if (column := header.find("AGEGRP")) is not None:
        groups = table.whole_numbers(column)
        infants_apart = _ALL_AGES in groups
        cells[:, column] = table.parse(column, lambda label: _group(label, infants_apart))
    if codes.max() < 100:
        dates = county_dates(set(codes.tolist()), records, infants_apart)
        cells[:, year] = [dates.get(code, f"YEAR {code}") for code in codes.tolist()]
    numbers = (
        1000 * table.whole_numbers(header.column("STATE")) + table.whole_numbers(county) % 1000
    )
    cells[:, county] = [f"{number:05}" for number in numbers]
    if len(set(numbers // 1000)) > 1:
        cells[:, name] += ", " + table.parse(state, str).astype(object)
    yield table


def _group(label: str, infants_apart: bool) -> str:
    """A code under AGEGRP. Only the intercensal files of 2000-2010 have infants apart."""
    code = int(_number(label))
    if infants_apart and code in (0, 1, _ALL_AGES):
        return {0: "<1", 1: "1-4", _ALL_AGES: "total"}[code]
    if not 0 <= code <= 18:
        raise InputError(f"{label!r} is none of the codes 0 to 18 of the files by county.")
    return "total" if not code else "85+" if code == 18 else f"{5 * code - 5}-{5 * code - 1}"


def _joined_ages(digits: str) -> str:
    """The heading AGE59 is for ages 5 to 9, and AGE513 for 5 to 13."""
    half = len(digits) // 2
    return digits if digits.endswith("plus") else f"{digits[:half]}-{digits[half:]}"


_BY_RACE = r"(n?h)?(wa|ba|ia|aa|na|tom)?c?(fe)?male"
COUNTIES = Layout(
    "the US Census Bureau's estimates for counties",
    "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR,AGEGRP,TOT_POP,TOT_MALE,TOT_FEMALE",
    needs=("ctyname", "year", "agegrp|age", "totmale"),
    labels={
        "place": ("ctyname",),
        "code": ("county",),
        "year": ("year",),
        "group": ("agegrp",),
        "age": ("age",),
    },
    values={"totpop": {"sex": "both"}, f"tot{_SEXES}": {}},
    silent="sumlev|state|stname",
    words={
        "group": lambda label: {"age": label},
        "year": lambda label: None if label.startswith("YEAR") else dated_year(label),
    },
    about=lambda table, records: _ESTIMATES,
    tables=_counties,
)
COUNTIES_ACROSS = replace(
    COUNTIES,
    example="SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR,POPESTIMATE,AGE04_TOT,AGE04_MALE,AGE04_FEM",
    needs=("ctyname", "year", "age04male"),
    values={
        "popestimate": {"sex": "both"},
        f"popest{_SEXES}": {},
        rf"age(?P<age>\d+(plus)?){_SEXES}": {},
    },
    silent=r"sumlev|state|stname|under5\w+",
    words={**COUNTIES.words, "age": _joined_ages},
)

_IDB_NAMES = {"burma": "Myanmar", "congokinshasa": "COD", "congobrazzaville": "COG"}


def _country(label: str) -> str:
    """By name, since the codes are not ISO's: SZ is Switzerland."""
    turned = " ".join(reversed(label.split(", ")))
    return country_name(_IDB_NAMES.get(key(label), label)) or country_name(turned) or label


def _estimated_to(table: Table, records: Records) -> Facets:
    if not records.options.base:
        # The releases that run beyond 2060 are those since 2020.
        last = 2020 if table.whole_numbers(table.header.column("year")).max() > 2060 else 2015
        records.base = last
        records.note(
            f"it does not mark its projections, so those after {last} are taken as such; to "
            f"change that, {how_to_say(records.origin, 'base=YEAR')}.",
            About.AMBIGUOUS_INPUT,
        )
    return {"date": "1 July"}


_PEOPLE = {"indicator": "population"}
INTERNATIONAL = Layout(
    "the US Census Bureau's International Database",
    "country_code,country_name,year,fertility_rate_15_19,life_expectancy_male,midyear_population",
    needs=(
        "countryname",
        "year",
        r"fertilityrate1519|lifeexpectancymale|midyearpopulation|populationage0|crudebirthrate",
    ),
    labels={
        "place": ("country_name",),
        "year": ("year",),
        "sex": ("sex",),
        "age": ("starting_age",),
        "flag": ("total_flag",),
    },
    values={
        r"fertilityrate(?P<ages>\d{4})": {"indicator": "asfr", "unit": "per 1000"},
        "totalfertilityrate": {"indicator": "tfr"},
        "sexratioatbirth": {"indicator": "srb"},
        r"lifeexpectancy(?P<sex>male|female)": {"indicator": "e0"},
        r"midyearpopulation(?P<sex>male|female)?": _PEOPLE,
        r"populationage(?P<age>\d+)": _PEOPLE,
    },
    silent="countrycode|maxage|endingage|agegroupindicator|lifeexpectancy",
    words={
        "place": _country,
        "ages": lambda digits: {"age": _joined_ages(digits)},
        "flag": lambda label: None if label == "*" else {},
    },
    about=_estimated_to,
)
