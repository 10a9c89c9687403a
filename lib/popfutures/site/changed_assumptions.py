"""Whatever a user has changed from the forecast that the backtest scores, in sentences."""

from collections.abc import Iterable
from dataclasses import fields

from popfutures.data.place import Place
from popfutures.data.schema import Status
from popfutures.models.settings import Settings
from popfutures.runs.sections import Regions
from popfutures.support.notes import About, Note
from popfutures.support.words import listed, merged

#: What the calibrated method adds to the UN's.
SOURCES = {
    "migration": "migration",
    "ages_at_death": "the ages at which people die",
    "tails": "crises like those of the past",
    "present": "errors in the starting population",
}
_SENTENCES = {
    ("method", "un"): "The UN's method is used, whose intervals have proved too narrow.",
    ("migration", "none"): "There is no migration: nobody arrives or leaves.",
    ("migration", "medium"): "Migration is fixed at the source's assumption, with no uncertainty.",
    ("migration", "probabilistic"): "Migration is simulated as one net rate.",
    ("centre", False): "The medians are the models' own, and not the source's medium variant.",
    ("correlated", False): "Errors in fertility are independent between countries.",
    ("fertility_pattern", "constant"): "The ages of mothers stay as they are at the start.",
    ("step", 1): "The projection moves in steps of one year, and not of five.",
    ("data_quality", "register"): "The first population is taken to come from a register.",
    ("data_quality", "good"): "The first population is taken to come from good censuses.",
    ("data_quality", "poor"): "The first population is taken to be poorly counted.",
}
_RATES = {
    "tfr": "The total fertility rate",
    "e0": "Life expectancy",
    "e0_female": "Female life expectancy",
    "e0_male": "Male life expectancy",
    "net_migration": "Net migration a year",
}

_GIVEN = {
    "tfr": "the total fertility rate",
    "e0_female": "female life expectancy",
    "e0_male": "male life expectancy",
    "net_migration": "net migration",
}


def _of_settings(settings: Settings) -> list[str]:
    usual = vars(Settings(method=settings.method)) | {"method": "calibrated"}
    chosen = ((one.name, getattr(settings, one.name)) for one in fields(settings))
    found = [_SENTENCES[one] for one in chosen if one in _SENTENCES and one[1] != usual[one[0]]]
    since = f", from {settings.from_year} on" if settings.from_year else ""
    for choice in settings.choices:
        rate, how = (
            _RATES.get(choice.name, choice.name),
            choice.in_words().removeprefix(choice.name),
        )
        found.append(f"{rate}{how}{'' if choice.is_fixed else ' at its median'}{since}.")
    if left_out := [SOURCES[name] for name in settings.without]:
        found.append(f"The intervals leave out the uncertainty of {listed(left_out, 4)}.")
    if settings.sampling != usual["sampling"]:
        found.append(
            "The models are fitted with other settings of the sampler than the usual ones."
        )
    return found


def _of_regions(regions: Regions) -> list[str]:
    overruled = [text.replace("@", " in ") for text in regions.no_breaks]
    return [
        *["No breaks are looked for in the regions' histories."] * (not regions.find_breaks),
        *[f"No break is taken for {listed(overruled, len(overruled))}."] * bool(overruled),
        *["The parent follows its given populations."] * (regions.parent == "given"),
        *[f"The regions start from {regions.base}."] * bool(regions.base),
    ]


def given_futures(place: Place) -> list[str]:
    """The future rates or migration that the user's data gives for a place of their own."""
    found = []
    for name, label in {} if place.values("un_country") else _GIVEN.items():
        if place.has(name) and len(years := place.years[place.status(name) == Status.PROJECTION]):
            span = " to ".join(map(str, dict.fromkeys((years[0], years[-1]))))
            found.append(f"{place.name}: your data sets {label} for {span}.")
    return found


def _is_own(note: Note, settings: Settings) -> bool:
    if note.kind is About.REGIONS:
        return "until" in note.values  # a schedule of dwellings
    is_said = note.values.get("indicator") in {choice.name for choice in settings.choices}
    return note.kind is About.OWN_ASSUMPTION and not is_said


def changed_assumptions(
    settings: Settings, pairing: str, notes: Iterable[Note], regions: Regions | None = None
) -> list[str]:
    """A sentence for each. The `notes` tell of those that came with the data, such as dwellings.

    >>> changed_assumptions(Settings(method="calibrated", migration="none"), "random", [])
    ['There is no migration: nobody arrives or leaves.']
    """
    found = _of_settings(settings) + (_of_regions(regions) if regions else [])
    if pairing not in ("random", "given"):
        found.append(f"Fertility is paired with life expectancy by the scheme “{pairing}”.")
    return [*found, *merged(note for note in notes if _is_own(note, settings))]
