"""A further dimension that names no total: its figures show whether it is sex, has a total, or adds up."""

import itertools

import numpy as np
import pandas as pd

from popfutures.data.readers.columns import ACROSS, FURTHER
from popfutures.data.readers.labels import BOTH, FEMALE, MALE, UNSAID
from popfutures.data.readers.options import how_to_say
from popfutures.data.readers.records import Records
from popfutures.data.readers.table import key
from popfutures.data.readers.vocabulary import said_in
from popfutures.support.errors import InputError
from popfutures.support.notes import About
from popfutures.support.words import listed

_CELL = ["code", "year", "span", "date", "sex", "age", "width"]
#: Boys per girl among children; and the most by which men may keep up with women into old age.
_BOYS_PER_GIRL, _OLD_MEN = (1.01, 1.15), 0.9


def _is_sum(whole: pd.Series, parts: pd.DataFrame, unit: float) -> bool:
    near = abs(whole - parts.sum(axis=1)) <= 0.005 * abs(whole) + unit * parts.shape[1] / 2
    return bool(
        parts.shape[1] > 1 and (parts.sum() > 0).sum() > 1 and near[whole > 20].mean() > 0.95
    )


def _are_proportional(wide: pd.DataFrame) -> bool:
    """Then one group may equal the others by chance, as a half does 30% and 20%."""
    shares = wide.div(wide.sum(axis=1), axis=0)[wide.sum(axis=1) > 200]
    return bool((shares.std() < 0.003).all())


def _male_first(wide: pd.DataFrame, name: str, is_headed: bool) -> list[str]:
    """Two labels are the sexes if one has a few more children, and fewer of the old. Else nothing."""
    age = wide.index.get_level_values("age")
    young, old = (wide[ages].sum() + 1e-9 for ages in ((age >= 0) & (age < 15), age >= 75))
    for men, women in itertools.permutations(wide.columns) if name in ("population", "") else ():
        boys, survive = young[men] / young[women], old[men] / old[women]
        if (
            (is_headed or _BOYS_PER_GIRL[0] < boys < _BOYS_PER_GIRL[1])
            and survive < _OLD_MEN * boys
            and old.min() > 20
        ):
            return [men, women]
    return ["1", "2"] * (is_headed and set(wide) == {"1", "2"})  # as in ISO 5218


def _overlap(wide: pd.DataFrame, heading: str, unit: float) -> bool:
    """Whether the groups look like alternatives, such as variants, or some hold others."""
    words = " ".join([heading, *wide])
    if said_in(words, "variant", "medium", "of_which", "percent"):
        return True
    first = wide.iloc[:, :12]
    if (is_known := said_in(words, "part")) and _are_proportional(wide):
        return False
    for one, other in () if is_known else itertools.combinations(first, 2):
        if (abs(first[one] / first[other] - 1)[first[one] > 20] <= 0.04).mean() > 1 / 3:
            return True
    # A subtotal stands before or after the run of its parts.
    runs = (
        one for one in itertools.combinations(range(first.shape[1] + 1), 2) if one[1] - one[0] > 1
    )
    return any(
        _is_sum(first.iloc[:, k], first.iloc[:, a:b], unit)
        for a, b in runs
        for k in {a - 1, b} & {*range(first.shape[1])}
    )


def _ways_out(
    heading: str, labels: str, first: str, adds_up: bool, records: Records
) -> dict[str, str]:
    """The options to advise for groups that are no sexes. None of them may drop a place."""
    if said_in(f"{heading} {labels}", "variant", "medium", "percent"):
        return {"To use one of them alone": f"only={first}"}
    ways = {}
    if may_be_places := heading != ACROSS and not said_in(f"{heading} {labels}", "part"):
        ways["If they are places"] = f"columns=place:{heading}"
    if adds_up:
        ways["If they add up"] = f"columns=sum:{heading}"
    if not (may_be_places and "place:?" in records.columns):
        ways["If one of them is everybody"] = f"only={first}"
    return ways


def _settled(
    frame: pd.DataFrame, column: str, name: str, adds_up: bool, records: Records
) -> pd.DataFrame:
    heading = column.removeprefix(FURTHER)
    cell = _CELL + [one for one in frame if one.startswith(FURTHER) and one != column]
    keyed = frame.fillna({"date": -1})
    if frame[column].nunique() == 1 or keyed.duplicated([*cell, column]).any():
        return frame  # true duplicates are refused later, with their rows
    wide, unit = (
        keyed.pivot(index=cell, columns=column, values="value")[frame[column].unique()],
        frame.unit.max(),
    )
    if heading == ACROSS and (
        only := [one for one in wide if key(one) == key(records.options.only)]
    ):
        records.options.use_only(key(only[0]))
        return frame[frame[column] == only[0]]
    total = [one for one in wide if adds_up and _is_sum(wide[one], wide.drop(columns=one), unit)][
        :1
    ]
    parts, is_headed = wide.drop(columns=total), bool(said_in(heading, "sex"))
    could_be_sex = (frame.sex == UNSAID).all() and parts.shape[1] == 2
    if could_be_sex and (sexes := _male_first(parts, name, is_headed)):
        said = f"{heading!r} is taken as sex, with {sexes[0]!r} for males and {sexes[1]!r} for females."
        records.note(said, About.AMBIGUOUS_INPUT)
        return frame.assign(
            sex=frame[column].map({sexes[0]: MALE, sexes[1]: FEMALE}).fillna(BOTH).astype(int)
        )
    labels = listed([repr(one) for one in parts], 4)
    if total and _are_proportional(wide):
        parts, labels = wide, listed([repr(one) for one in wide], 4)
    elif total and not is_headed:
        records.note(
            f"of {heading!r}, {total[0]!r} is used, which is the sum of {labels}.", About.READING
        )
        return frame[frame[column] == total[0]]
    is_asked = key(heading) in map(key, records.options.named().get("sum", ()))
    if not adds_up or (not is_asked and (is_headed or _overlap(parts, heading, unit))):
        ways = {"To say which sex is which": f"columns=sex:{heading}|female:?|male:?"}
        if not (could_be_sex or is_headed):
            ways = _ways_out(heading, labels, parts.columns[0], adds_up, records)
        advice = " ".join(
            f"{when}, {how_to_say(records.origin, how)}." for when, how in ways.items()
        )
        raise InputError(
            f"{records.origin}, column {heading!r}: {labels} are not known as sexes or places, and may not "
            f"add up. {advice}"
        )
    records.note(
        f"the figures for {labels}, under {heading!r}, are added up.", About.AMBIGUOUS_INPUT
    )
    groups = keyed.groupby(cell, sort=False).ngroup().to_numpy()
    summed = frame[~pd.Series(groups).duplicated().to_numpy()]
    return summed.assign(value=np.bincount(groups, frame.value), unit=unit * parts.shape[1])


def without_parts(frame: pd.DataFrame, name: str, adds_up: bool, records: Records) -> pd.DataFrame:
    """One indicator's figures without their further dimensions. Only counts are `adds_up`."""
    further = [one for one in frame if one.startswith(FURTHER)]
    for column in sorted(further, key=lambda one: not said_in(one, "sex")):
        frame = _settled(frame, column, name, adds_up, records).drop(columns=column)
    return frame
