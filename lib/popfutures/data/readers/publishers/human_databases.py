"""The text files of the Human Mortality Database and the Human Fertility Database.

Their first line names the country and the subject. Figures by cohort are not used.
"""

import re

from popfutures.data.locations import country_name
from popfutures.data.readers.layouts import Layout
from popfutures.data.readers.phrases import Facets, in_name
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import Table

_SUBJECTS = {
    r"life tables": {},
    r"death rates": {"indicator": "mx"},
    r"deaths": {"indicator": "deaths"},
    r"population size": {"indicator": "population", "date": "1 January"},
    r"(female )?(population )?exposure": {"indicator": "exposure"},
    r"life expectancy": {"indicator": "e0"},
    r"(total )?(live )?births|birth counts": {"indicator": "births"},
    r"(period )?(total )?fertility rates?": {},
}
_WHOLE_COUNTRY = r"(?i)[,\s]*(total( national)? population|national population)?[,\s]*$"


def _about(table: Table, records: Records) -> Facets:
    title, keys = table.header.title.split("Last modified")[0], table.header.keys
    found = ((re.search(rf"(?i)\b({words})", title), said) for words, said in _SUBJECTS.items())
    subjects = sorted(((m.start(), k, said) for k, (m, said) in enumerate(found) if m))
    by_cohort = {"cohort", "ardy"} & set(keys) or re.search(r"(?i)cohort|adjusted|cumulat", title)
    if not subjects or by_cohort or re.search(r"(?i)mean age|parity|crude", title):
        raise records.unused(repr(title.strip(" ,\t")[:90]))
    start, _, said = subjects[0]
    about = {"variant": "estimate", **said}
    if place := re.sub(_WHOLE_COUNTRY, "", title[:start]).strip("# "):
        about["place"] = country_name(place) or place
    if "mx" in keys:
        sex = re.search(r"(?i)\b(females|males|total)\b", title[start:])
        about["sex"] = sex[1] if sex else in_name(records.origin).get("sex", "both")
    return about


def _year(label: str) -> str | None:
    """In a year in which borders changed, the count for the new territory is the one marked +."""
    return None if label.endswith("-") else label.rstrip("+")


def _code(label: str) -> Facets:
    whole = re.fullmatch(r"([A-Z]{3})(TNP|_NP)?", label.upper())
    return {"place": (whole and country_name(whole[1])) or label}


LAYOUT = Layout(
    "the Human Mortality or Fertility Database",
    "Year Age Female Male Total",
    needs=("year|cohort",),
    title=r"last modified|\((period|cohort),? \d+x\d+\)|population size \(|lexis",
    labels={"year": ("year",), "age": ("age",), "code": ("popname", "code")},
    values={
        r"(?P<sex>female|male|total)": {},
        r"(?P<indicator>mx|ax|ex|asfr|tfr)": {},
        r"exposure": {"sex": "female"},
    },
    silent=r"[qldt]x|openinterval|(asfr|tfr|b)\d\w*",
    words={"year": _year, "age": lambda label: re.sub(r"-$", " and under", label), "code": _code},
    about=_about,
)
