"""The level and the trend of a basis, and what a certifier is told."""

from importlib import resources

import numpy as np
import pandas as pd
import pytest
from pymort import MortXML

from orsaflow.actuarial.experience.whittaker import smooth
from orsaflow.errors import OrsaflowError
from orsaflow.reports.charts.experience import sound_lapse_rates
from support.plain import run_plainly

AGES = np.arange(121)
Q = np.r_[np.minimum(0.01 * np.exp(0.1 * (AGES[:-1] - 65)), 0.7), 1]
BOOK = '[curve]\nflat = 0\n[annuities]\nfile = "book.csv"\n'


@pytest.fixture
def run(tmp_path):
    pd.DataFrame({"age": AGES, "q": Q}).to_csv(tmp_path / "period.csv", index=False)
    (tmp_path / "book.csv").write_text("policy_id,sex,annual_amount,birth_date\na,male,1,1954-12-31\n")
    years = np.arange(2000, 2160)
    trend = pd.DataFrame([(age, year) for year in years for age in AGES], columns=["age", "year"])
    trend["q"] = np.where(trend["age"] == 120, 1, Q[trend["age"]] * 0.98 ** (trend["year"] - 2000))
    trend.to_csv(tmp_path / "trend.csv", index=False)

    def run(text, **files):
        for name, frame in files.items():
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
        (tmp_path / "study.toml").write_text(f"valuation_date = 2019-12-31\n{text}")
        return run_plainly(tmp_path / "study.toml", tmp_path / "workspace")

    return run


def annuity(base_year, improvement=0.02, level=1):
    return np.cumprod(1 - level * Q[65:120] * (1 - improvement) ** (2020 + np.arange(55) - base_year)).sum()


def said(run):
    return dict(zip(run["warnings"]["id"], run["warnings"]["page"].isin(["first"]), strict=True))


def counts(m, exposure=20_000):
    cells = pd.DataFrame([(age, year) for year in range(2010, 2020) for age in range(60, 96)], columns=["age", "year"])
    return cells.assign(sex="male", exposure=exposure, deaths=exposure * m(cells["age"], cells["year"]))


def improving(age, year):
    return -np.log1p(-Q[age] * 0.98 ** (year - 2000))


def test_a_rate_a_scale_and_a_generational_table_give_the_same_trend(run):
    sources = {"flat": 0.02, "scale": '"scale.csv"', "table": '"trend.csv"', "sexes": "{ male = 0.02 }"}
    impacts = "".join(
        f'[table_impact.{name}]\nmale = "period.csv"\nbase_year = 2005\nimprovement = {source}\n'
        for name, source in sources.items()
    )
    done = run(f'{BOOK}[basis]\nmale = "period.csv"\n{impacts}', scale=pd.DataFrame({"age": AGES, "improvement": 0.02}))
    values = done["table_impact"].groupby("basis")["best_estimate"].first()
    assert values[list(sources)].tolist() == pytest.approx([annuity(2005)] * 4)
    assert values["study"] == pytest.approx(annuity(2005, 0))
    (flagged,) = done["warnings"].query("id == 'basis-no-trend'").itertuples()
    assert flagged.page == "first"
    assert f"{annuity(2020, 0.015) / annuity(2020, 0) - 1:.1%}" in flagged.message


