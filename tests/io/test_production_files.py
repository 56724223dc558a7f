"""One synthetic history, as operators, regulators and simulators write it."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
import resfo
from hypothesis import given
from hypothesis import strategies as st

from geodask.errors import InputError
from geodask.io.production.history import History, Periods, day_of
from geodask.io.production.reading import read_production
from geodask.io.production.request import Request
from geodask.io.production.units import unit_in

BARREL, CUBIC_FOOT = 0.158987294928, 0.3048**3
MONTHS = pd.date_range("2019-01-01", periods=15, freq="MS")
ROWS = pd.DataFrame({"well": np.repeat(["A-1", "B 2"], 15), "date": [*MONTHS, *MONTHS]})
ROWS["oil"] = (3100.5 - 50 * np.arange(30)) * (np.arange(30) != 7)
ROWS["gas"], DAYS = 120 * ROWS["oil"], ROWS["date"].dt.days_in_month
OIL, GAS, WELL, DATE = (ROWS[name] for name in ("oil", "gas", "well", "date"))


def read(path, until=None, sheet=None, **keys):
    return read_production(path, Request(**keys), sheet, until, lambda _: None)[0]


def written(tmp_path, columns, **options):
    pd.DataFrame(columns).to_csv(path := tmp_path / "history.csv", index=False, **options)
    return path


def assert_is_the_history(history):
    assert history.effective_date == "2020-03-31"
    for fluid in ("oil", "gas"):
        np.testing.assert_allclose(history.volumes[fluid], ROWS[fluid].to_numpy().reshape(2, 15), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    "columns",
    [
        {"Oil (Sm3)": OIL, "Gas (kSm3)": GAS / 1e3, "Oil price": 60.0, "Gas oil ratio": 120.0},
        {"Oil rate, STB/d": OIL / BARREL / DAYS, "Gas rate, Mscf/d": GAS / CUBIC_FOOT / 1e3 / DAYS},
        {"BOPD": OIL / BARREL / DAYS, "Gas MMSCFD": GAS / CUBIC_FOOT / 1e6 / DAYS},
        {"OIL_BBL": OIL / BARREL, "GAS": GAS / CUBIC_FOOT / 1e3, "DAYS_PRODUCED": 20},
        {"prfPrdOilNetMillSm3": OIL / 1e6, "prfPrdGasNetBillSm3": GAS / 1e9, "prfPrdOeNetMillSm3": 1.0},
        {"PRFPRDOILNETMILLSM3": OIL / 1e6, "prfprdgasnetbillsm3": GAS / 1e9},
        {"Oil (m3)": OIL, "Gas (e3m3)": GAS / 1e3, "Cum oil (m3)": OIL.groupby(WELL).cumsum()},
        {
            "Cumulative oil [Mbbl]": OIL.groupby(WELL).cumsum() / BARREL / 1e3,
            "Cum. gas [MSm³]": GAS.groupby(WELL).cumsum() / 1e6,
        },
        {"PD Oil (m3/d)": OIL / 20, "PD Gas (m3/d)": GAS / 20, "Hours on": 480},
        {"oil": OIL / BARREL, "oil_unit": "bbl", "gas": GAS, "gas_unit": "Sm3"},
    ],
)
def test_names_tell_the_quantities_and_their_units(tmp_path, columns):
    assert_is_the_history(read(written(tmp_path, {"Well": WELL, "Date": DATE} | columns)))


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%d-%b-%y",
        "%b-%y",
        "%B %Y",
        "%Y-%m",
        "%Y%m",
        "%Y%m%d",
        "%m/%Y",
        "%Y-%m-%dT06:00:00Z",
    ],
)
@pytest.mark.parametrize("dates", [DATE, DATE + pd.offsets.MonthEnd()])
def test_dates_may_be_spelled_in_any_usual_way(tmp_path, spelling, dates):
    columns = {"well": WELL, "date": dates.dt.strftime(spelling), "oil m3": OIL, "gas m3": GAS}
    assert_is_the_history(
        read(written(tmp_path, pd.DataFrame(columns).sample(frac=1, random_state=0), sep=";", decimal=","))
    )


def test_years_and_months_may_stand_apart_with_rows_for_whole_years_and_for_the_field(tmp_path):
    rows = pd.DataFrame(
        {"Wellbore name": WELL, "Year": DATE.dt.year, "Month": DATE.dt.month, "Oil Sm3": OIL, "Gas Sm3": GAS}
    )
    sums = [rows[:2].assign(Month=0), rows[:15].assign(**{"Wellbore name": "FIELD"})]
    assert_is_the_history(read(written(tmp_path, pd.concat([*sums, rows]))))


def test_days_and_months_may_be_mixed_and_a_day_that_is_missing_is_shut_in(tmp_path):
    rows, days = ROWS.assign(oil=OIL / DAYS, gas=GAS / DAYS), pd.date_range("2019-12-01", "2020-03-31")
    late = rows[days[0] <= DATE]
    daily = pd.concat(late[late["date"].dt.month == day.month].assign(date=day) for day in days)
    both = pd.concat([rows[days[0] > DATE], daily]).reset_index(drop=True)
    assert_is_the_history(read(written(tmp_path, both), unit="m3/d"))
    short = read(written(tmp_path, both.drop(40)), unit="m3/d")
    assert short.produced("oil") == pytest.approx(OIL.sum() - both["oil"][40])


def test_corrections_and_other_names(tmp_path):
    rows = ROWS.assign(well=WELL.where(DATE < "2019-06-01", WELL.map({"A-1": "a_1", "B 2": "NO 7/8-B"})))
    rows = pd.concat([rows[3:4].assign(oil=9e4), rows, rows[5:6], rows[9:10].assign(oil=-100.0, gas=0.0)])
    rows.loc[(rows.index == 9) & (rows["oil"] > 0), "oil"] += 100
    assert_is_the_history(read(written(tmp_path, rows), unit="m3", aliases={"B 2": ["NO 7/8-B"]}))


def test_completions_add_up(tmp_path):
    halves = pd.concat(ROWS.assign(oil=OIL / 2, gas=GAS / 2, formation=name) for name in ("Upper", "Lower"))
    assert_is_the_history(read(written(tmp_path, halves), unit="metric"))


def test_a_column_for_each_well_holds_totals_up_to_the_start_of_each_date(tmp_path):
    columns = {"DATE": pd.date_range("2019-01-01", periods=16, freq="MS"), "FOPT": 0.0}
    for name, own in ROWS.groupby("well"):
        columns |= {f"W{fluid[0].upper()}PT:{name}": np.r_[0, own[fluid].cumsum()] for fluid in ("oil", "gas")}
    assert_is_the_history(read(written(tmp_path, columns), unit="Sm3"))


@pytest.mark.parametrize("name", ["CASE.SMSPEC", "CASE.UNSMRY"])
def test_an_eclipse_summary_gives_what_was_observed(tmp_path, name):
    vectors = {("TIME", "", "DAYS"): DAYS[:15].cumsum()}
    for well, own in ROWS.groupby("well"):
        vectors["WOPT", well, "STB"] = 2 * own["oil"].cumsum()
        vectors["WOPTH", well, "MSTB"] = own["oil"].cumsum() / BARREL / 1e3
        vectors["WGPRH", well, "MSCF/DAY"] = own["gas"] / CUBIC_FOOT / 1e3 / DAYS
    words = np.array(list(vectors), dtype="S8").T
    header = [
        *zip(("KEYWORDS", "WGNAMES ", "UNITS   "), np.char.ljust(words, 8), strict=True),
        ("STARTDAT", np.int32([1, 1, 2019])),
    ]
    resfo.write(tmp_path / "CASE.SMSPEC", header)
    steps = np.array([each.dropna() for each in vectors.values()], dtype=np.float32).T
    resfo.write(tmp_path / "CASE.UNSMRY", [("PARAMS  ", step.copy()) for step in steps])
    assert_is_the_history(read(tmp_path / name))


def test_a_workbook_may_have_its_history_twice_but_not_in_parts(tmp_path):
    rows, path = ROWS.rename(columns={"oil": "oil m3", "gas": "gas m3"}), tmp_path / "history.xlsx"
    for sheets in (
        {"field": rows.groupby("date", as_index=False).sum(numeric_only=True), "wells": rows},
        dict(list(rows.groupby("well"))),
    ):
        with pd.ExcelWriter(path) as book:
            for name, own in sheets.items():
                own.to_excel(book, sheet_name=name, index=False)
        if "wells" in sheets:
            assert_is_the_history(read(path))
    with pytest.raises(InputError, match="do not give one history"):
        read(path)


def test_the_effective_date_is_included_and_cuts_a_month(tmp_path):
    history = read(written(tmp_path, ROWS), until=date(2019, 2, 7), unit="m3")
    assert history.produced("oil") == pytest.approx(OIL[[0, 15]].sum() + OIL[[1, 16]].sum() / 4)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"oil": OIL}, "no unit"),
        ({"oil Mm3": OIL}, "thousand or a million"),
        ({"oil (tonnes)": OIL}, "no volume"),
        ({"net oil m3": OIL, "gross oil m3": OIL}, "may each be the oil"),
        ({"oil m3/d": OIL, "days on": 20}, "production.rates"),
        ({"oil m3": OIL, "field": WELL}, "Say which"),
        ({"oil m3": OIL, "well": "A"}, "several rows"),
        ({"oil m3": OIL, "date": DATE.astype(str).replace("2019-03-01", "2019-13-01")}, "line 4"),
        ({"oil m3": OIL[:9], "well": "A", "date": DATE[:9].dt.strftime("%d/%m/%Y")}, "day or the month first"),
        ({"oil m3": OIL.astype(str).replace("3000.5", "shut")}, "line 4"),
        ({"oil million m3": OIL}, "as no field does"),
        ({"oil m3": 0 * OIL}, "no production"),
        ({"volume": OIL}, "no column of oil"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, {"well": WELL, "date": DATE} | columns))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("MMSTB", 1e6 * BARREL),
        ("MBO", 1e3 * BARREL),
        ("Bcf", 1e9 * CUBIC_FOOT),
        ("MCF", 1e3 * CUBIC_FOOT),
        ("10³m³", 1e3),
        ("1000 Sm3", 1e3),
        ("GSm3", 1e9),
    ],
)
def test_prefixes_mean_what_the_industry_means(text, size):
    assert unit_in(text) == (pytest.approx(size), False)


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 70), st.integers(-50, 1000)), min_size=1, max_size=30))
def test_months_keep_the_total_and_never_fall(records):
    gaps, lengths, volumes = np.array([(0, 1, 2000), *records], dtype=float).T
    ends = day_of(date(2020, 1, 10)) + np.cumsum(gaps + lengths)
    history = History.of({"": Periods(ends - lengths, ends, {"oil": volumes})}, ends[-1])
    assert history.produced("oil") == pytest.approx(volumes.sum())
    assert history.of_field("oil").min() >= 0


@pytest.mark.parametrize(
    ("name", "oil"),
    [("drogon/production.csv", 7_751_437), pytest.param("production/volve.xlsx", 10_037_081, marks=pytest.mark.slow)],
)
def test_real_files_give_their_published_totals(reference, name, oil):
    assert read(reference / name).produced("oil") == pytest.approx(oil, abs=1)


@pytest.mark.parametrize(
    ("columns", "unit"),
    [
        ({"Oil ('000 bbl)": OIL / BARREL / 1e3, "Gas (million standard cubic metres)": GAS / 1e6}, None),
        ({"Oil (bbl x 1000)": OIL / BARREL / 1e3, "Gas (1000 Nm3)": GAS / 1054.91}, None),
        ({"Oil (thousands of barrels)": OIL / BARREL / 1e3, "Gas (10^4 m3)": GAS / 1e4}, None),
        ({"Oil rate (bbl/month)": OIL / BARREL, "Casinghead (MCF)": GAS / CUBIC_FOOT / 1e3, "GW Gas (MCF)": 0}, None),
        ({"Óleo (m³/dia)": OIL / DAYS, "Gaz (m3/j)": GAS / DAYS, "iny_gas": 1}, None),
        ({"oil (stb/d)": OIL / BARREL / DAYS, "gas": GAS / CUBIC_FOOT / 1e3 / DAYS}, None),
        ({"BOPD": OIL / BARREL / DAYS, "MCFD": GAS / CUBIC_FOOT / 1e3 / DAYS}, None),
        ({"oil": OIL / BARREL, "gas": GAS / CUBIC_FOOT / 1e3}, "Mscf"),
        ({"cum oil": OIL.groupby(WELL).cumsum() * (OIL > 0), "cum gas": GAS.groupby(WELL).cumsum()}, "m3"),
    ],
)
def test_every_word_of_a_unit_counts(tmp_path, columns, unit):
    assert_is_the_history(read(written(tmp_path, {"API_WELL_NUMBER": WELL, "Date": DATE} | columns), unit=unit))


@pytest.mark.parametrize(
    ("columns", "unit", "water"),
    [
        ({"gas (MMscf)": GAS, "water": 1}, None, 30 * BARREL),
        ({"gas": GAS, "water": 1}, "e3m3", 30),
        ({"oil": OIL, "water (m3)": 1}, "stb", 30),
        ({"oil (m3)": OIL, "water (m3)": 1}, "stb", 30 * BARREL),
        ({"oil": OIL, "water": 1, "cum water": 101 + np.arange(30) % 15}, "m3", 230),
    ],
)
def test_water_has_its_own_unit_and_its_own_past(tmp_path, columns, unit, water):
    history = read(written(tmp_path, {"well": WELL, "date": DATE} | columns), unit=unit)
    assert history.produced("water") == pytest.approx(water)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"oil (m3)": OIL, "gas": GAS / 1e3}, "no unit"),
        ({"oil rate (bbl/yr)": OIL}, "rows are not"),
        ({"oil total (m3)": OIL.groupby(WELL).cumsum()}, "never falls"),
    ],
)
def test_numbers_that_belie_their_names_are_refused(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, {"well": WELL, "date": DATE} | columns))


def every(step, count, first="2020-01-01"):
    return list(pd.date_range(first, periods=count, freq=step))


@pytest.mark.parametrize(
    ("dates", "days"),
    [
        (every("28D", 30), 28 * 30),
        (every("30D", 30), 30 * 30),
        (every("7D", 5) + every("7D", 5, "2020-03-04"), 70),
        (every("YS", 3, "2017") + every("MS", 12), 1461),
        (every("MS", 12) + every("D", 3, "2021"), 369),
        (every("ME", 12) + every("D", 1, "2021-01-10"), 376),
    ],
)
def test_a_rate_holds_for_its_own_period(tmp_path, dates, days):
    assert read(written(tmp_path, {"date": dates, "oil (m3/d)": 1})).produced("oil") == pytest.approx(days)


def test_quarters_add_up_and_rows_that_are_yet_to_be_filled_are_no_stop(tmp_path):
    columns = {"year": np.repeat([2020, 2021], 4), "quarter": [1, 2, 3, 4] * 2, "oil (m3)": [4, 3, 2] + [None] * 5}
    history = read(written(tmp_path, columns))
    assert (history.produced("oil"), history.effective_date) == (pytest.approx(9), "2020-09-30")


@pytest.mark.parametrize("well", ["WOPT:A", "WBHP:A"])
def test_the_fields_total_is_taken_where_some_wells_are_left_out(tmp_path, well):
    path = written(tmp_path, {"DATE": every("MS", 3), "FOPT": [0, 60, 90], well: [0, 30, 45]})
    assert read(path, unit="m3").produced("oil") == pytest.approx(90)


def test_a_year_that_is_not_over_is_no_fall(tmp_path):
    year = date.today().year
    history = read(written(tmp_path, {"year": [year - 2, year - 1, year], "oil (m3)": [100, 90, 20]}))
    assert (history.produced("oil"), history.effective_date) == (pytest.approx(190), f"{year - 1}-12-31")


@pytest.mark.parametrize(("simulated", "until"), [([5, 9, 12], "2020-02-29"), ([5, 9, 9], "2020-03-31")])
def test_a_summarys_prediction_is_no_stop(tmp_path, simulated, until):
    names = {"KEYWORDS": ["TIME", "FOPT", "FOPTH"], "WGNAMES": [":+:+:+:+"] * 3, "UNITS": ["DAYS", "SM3", "SM3"]}
    header = [(f"{key:8}", np.array([f"{x:8}" for x in own], dtype="S8")) for key, own in names.items()]
    resfo.write(tmp_path / "A.SMSPEC", [*header, ("STARTDAT", np.array([1, 1, 2020], dtype=np.int32))])
    steps = np.c_[[31, 60, 91], simulated, [5, 10, 10]].astype(np.float32)
    resfo.write(tmp_path / "A.UNSMRY", [("PARAMS  ", row) for row in steps])
    history = read(tmp_path / "A.SMSPEC")
    assert (history.produced("oil"), history.effective_date) == (10, until)
