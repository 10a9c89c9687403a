"""One invented population, laid out as offices in many countries lay theirs out."""

import itertools
import json

import numpy as np
import pandas as pd

PLACES, YEARS, STARTS = ("Alder", "Birch", "Cedar", "Damson"), (2019, 2020), range(0, 90, 5)
F, M = 0, 1


def count(place, year, sex, age):
    """More boys than girls, and more old women than old men. Each is a multiple of ten."""
    people = (1 + PLACES.index(place)) * (400 - 3 * age) + 3 * (year - 2019)
    return 10 * round(people * (1.05 - (age / 130) ** 2 if sex == M else 1))


def expected(place, year=2020):
    return np.array([[count(place, year, sex, age) for age in STARTS] for sex in (F, M)], float)


def ages(closed, open_group, end=4):
    labels = [closed.format(a=age, b=age + end) for age in STARTS[:-1]]
    return dict(zip(STARTS, [*labels, open_group.format(a=STARTS[-1])], strict=True))


def long(header, row, sexes, age_labels, parts=(("", 1),), title=""):
    """`row` is a template with p, code, y, s, a, part and v. `sexes` may end with their total."""
    lines = [
        row.format(
            p=p, code=f"0{PLACES.index(p) + 1}01", y=y, s=s, a=age_labels[a], part=part,
            v=round(share * sum(count(p, y, one, a) for one in ([k] if k < 2 else [F, M]))),
        )
        for p, y, (k, s), a, (part, share) in itertools.product(PLACES, YEARS, enumerate(sexes), STARTS, parts)
    ]  # fmt: skip
    return "\n".join([*filter(None, [title]), header, *lines, ""])


def frame():
    cells = itertools.product(PLACES, YEARS, (F, M), STARTS)
    labels = ages("{a}-{b}", "{a}+")
    rows = [(p, y, "FM"[s], labels[a], count(p, y, s, a)) for p, y, s, a in cells]
    return pd.DataFrame(rows, columns=["region", "year", "sex", "age", "population"])


def _axes():
    return {
        "region": PLACES,
        "år": [*map(str, YEARS)],
        "kön": ("kvinnor", "män"),
        "ålder": [*ages("{a}-{b} år", "{a}+ år").values()],
    }


def px():
    quoted = {name: ",\n".join(f'"{one}"' for one in labels) for name, labels in _axes().items()}
    values = "".join(f'VALUES("{name}")={labels};\n' for name, labels in quoted.items())
    head = 'CHARSET="ANSI";\nTITLE="Folkmängd efter region; "\n"ålder och kön";\nUNITS="antal";\n'
    figures = " ".join(map(str, frame().population))
    return f'{head}STUB="region","år";\nHEADING="kön","ålder";\n{values}DATA=\n{figures};\n'


def json_stat(**changes):
    dimensions = {
        name: {
            "category": {
                "index": {f"c{k}": k for k in range(len(own))},
                "label": {f"c{k}": one for k, one in enumerate(own)},
            }
        }
        for name, own in _axes().items()
    }
    whole = {"version": "2.0", "class": "dataset", "label": "Folkmängd", "id": [*dimensions]}
    whole |= {"size": [*map(len, _axes().values())], "dimension": dimensions}
    return json.dumps(whole | {"value": frame().population.tolist()} | changes, ensure_ascii=False)