def test_a_scale_by_year_compounds_as_the_soa_s_do(run, tmp_path):
    content = (resources.files("pymort") / "table_xml" / "t3610.xml").read_bytes()  # MP-2020, men
    (tmp_path / "mp.xml").write_bytes(content)
    rates = MortXML(content.decode("utf-8-sig")).Tables[0].Values["vals"].unstack()
    rates = rates.reindex(columns=range(2013, 2075)).ffill(axis=1)
    q = [Q[65 + j] * (1 - rates.loc[65 + j, : 2020 + j]).prod() for j in range(55)]
    done = run(f'{BOOK}[basis]\nmale = "period.csv"\nbase_year = 2012\nimprovement = "mp.xml"')
    assert done["policy_values"]["best_estimate"].item() == pytest.approx(np.cumprod(1 - np.array(q)).sum())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("improvement = 0.02", "no year to count from"),
        ("improvement = 1.5", "Rates are decimals"),
        ('improvement = "TH00-02"\nbase_year = 2001', "period table"),
        ('improvement = "forecast"', r"Add \[forecast\]"),
    ],
)
def test_an_improvement_that_cannot_be_meant_is_refused(run, keys, cause):
    with pytest.raises(OrsaflowError, match=cause):
        run(f'{BOOK}[basis]\nmale = "period.csv"\n{keys}')


def test_every_method_keeps_the_reference_s_trend_and_can_be_a_basis(run):
    done = run(
        f'{BOOK}[basis]\nmale = "experience"\n[experience]\nfile = "counts.csv"\nages = [60, 95]\n'
        'methods = ["proportional", "whittaker-henderson"]\nreference = { male = "trend.csv" }\n'
        'prudence = { cover = "annuities", margin = 0.1 }\n'
        '[table_impact.smooth]\nmale = "whittaker-henderson"\n[table_impact.prudent]\nmale = "prudent"\n',
        counts=counts(improving),
    )
    values = done["table_impact"].groupby("basis")["best_estimate"].first()
    assert values["study"] == pytest.approx(annuity(2000))
    smoothed = done["graduated_rates"].query("method == 'whittaker-henderson'").set_index("age")["q"]
    assert smoothed.loc[65:95].to_numpy() == pytest.approx(Q[65:96] * 0.98**14.5, rel=0.005)
    assert values["smooth"] == pytest.approx(annuity(2000), rel=0.015)  # Kannisto's closure is under Gompertz's law
    assert values["prudent"] == pytest.approx(annuity(2000, level=0.9))
    assert done["graduated_rates"].query("method == 'whittaker-henderson'")["year"].isna().all()
    assert done["prudent_annuities"].set_index("age")["prudent_value"][65] == pytest.approx(values["prudent"])
    assert "prudent-under-floor" not in said(done)  # these lives outlive TGH05
    assert not {"basis-no-trend", "table-drifts", "late-deaths", "prudent-annuity-short"} & said(done).keys()


def test_a_period_table_on_improving_lives_drifts_and_its_margin_is_short(run):
    late = counts(lambda age, year: improving(age, year) * np.where(year == 2019, 0.8, 1))
    study = '[experience]\nfile = "counts.csv"\nmethods = ["proportional"]\nreference = { male = "period.csv" }\n'
    done = run(study + 'exclude_years = [2019]\nprudence = { cover = "annuities", margin = 0.05 }', counts=late)
    assert done["graduation_comparison"]["drift"].item() == pytest.approx(-0.02, abs=0.002)
    assert {"table-drifts", "prudent-annuity-short"} <= said(done).keys()
    assert "late-deaths" not in said(done)
    margin = done["observed_expected"].query("method == 'prudent'").set_index("by")["ratio"]
    assert margin["recent"] == pytest.approx(margin["all"] * 0.98**3, rel=0.005)  # 2017 against 2014
    assert margin["recent"] < 1 < margin["all"]
    assert said(done)["margin-within-chance"]
    assert said(done)["prudent-under-floor"]
    assert "In 2019, male deaths are 80%" in run(study)["warnings"].query("id == 'late-deaths'")["message"].item()


