"""What a table leaves unsaid: guessed with a note where that is safe, and otherwise asked for."""

import pandas as pd

from popfutures.data.locations import size_in_2020
from popfutures.data.readers.figures import UNSAID, Read
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import Records
from popfutures.data.readers.survival import LIFE_COLUMNS
from popfutures.support.errors import InputError
from popfutures.support.notes import About
from popfutures.support.words import listed


def _looks_like_population(frame: pd.DataFrame) -> bool:
    """Deaths fall mostly on infants and the old, and rates are small."""
    aged = frame[frame.age >= 0]
    young = aged.value[aged.age.between(5, 49)].sum()
    whole_life = aged.age.min() == 0 and aged.age.max() >= 65 and aged.value.min() >= 0
    whole_life &= aged.value[aged.age < 10].sum() > 0.02 * aged.value.sum()
    return bool(whole_life and aged.value.max() > 10 and young > 0.4 * aged.value.sum())


def _settle_unit(people: pd.DataFrame, records: Records) -> bool:
    """Whether the unit is known. Counts with decimals may be in thousands, which a country's size shows."""
    values = people.value.dropna()
    if (people.unit != 1).any() or (values % 0.5 != 0).mean() < 0.5:
        return True
    sizes = people[people.age >= 0].groupby(["code", "year"]).value.sum().groupby("code").max()
    ratio = (sizes.index.map(size_in_2020) / sizes).replace(0, None).astype(float).median()
    if 100 < ratio < 1e4:
        people[["value", "unit"]] *= 1000
        records.note(
            "its countries are far too small, so it is taken to be in thousands.",
            About.AMBIGUOUS_INPUT,
        )
    return bool(ratio < 1e4 or sizes.max() > 1e5)


def require_said(read: Read, records: Records) -> None:
    """Refuse a table that leaves out what cannot be done without, and say all that it lacks."""
    figures, unsaid = read.figures, {}
    if "" in figures and _looks_like_population(figures[""]):
        figures["population"] = pd.concat([figures.pop(""), figures.get("population")])
        read.guessed["indicator"] = "population"
    is_aged = any((frame.age >= 0).any() for frame in figures.values())
    if "" in figures or (records.by_labels and "indicator" in read.guessed and not is_aged):
        unsaid["what it holds"] = "holds=population"
    if any((frame.year == 0).any() for frame in figures.values()):
        unsaid["its year"] = "year=2020"
    by_sex = [figures[name] for name in (*LIFE_COLUMNS, "deaths") if name in figures]
    if any(((frame.sex == UNSAID) & (frame.age > 0)).any() for frame in by_sex):
        unsaid["the sex"] = "sex=female"
    if (
        records.by_labels
        and "population" in figures
        and not records.options.unit
        and not _settle_unit(figures["population"], records)
    ):
        unsaid["the unit of its fractions of persons"] = "unit=thousands"
    if unsaid:
        alone = " For its life table alone, use popfutures lifetable." * bool(by_sex)
        raise InputError(
            f"{records.origin}: does not say {listed(list(unsaid))}; "
            f"{how_to_say(records.origin, *unsaid.values())}, or the like.{alone}"
        )
    if read.guessed:
        names = {"indicator": "holds"}
        taken = [f"{names.get(facet, facet)}={text}" for facet, text in read.guessed.items()]
        records.note(
            f"read as {', '.join(taken)}, which its columns do not state. If that is wrong, "
            f"{how_to_say(records.origin, taken[0].partition('=')[0] + '=...')}.",
            About.AMBIGUOUS_INPUT,
        )
