"""The explorer's indicators: their order, their words, and how their figures are written."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from popfutures.demography.indicators import STRUCTURE
from popfutures.planning.profiles import as_label
from popfutures.runs.headlines import DWELLINGS, HOUSEHOLDS
from popfutures.runs.record import Meaning
from popfutures.site.explorer_figures import AGES
from popfutures.summaries.indicators import BY_PERIOD, LABELS, PERIOD_INDICATORS

_GROUPS = {
    "Size and structure": STRUCTURE,
    "People by age": tuple(ages.name for ages in AGES),
    "Births, deaths and migration": PERIOD_INDICATORS,
    "Households": (*HOUSEHOLDS, *DWELLINGS, "outside_households", "urban_share"),
}
_FURTHER = "For planning"
_LABELS = LABELS | {ages.name: (ages.label, "persons") for ages in AGES}
_COUNTED = ("persons", "households", "dwellings")
#: Their change cannot be a percentage, since they can be negative.
_BALANCES = ("net_migration", "new_dwellings")


class Indicator(NamedTuple):
    name: str
    label: str
    unit: str
    by_period: bool
    group: str

    @property
    def style(self) -> str:
        """How the page writes its figures: as `words.in_unit` does, or else as `words.amount`."""
        if self.unit in _COUNTED:
            return "count"
        if self.unit in ("share", "years"):
            return self.unit
        return "rate" if self.name in LABELS else "amount"

    @property
    def grows(self) -> bool:
        """Whether its change is given as a percentage of its first figure."""
        is_amount = self.style == "amount" and self.unit != "ratio" and "years" not in self.unit
        return (self.style == "count" or is_amount) and self.name not in _BALANCES


def menu(names: Iterable[str], further: Mapping[str, Meaning]) -> list[Indicator]:
    """These indicators in the menu's order. Checks on the method, such as counting errors, are left out."""
    held: Collection[str] = dict.fromkeys(names)
    usual = [
        Indicator(name, *_LABELS[name], name in (*BY_PERIOD, "new_dwellings"), group)
        for group, own in _GROUPS.items()
        for name in own
        if name in held
    ]
    return usual + [
        Indicator(name, *further.get(name, Meaning(as_label(name), "", False)), _FURTHER)
        for name in held
        if name not in _LABELS
    ]