def test_a_prudent_annuity_is_tested_even_before_the_official_tables_start(run, tmp_path):
    counts(lambda age, year: -np.log1p(-Q[age])).query("year == 2010").drop(columns="year").to_csv(
        tmp_path / "n.csv", index=False
    )
    (tmp_path / "old.toml").write_text(
        'valuation_date = 1993-12-31\n[experience]\nfile = "n.csv"\nmethods = ["proportional"]\n'
        'reference.male = "period.csv"\nprudence = { cover = "annuities", margin = 0.05 }'
    )
    done = run_plainly(tmp_path / "old.toml", tmp_path / "workspace")
    values = done["prudent_annuities"].set_index("age")
    assert values["prudent_value"][65] == pytest.approx(annuity(0, 0, level=0.95))
    assert values["official_value"].isna().all()
    assert said(done)["prudent-annuity-short"]
    assert "floor-not-checked" in said(done)


FORECAST = (
    '[population]\nfile = "nation.csv"\n[forecast]\nmodels = ["lee-carter", "cbd"]\nscenarios = 200\n'
    "backtest_years = 0\n"
)
ON_COUNTS = '[experience]\nfile = "counts.csv"\nages = [60, 95]\nmethods = ["proportional"]\n'


def nation():
    cells = pd.DataFrame([(age, year) for year in range(2000, 2020) for age in range(60, 100)], columns=["age", "year"])
    deaths = np.random.default_rng(0).poisson(1e7 * 1.3 * improving(cells["age"], cells["year"]))
    return cells.assign(sex="male", exposure=1e7, deaths=deaths)


@pytest.mark.parametrize(
    ("level", "base_year"),
    [('"period.csv"\nbase_year = 2005\n', 2005), (f'"experience"\n{ON_COUNTS}reference.male = "period.csv"\n', 2000)],
    ids=["file", "experience"],
)
def test_a_level_takes_the_trend_of_each_model(run, level, base_year):
    study = f'{BOOK}{FORECAST}[basis]\nimprovement = "forecast"\nmale = {level}'
    done = run(study, nation=nation(), counts=counts(improving))
    value, by_model = (
        done["policy_values"]["best_estimate"].item(),
        done["model_risk"].set_index("model")["best_estimate"],
    )
    assert value == pytest.approx(annuity(base_year), rel=0.01)
    assert by_model["lee-carter"] == pytest.approx(value)
    on_cbd = run(study.replace('"lee-carter", "cbd"', '"cbd"').replace("scenarios = 200", "scenarios = 0"))[
        "policy_values"
    ]["best_estimate"].item()
    assert by_model["cbd"] == pytest.approx(on_cbd) != value
    assert not {"basis-no-trend", "basis-national"} & said(done).keys()


def test_the_forecast_can_be_the_reference(run):
    study = f'{BOOK}{FORECAST.replace("200", "0")}[basis]\nmale = "experience"\n{ON_COUNTS}reference.male = "forecast"'
    done = run(study, nation=nation(), counts=counts(improving))
    assert smr(done) == pytest.approx(1 / 1.3, rel=0.002)
    assert done["policy_values"]["best_estimate"].item() == pytest.approx(annuity(2000), rel=0.01)


def test_a_falling_table_is_not_used_even_if_the_study_chooses_it(run):
    falling = counts(lambda age, year: 0.01 * np.exp(0.1 * (np.minimum(age, 176 - age) - 65)))
    study = '[experience]\nfile = "counts.csv"\nages = [60, 95]\nmethods = ["logit", "whittaker-henderson"]\n'
    assert run(study, counts=falling)["graduation_comparison"].query("status == 'chosen'")["method"].item() == "logit"
    with pytest.raises(OrsaflowError, match="fall with age"):
        run(study + 'method = "whittaker-henderson"')


def test_credibility_blends_in_the_reference(run):
    small = counts(lambda age, year: -0.5 * np.log1p(-Q[age]), exposure=20)
    done = run(
        '[experience]\nfile = "counts.csv"\nmale_ages = [60, 95]\nmethods = ["proportional"]\n'
        'reference = { male = "period.csv" }\ncredibility = {}',
        counts=small,
    )
    weight = np.sqrt(small["deaths"].sum() / 1082)
    assert done["experience_levels"]["credibility"].item() == pytest.approx(weight)
    assert done["experience_table"].set_index("age")["q"][70] == pytest.approx(1 - (1 - Q[70]) ** (1 - weight / 2))


