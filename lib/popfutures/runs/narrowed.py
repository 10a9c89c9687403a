"""A run cut down to a few of its indicators, for work that projects it many times."""

from collections.abc import Sequence
from typing import Any

from popfutures.runs import indicator_names as names
from popfutures.runs.description import Run
from popfutures.summaries.age_words import question_name


def narrowed_to(run: Run, asked: Sequence[str]) -> tuple[Run, list[str]]:
    """The run without what these indicators do not need; and their names in it.

    One that is a range of ages, or a ratio, is added to the run.
    """
    known, ages, ratios, found = names.all_names(run), [], {}, []
    for text in map(str.strip, asked):
        names.require_known(run, text, known)
        parts = names.operands(text) if "/" in text else [text]
        if all(names.is_ages(part, known) for part in parts):
            ages.append(text)
            text = question_name(text)
        elif len(parts) == 2:
            ratios["_per_".join(parts)] = text
            text = "_per_".join(parts)
        found.append(text)
    needed = {term for text in asked for term in names.terms_of(run, text)}
    ages += [question for question in run.outputs.ages if question_name(question) in needed]
    keys: dict[str, Any] = run.tables() | {"outputs": {"ages": ages}, "variants": {}, "targets": ()}
    for table in ("profiles", "pupils", "ratios"):
        keys[table] = {name: one for name, one in keys.get(table, {}).items() if name in needed}
    keys["ratios"] |= ratios
    sections = {
        "labour_force": ["labour_force"],
        "households": names.HOUSEHOLDS,
        "longevity": names.of_longevity(run),
    }
    for section, own in sections.items():
        # A region's households may lead its migration.
        if not needed & set(own) and not (section == "households" and run.regions):
            keys.pop(section, None)
    if "labour_force" not in keys:
        keys.get("pension", {}).pop("response", None)
    return Run(**keys), [*dict.fromkeys(found)]
