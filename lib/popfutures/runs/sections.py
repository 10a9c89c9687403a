"""The tables of a project file, each with the rules that concern it alone."""

import dataclasses
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AliasChoices, BeforeValidator, Field, create_model, model_validator

from popfutures.data.toml_files import Section
from popfutures.households.dwellings import require_vacancy
from popfutures.models.choices import as_text
from popfutures.models.mcmc.chains import Sampling
from popfutures.models.settings import Settings
from popfutures.regions.breaks import parse_break
from popfutures.runs.keys import KeysError, Term, refuse_beside, trajectory_files
from popfutures.summaries.age_words import parse_question

#: Of project files. A release reads every version up to its own.
FORMAT_VERSION = 1


def _as_name(value: Any) -> Any:
    is_code = isinstance(value, int | np.integer) and not isinstance(value, bool)
    return str(value) if is_code or isinstance(value, os.PathLike) else value


def as_several(value: Any) -> Any:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return tuple(value) if is_several else (value,)


def _as_word(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _as_choices(value: Any) -> Any:
    return as_text(value if isinstance(value, Mapping) else as_several(value))


def _as_breaks(value: Any) -> Any:
    """Read `["Coast@2017"]`, or a table such as `{ Coast = 2017, Hills = [2011, 2012] }`."""
    if isinstance(value, Mapping):
        return tuple(f"{place}@{year}" for place in value for year in as_several(value[place]))
    return as_several(value)


def _as_years(value: Any) -> Any:
    """Read years, or text such as `2025,2030` or `2025-2030`."""
    years: list[int] = []
    for one in as_several(value):
        for part in re.split(r"[,;\s]+", one.strip()) if isinstance(one, str) else [one]:
            if not (found := re.fullmatch(r"(\d{4})(?:[-–](\d{4}))?", str(part))):
                raise KeysError("{} must be years, as in 2025,2030 or 2025-2030.", "outputs.years")
            first, last = sorted(int(year or found[1]) for year in found.groups())
            years += range(first, last + 1)
    return tuple(sorted(set(years)))


def _as_shares(value: Any) -> Any:
    """Read a table of shares, or `1=0.3,2-3=0.45`, which may be in percentages with their sign."""
    if not isinstance(value, str):
        return {str(k): v for k, v in value.items()} if isinstance(value, Mapping) else value
    pairs = [
        re.fullmatch(r"\s*([^=:]+?)\s*[=:]\s*(\d*\.?\d+)\s*(%?)\s*", part)
        for part in value.split(",")
    ]
    shares = {pair[1]: float(pair[2]) / (100 if pair[3] else 1) for pair in pairs if pair}
    if len(shares) < len(pairs):
        sentence = "{} must name each size once, as in 1=0.3,2-3=0.45."
        raise KeysError(sentence, "households.size_shares")
    return shares


Name = Annotated[str, BeforeValidator(_as_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(as_several)]
Word = Annotated[str, BeforeValidator(_as_word)]
Chosen = Annotated[tuple[str, ...], BeforeValidator(_as_choices)]
Breaks = Annotated[tuple[str, ...], BeforeValidator(_as_breaks)]
File = Annotated[Path, Field(strict=False)]


class Table(Section):
    """A table whose keys may be typed in any case, and with hyphens."""

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, given: Any) -> Any:
        if given is True:  # as in households = true
            return {}
        if not isinstance(given, Mapping):
            return given
        plain = {re.sub(r"[- ]", "_", str(key).casefold()): v for key, v in given.items()}
        if len(plain) < len(given):
            raise ValueError("one of its keys is given twice, in different spellings")
        values = {key: v.item() if isinstance(v, np.generic) else v for key, v in plain.items()}
        return {key: value for key, value in values.items() if value is not None}


class Asked(Table):
    """Those fields of a dataclass that were set. An unset one may mean more than its default."""

    @model_validator(mode="before")
    @classmethod
    def _from_dataclass(cls, given: Any) -> Any:
        if not isinstance(given, Settings | Sampling):
            return given
        method = {"method": given.method} if isinstance(given, Settings) else {}
        usual = vars(type(given)(**method))  # type: ignore[arg-type]
        return {name: v for name, v in vars(given).items() if v != usual[name]} | method

    def asked(self) -> dict[str, Any]:
        """The arguments for the dataclass."""
        found = {name: value for name, value in self if value not in (None, ())}
        if "sampling" in found:
            found["sampling"] = Sampling(**found["sampling"].asked())
        return found


def _asked_of(fields_of: type, **special: Any) -> Any:
    keys: dict[str, Any] = {}
    for one in dataclasses.fields(fields_of):
        kind: Any = Word if one.type in (str, str | None) else one.type
        keys[one.name] = special.get(one.name) or (kind | None, None)
    return create_model(f"Asked{fields_of.__name__}", __base__=Asked, **keys)


_CHOICES = (Chosen, ())
_COUNT = Field(
    None, validation_alias=AliasChoices("trajectories", "n"), serialization_alias="trajectories"
)
#: `[settings]` has a key for each field of `Settings`, and so needs no change when that gains one.
AskedSettings = _asked_of(
    Settings,
    n=(int | None, _COUNT),
    sampling=(_asked_of(Sampling) | None, None),
    without=(Annotated[tuple[Word, ...], BeforeValidator(as_several)], ()),
    median=_CHOICES,
    shift=_CHOICES,
    fix=_CHOICES,
)


class Given(Table):
    """The user's own trajectories, or a scenario, in place of the models'."""

    tfr: File | None = None
    e0f: File | None = None
    e0m: File | None = None
    scenario: Name | None = None

    @property
    def files(self) -> list[Path]:
        return trajectory_files(self.tfr, self.e0f, self.e0m)

    @property
    def key(self) -> str:
        """The key that brings the trajectories; empty if the models draw them."""
        return "given.scenario" if self.scenario else "given.tfr" * bool(self.files)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        files = self.files
        if self.scenario:
            refuse_beside(self.key, {"given.tfr": files}, "each brings the trajectories")
        return self


class Regions(Table):
    """Project the places as regions that add up to a parent. See `subnational`."""

    within: Name | None = None
    name: Name | None = None
    base: int | None = None
    parent: Word | None = None
    groups: File | None = None
    breaks: Breaks = ()
    no_breaks: Breaks = ()
    find_breaks: bool = True

    @model_validator(mode="after")
    def _readable(self) -> Self:
        for text in (*self.breaks, *self.no_breaks):
            parse_break(text)
        return self


class Households(Table):
    """Turn the population into households. See `default_headship` and `project_households`."""

    headship: File | None = None
    totals: File | None = None
    count: float | None = None
    mean_size: float | None = None
    size_shares: Annotated[dict[str, float], BeforeValidator(_as_shares)] | None = None
    outside: float | None = None
    year: int | None = None
    donor: str | None = None
    converge_on: str | None = None
    urban: File | None = None
    multistate: bool = False
    rate_uncertainty: float = Field(0.0, ge=0, le=0.5)
    scaling: bool = False
    vacancy: float | None = None

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        require_vacancy(self.vacancy)

        def given(*names: str) -> dict[Term, object]:
            return {f"households.{name}": getattr(self, name) is not None for name in names}

        level, reason = ("mean_size", "count", "size_shares", "year"), "the file gives that"
        if self.headship:
            refuse_beside("households.headship", given(*level, "donor", "totals"), reason)
        if self.totals:
            refuse_beside("households.totals", given(*level, "outside"), reason)
        return self


class Outputs(Table):
    """What is written, and where."""

    folder: File | None = None
    population: bool = True
    ages: Names = ()
    by_age: bool = False
    export: bool = False
    charts: bool = True
    workbook: bool = False
    differences: Names = ()
    split: Names = ()
    years: Annotated[tuple[int, ...], BeforeValidator(_as_years)] = ()
    summaries_only: bool | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for question in self.ages:
            parse_question(question)
        if not self.population:
            by_age: dict[Term, object] = {"outputs.ages": self.ages, "outputs.by_age": self.by_age}
            refuse_beside(("outputs.population", False), by_age, "that is about the population")
        return self


class Provenance(Table):
    """What a finished run adds to its description, so that a later one can tell what has changed."""

    format_version: int = FORMAT_VERSION
    popfutures_version: str | None = None
    #: By the name of each input file, folder or edition.
    checksums: dict[str, str] = Field(default={})
