"""Write every bundled table. The same packages give the same bytes."""

from pathlib import Path

import pandas as pd

from data.build import households, shapes, wpp
from popfutures.support.files import staged_file

TABLES = Path(__file__).parents[1] / "tables"


def write(tables: dict[str, pd.DataFrame]) -> None:
    for name, table in tables.items():
        zipped = name.endswith(".gz")
        with staged_file(TABLES / name) as path:
            table.to_csv(
                path,
                index=False,
                float_format="%.6g" if zipped else "%.10g",
                lineterminator="\n",
                compression={"method": "gzip", "mtime": 0} if zipped else None,
            )
        print(f"{name}: {len(table):,} rows")


places = wpp.places()
write(places)
countries = places["countries.csv"]
rates = wpp.rates_and_populations(countries)
write(rates | wpp.populations_2024(countries, rates["death_rates.csv.gz"].code))
write(wpp.populations_2012(rates["death_rates.csv.gz"].code))
write(households.world_bank(countries) | households.mean_sizes(countries) | households.surveys())
write(shapes.shapes())
