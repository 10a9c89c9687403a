"""Properties of the parsers of labels and numbers."""

import contextlib
import datetime
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popfutures import InputError
from popfutures.data.readers import labels, phrases
from popfutures.data.readers.age_groups import NO_END, finest_groups
from popfutures.data.readers.publishers import eurostat
from popfutures.data.readers.table import Header, Table

CLOSED = ["{}-{}", "{}–{}", "{} to {} years", "Aged {} - {}", "From {} to {} years", "{}_{}"]
OPEN = ["{}+", "{} +", "{} and over", "{} years or older", "{}plus", ">={}", "{}+ years"]
CASES = st.sampled_from([str, str.upper, str.lower, " {} ".format])


@given(
    st.integers(0, 110), st.integers(1, 20), st.sampled_from(CLOSED), st.sampled_from(OPEN), CASES
)
def test_an_age_group_is_read_however_it_is_written(age, width, closed, opened, case):
    assert labels.age_group(case(closed.format(age, age + width - 1))) == (age, width)
    assert labels.age_group(case(opened.format(age))) == (age, labels.OPEN)
    coded = eurostat.TSV.words["age"]
    assert labels.age_group(coded(case(f"Y{age}-{age + width - 1}"))) == (age, width)
    assert labels.age_group(coded(f"Y_LT{width}")) == (0, width)


@given(st.integers(1850, 2140), st.sampled_from([1, 2, 3, 4, 5, 7, 10]))
def test_a_period_is_read_back(first, span):
    assert labels.period(labels.period_words(first, span)) == (first, span)


@given(st.dates(datetime.date(2001, 1, 1), datetime.date(2001, 12, 31)), CASES)
def test_a_date_is_the_same_in_any_spelling_and_close_to_its_day_of_the_year(day, case):
    found = {
        labels.reference_date(case(day.strftime(form))) for form in ("%d %B", "%b %d", "%Y-%m-%d")
    }
    (fraction,) = found
    assert fraction == pytest.approx((day.timetuple().tm_yday - 1) / 365, abs=0.009)
    assert labels.reference_date(labels.date_words(fraction)) == fraction


@pytest.mark.parametrize("label", ["03/04/2020", "2019/20", "2019-03", "2019-2040", "2020-2019"])
def test_a_label_with_two_readings_is_refused(label):
    with pytest.raises(InputError):
        (labels.reference_date if label.count("/") == 2 else labels.period)(label)


@given(st.text("0123456789-–+<>/.,: eExyY_almtodr", max_size=12) | st.text(max_size=8))
def test_any_text_is_read_or_refused_and_nothing_else(text):
    parsers = (labels.age_or_unknown, labels.period, labels.sex_or_unknown, labels.reference_date)
    for parser in parsers:
        with contextlib.suppress(InputError):
            assert np.all(np.nan_to_num(parser(text)) <= 2150)
    assert set(phrases.describe(text, ages=True)) <= {
        "place",
        "year",
        "sex",
        "age",
        "indicator",
        "unit",
        "date",
    }


@given(
    st.permutations(["Tromsø", "female", "2019", "deaths"]), st.sampled_from([" ", "_", ".", ", "])
)
def test_a_headings_words_may_come_in_any_order(words, mark):
    expected = {"place": "Tromsø", "sex": "female", "year": "2019", "indicator": "deaths"}
    assert phrases.describe(mark.join(words)) == expected


MARKS = [(".", ""), (".", ","), (",", ""), (",", "."), (",", " "), (".", "'"), (",", "\u202f")]


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=8), st.sampled_from(MARKS))
def test_numbers_are_read_under_any_decimal_mark_and_digit_groups(cents, marks):
    written = [f"{c / 100:,.2f}".translate({46: marks[0], 44: marks[1]}) for c in cents]
    table = Table(
        Header("f", ["n"], separator=";"), np.array(written, object)[:, None], np.arange(len(cents))
    )
    assert table.numbers(0, counts=True).tolist() == [c / 100 for c in cents]


@given(st.sets(st.integers(1, 99), min_size=2), st.randoms(use_true_random=False))
def test_the_finest_groups_are_found_among_their_sums(cuts, random):
    limits = [0, *sorted(cuts), NO_END]
    finest = list(itertools.pairwise(limits))
    groups = list({*finest, *(tuple(sorted(random.sample(limits, 2))) for _ in range(5))})
    ages, ends = np.array(groups).T
    assert [groups[k] for k in finest_groups(ages, ends)] == finest
    assert finest_groups(*np.array([finest[0], *finest[2:]]).T) is None