@pytest.fixture
def lives():
    random = np.random.default_rng(1)
    amount, entry = random.choice([1000.0, 9000.0], 2000), random.uniform(70, 70.5, 2000).round(4)
    lifetime = random.exponential(np.where(amount > 1000, 40, 10)) + 0.001
    status = np.where(lifetime < 8, "death", "alive")
    leave = (entry + np.minimum(lifetime, 8)).round(4)
    return pd.DataFrame({"sex": "male", "entry_age": entry, "exit_age": leave, "status": status, "amount": amount})


FLAT = '[experience]\nfile = "lives.csv"\nages = [70, 79]\nmethods = ["proportional"]\nreference.male = "flat.csv"\n'
FLAT_TABLE = pd.DataFrame({"age": AGES, "q": np.r_[[-np.expm1(-0.1)] * 120, 1]})


def smr(run):
    return run["graduation_parameters"].set_index("parameter")["value"]["smr"]


def test_amounts_and_select_years_weigh_each_life(run, lives):
    done = run(FLAT + 'weights = "amount"\nselect_years = 2', lives=lives, flat=FLAT_TABLE)
    years = (lives["exit_age"] - lives["entry_age"] - 2).clip(0)
    paid = lives["amount"] * (lives["status"] == "death") * (years > 0)
    assert smr(done) == pytest.approx(paid.sum() / (0.1 * lives["amount"] @ years))
    assert done["experience_levels"]["level_sd"].item() == pytest.approx(np.sqrt(paid @ paid) / paid.sum())
    bands = done["observed_expected"].query("by == 'amount_band'")["ratio"].tolist()
    assert bands[0] > 3 * bands[-1]


def test_a_person_counts_once_and_repeats_widen_the_interval(run, lives):
    once = run(FLAT, lives=lives, flat=FLAT_TABLE)
    later = lives.assign(entry_age=((lives["entry_age"] + lives["exit_age"]) / 2).round(5))
    persons = run(FLAT, lives=pd.concat([lives, later]).rename_axis("person_id").reset_index())
    twice = run(FLAT, lives=pd.concat([lives, lives]))
    error = once["experience_levels"]["level_sd"].item()
    for other in (persons, twice):
        assert (smr(other), other["experience_levels"]["level_sd"].item()) == pytest.approx((smr(once), error), 1e-3)
    assert {"repeated-rows", "repeated-deaths"} <= said(twice).keys()
    assert "repeated-deaths" not in said(once) | said(persons)
    assert said(once)["amounts-differ"]


def test_lapses_on_anniversaries_end_the_year_before_and_statuses_are_listed(run):
    exits = ["2011-03-01"] * 200 + ["2012-03-01"] * 160 + [""] * 640
    statuses = ["lapse"] * 360 + ["alive"] * 630 + ["TRF"] * 10
    policies = pd.DataFrame({"birth_date": "1960-05-05", "entry_date": "2010-03-01", "exit_date": exits})
    policies = policies.assign(status=statuses, policy_id=range(1000))
    done = run('[experience]\nfile = "lives.csv"\nend = 2012-03-03\nmethods = []', lives=policies)
    assert sound_lapse_rates(done) == [0.2, 0.2]
    assert done["life_statuses"].set_index("status")["treatment"]["TRF"] == "unknown"


def test_smoothing_by_year_uses_the_degrees_of_its_totals_by_age():
    exposure = np.full((25, 8), 2000.0)
    deaths = exposure * Q[60:85, None]
    surface = smooth(deaths, exposure, [2, 2], [50, 1e-3], "likelihood")
    totals = smooth(deaths.sum(axis=1), exposure.sum(axis=1), [2], [8 * 50], "likelihood")
    assert surface.degrees > 25
    assert surface.age_degrees == pytest.approx(totals.degrees, rel=0.01)


