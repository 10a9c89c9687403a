"""A few bundled countries, written in the layouts of the UN's downloads."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd

CODES = [250, 768]
FRONT = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time"


def _rows(array):
    rows = array.sel(location=CODES).to_dataframe("value").reset_index()
    front = pd.DataFrame("", rows.index, FRONT.split(","))
    front = front.assign(
        LocID=rows.location,
        LocTypeName="Country/Area",
        Location=rows["name"],
        Variant="Medium",
        Time=rows.year,
    )
    for dim in {"age", "life_age"} & set(rows):
        age = rows[dim]
        span = (
            age.map({100: -1} | ({0: 1, 1: 4} if dim == "life_age" else {})).fillna(5).astype(int)
        )
        front = front.assign(
            MidPeriod=rows.year + 0.5, AgeGrp=age, AgeGrpStart=age, AgeGrpSpan=span
        )
    return front, rows


def _file(table):
    world = table[table.LocID == CODES[0]].assign(LocID=900, LocTypeName="World", Location="World")
    return gzip.compress(pd.concat([world, table]).to_csv(index=False).encode("utf-8-sig"))


def indicators(data):
    columns = {
        "TFR": data.tfr,
        "SRB": 100 * data.srb,
        "LExFemale": data.e0_female,
        "LExMale": data.e0_male,
    }
    columns |= {
        "NetMigrations": data.net_migration.fillna(0) / 1000,
        "TPopulation1July": data.total_population / 1000,
    }
    return _rows(data.tfr)[0].assign(
        **{name: _rows(array)[1].value for name, array in columns.items()}
    )


def populations(data):
    front, women = _rows(data.population.sel(sex="female") / 1000)
    return front.assign(
        PopMale=_rows(data.population.sel(sex="male") / 1000)[1].value, PopFemale=women.value
    )


def by_single_age(table, counts):
    """Each five-year group as five equal years. Rates stay as they are, and `counts` are divided."""
    years = table.AgeGrpSpan.clip(lower=1).to_numpy()
    single = table.iloc[np.repeat(np.arange(len(table)), years)].copy()
    single[counts] = single[counts].div(np.repeat(years, years), axis=0)
    age = single.AgeGrpStart + np.concatenate([np.arange(n) for n in years])
    return single.assign(AgeGrp=age, AgeGrpStart=age, AgeGrpSpan=single.AgeGrpSpan.clip(upper=1))


def update_members(headlines, people, fertility):
    """The eleven tables of the UN's correction. Only 1 July's populations have the right figures."""
    sexes = ["PopMale", "PopFemale"]
    front = [*FRONT.split(","), "MidPeriod"]
    totals = people.groupby(front, as_index=False)[sexes].sum()
    members = {
        "Demographic_Indicators": headlines,
        "TotalPopulationBySex": totals.assign(PopTotal=totals.PopMale + totals.PopFemale),
        "Fertility_by_Age5": fertility,
        "Fertility_by_Age1": by_single_age(fertility, []),
    }
    for kind, factor in (("", 1), ("1January", 0.99), ("Exposure", 1.5)):
        table = people.assign(**{sex: factor * people[sex] for sex in sexes})
        members[f"Population{kind}ByAge5GroupSex"] = table
        members[f"Population{kind}BySingleAgeSex"] = by_single_age(table, sexes)
    names = {"PopMale": "DeathMale", "PopFemale": "DeathFemale"}
    return members | {"DeathsBySingleAgeSex": by_single_age(people, sexes).rename(columns=names)}


def bulk_files(data):
    """File contents by name. Togo's TFR is wrong in the main file, and right in the correction."""
    right = indicators(data)
    wrong = right.assign(TFR=right.TFR.where(right.LocID != 768, 9.0))
    last = right.iloc[[0]][FRONT.split(",")].assign(Time=2101)
    future = right[right.Time > 2023]
    variants = pd.concat(
        [future.assign(Variant="Lower 80 PI", TFR=future.TFR - 0.3), future.assign(Variant="High")]
    )
    front, rows = _rows(data.mx)
    life = front.assign(Sex=rows.sex.str.title(), mx=rows.value, lx=1, Lx=1)
    life = pd.concat([life, life[life.Sex == "Male"].assign(Sex="Total")])
    front, rows = _rows((200 * data.tfr * data.fertility_share).sel(age=slice(10, 50)))
    fertility = front.assign(ASFR=rows.value)
    files = {
        "Demographic_Indicators_Medium": pd.concat([wrong, last]),
        "Demographic_Indicators_OtherVariants": variants,
        "PopulationByAge5GroupSex_Medium": populations(data),
        "Life_Table_Abridged_Medium_1950-2023": life[life.Time <= 2023],
        "Life_Table_Abridged_Medium_2024-2100": life[life.Time > 2023],
        "Fertility_by_Age5": pd.concat([fertility, fertility.assign(Variant="Low", ASFR=1)]),
    }
    update = io.BytesIO()
    with zipfile.ZipFile(update, "w") as archive:
        for name, table in update_members(right, populations(data), fertility).items():
            togo = table[table.LocID == 768].to_csv(index=False).encode("utf-8-sig")
            archive.writestr(f"WPP2024_{name}_Medium_Update.csv", togo)
    contents = {f"WPP2024_{name}.csv.gz": _file(table) for name, table in files.items()}
    return contents | {"WPP2024_CSV_files_update.zip": update.getvalue()}


def sheet(data, title, array):
    """A sheet saved as CSV: title rows, a column for each age, spaces in numbers, Windows-1252."""
    wide = array.sel(location=344, year=slice(2015, 2025)).to_pandas()
    ages = ",".join("100+" if age == 100 else f"{age}-{age + 4}" for age in wide.columns)
    lines = [",,,,United Nations", f',,,,"File {title}"', ",,,,© 2022", *[",,,"] * 13]
    lines.append(
        f'Index,Variant,"Region, subregion, country or area *",Notes,Location code,Type,Year,{ages}'
    )
    lines.append("1,Estimates,Geographic regions,,1840,Label/Separator," + ",..." * wide.shape[1])
    for year, row in wide.iterrows():
        cells = ",".join(f"{value:,.3f}".replace(",", " ") for value in row)
        lines.append(
            f"2,{'Estimates' if year < 2022 else 'Medium'},China, Hong Kong SAR,,344,Country/Area,{year},{cells}"
        )
    return "\r\n".join(lines).encode("cp1252")
