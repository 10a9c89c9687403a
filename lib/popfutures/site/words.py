"""Numbers in words, rounded to what a projection can claim."""

import re


def people(count: float) -> str:
    """Three significant digits.

    >>> people(1_424_930_000), people(38_412), people(-2_500_000)
    ('1.42 billion', '38,400', '-2.5 million')
    """
    rounded = float(f"{count:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{rounded / size:g} {word}"
    return f"{round(rounded):,}"


def flow(migrants: float) -> str:
    """Net migrants, with their direction.

    >>> flow(-2_500_000)
    '2.5 million leaving'
    """
    return f"{people(abs(migrants))} {'arriving' if migrants > 0 else 'leaving'}"


def chance(probability: float) -> str:
    """No simulation proves a thing certain.

    >>> chance(1.0), chance(0.62), chance(0.0)
    ('over 99%', '62%', 'under 1%')
    """
    return (
        "over 99%"
        if probability > 0.99
        else "under 1%"
        if probability < 0.01
        else f"{probability:.0%}"
    )


def in_unit(value: float, unit: str) -> str:
    """A value of an indicator with this unit."""
    if unit in ("persons", "households", "dwellings"):
        return people(value)
    return (
        f"{value:.1%}" if unit == "share" else f"{value:.1f}" if unit == "years" else f"{value:.2f}"
    )


def grows(share: float) -> str:
    """How a count changes.

    >>> grows(0.314), grows(-0.08), grows(0.004), grows(2.5)
    ('grows by 31%', 'falls by 8%', 'hardly changes', 'grows to 3.5 times as many')
    """
    if abs(share) < 0.01:
        return "hardly changes"
    if share >= 1:
        return f"grows to {1 + share:.1f} times as many"
    return f"{'grows' if share > 0 else 'falls'} by {abs(share):.0%}"


def change(percent: float) -> str:
    """How an interval's width changed.

    >>> change(-31.2), change(12.0), change(0.4)
    ('31% narrower', '12% wider', 'about as wide')
    """
    if abs(percent) < 2:
        return "about as wide"
    return f"{abs(percent):.0f}% {'wider' if percent > 0 else 'narrower'}"


def amount(value: float, unit: str) -> str:
    """A value in any unit, such as a profile's.

    >>> amount(1.52e12, "dollars"), amount(66.5, "years"), amount(0.01234, "ratio")
    ('1.52 trillion', '66.5', '0.0123')
    """
    return people(value) if unit == "persons" or abs(value) >= 100 else f"{value:.3g}"


def edition(short: str) -> str:
    """The name of the data, for those who do not know its abbreviation.

    >>> edition("WPP 2024 + census.csv")
    "the UN's World Population Prospects 2024 + census.csv"
    """
    return re.sub(r"\bWPP (?=\d{4}\b)", "the UN's World Population Prospects ", short)