def test_a_generational_table_on_its_own_trend_is_itself(run):
    study = '[basis]\nmale = "TGH05"\n[table_impact.same]\nmale = "TGH05"\nimprovement = "TGH05"\nbase_year = 2015\n'
    values = run(study + BOOK)["table_impact"].groupby("basis")["best_estimate"].first()
    assert values["same"] == pytest.approx(values["study"], rel=5e-4)  # a year too many is 4e-3


def test_one_table_for_both_sexes_is_flagged_with_the_women_s_share(run, tmp_path):
    (tmp_path / "book.csv").write_text("policy_id,sex,annual_amount,birth_date\na,M,1,1954-12-31\nb,F,3,1954-12-31\n")
    (flagged,) = (
        run(f'{BOOK}[basis]\nmale = "trend.csv"\nfemale = "trend.csv"')["warnings"]
        .query("id == 'basis-unisex'")
        .itertuples()
    )
    assert (flagged.page, "women have 75%" in flagged.message) == ("first", True)
    assert "basis-unisex" not in said(run(f'{BOOK}[basis]\nmale = "TGH05"\nfemale = "TGF05"'))


def test_a_reserve_can_be_on_the_prudent_table(run):
    done = run(
        f'{BOOK}reserve = {{ technical_rate = 0, basis.male = "prudent" }}\n[basis]\nmale = "experience"\n{ON_COUNTS}'
        'reference.male = "trend.csv"\nprudence = { cover = "annuities", margin = 0.1 }',
        counts=counts(improving),
    )
    values = done["policy_values"].iloc[0]
    assert [values["best_estimate"], values["reserve"]] == pytest.approx([annuity(2000), annuity(2000, level=0.9)])
    assert not {"reserve-no-margin", "reserve-wrong-margin"} & said(done).keys()


@pytest.mark.parametrize(("reference", "flagged"), [("period.csv", True), ("trend.csv", False)])
def test_smoothing_by_year_is_no_trend_for_the_future_unless_the_reference_has_one(run, reference, flagged):
    experience = ON_COUNTS.replace("proportional", "whittaker-henderson") + f'reference.male = "{reference}"\n'
    experience += "whittaker_henderson = { by_year = true, smoothing = 10, year_smoothing = 10 }"
    done = run(f'{BOOK}[basis]\nmale = "experience"\n{experience}', counts=counts(improving))
    assert said(done).get("basis-no-trend", False) == flagged
    expected = annuity(2019, 0, level=0.98**19) if flagged else annuity(2000)
    assert done["policy_values"]["best_estimate"].item() == pytest.approx(expected, rel=0.015)


def test_each_sex_is_graduated_on_its_own_ages(run):
    men = counts(lambda age, year: -np.log1p(-Q[age]) * np.where(age < 80, 0.5, 2))
    done = run(
        f"{ON_COUNTS}male_ages = [60, 79]\nfemale_ages = [80, 95]\n"
        'reference = { male = "period.csv", female = "period.csv" }',
        counts=pd.concat([men, men.assign(sex="female")]),
    )
    q = done["graduated_rates"].set_index(["sex", "age"])["q"]
    assert [q["male", 70], q["female", 90]] == pytest.approx([1 - (1 - Q[70]) ** 0.5, 1 - (1 - Q[90]) ** 2])


def test_the_forecast_s_level_can_take_another_trend(run):
    basis = '[basis]\nmale = "forecast"\nimprovement = 0\nbase_year = 2010'
    done = run(f"{BOOK}{FORECAST.replace('200', '0')}{basis}", nation=nation())
    q = 1 - (1 - Q[65:120] * 0.98**10) ** 1.3
    assert done["policy_values"]["best_estimate"].item() == pytest.approx(np.cumprod(1 - q).sum(), rel=0.005)
