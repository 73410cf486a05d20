"""The whole study, on a simulated market and on real prices."""

import json

import numpy as np
import pandas as pd
import pytest

from rates.errors import DataError, UsageError
from rates.models.registry import MODEL_NAMES, make_model
from scanner import ingest, study
from scanner.model_study.forecasts import _Pricer
from scanner.model_study.packs import Contract, sample_future
from scanner.reports.formats.page import html_page
from scanner.reports.model_study import findings, study_report
from scanner.user_code import UserCodeError

TRUTH = {"sigma": 0.01, "mean_reversion": 0.03}
OWN_MODELS = """
from rates.errors import UsageError
from rates.models.custom import CustomModel

class Near(CustomModel):
    def formula(self, rate, t1, t2, accrual, compounding):
        if t1 > 1.3:
            raise UsageError("<b>Too far</b> [red]out.")
        return self.sigma**2 * t1 * t2 / 2

class Broken(CustomModel):
    def formula(self, *terms):
        return 1 / 0
"""


def day_of(ticks, number):
    return ticks["time"].str[:10].unique()[number]


def test_the_true_model_explains_a_fair_market(fair_db):
    models = ["campbell-temel", "hull-white", "vasicek", "ho-lee"]
    result = study("ed", models=models, parameters=TRUTH, db=fair_db)
    ranking = result.ranking.set_index("label")
    assert list(ranking.index) == ["hull-white", "vasicek", "ho-lee", "campbell-temel", "zero"]
    # The fixing is hours older than the closes, which blurs the whites.
    own = result.by_pack.query("label == 'hull-white'").set_index("pack")
    assert own.loc["greens", "rmse_bp"] < 0.05 and own["bias_bp"].abs().max() < 0.05
    assert ranking.loc["vasicek", "same_as"] == "hull-white"
    assert result.misses.empty and not result.warnings
    assert len(result.figures) == 60 * 3 * len(models)


@pytest.mark.parametrize("calibration", ["realised", "gaps"])
def test_a_figure_owes_nothing_to_its_own_days_swaps_or_to_later_days(
    fair_ticks, fair_db, stored, calibration
):
    day = day_of(fair_ticks, 11)
    changed = fair_ticks[fair_ticks["time"].str[:10] <= day].copy()
    changed.loc[changed["time"].str.startswith(day) & (changed["symbol"] > "USD"), "price"] -= 0.04
    options = {"models": "hull-white", "calibration": calibration}
    after = study("ED", db=stored(changed), **options).figures
    before = study("ED", db=fair_db, end=day_of(fair_ticks, 14), **options).figures[: len(after)]
    last = after["date"] == day
    pd.testing.assert_frame_equal(after[~last], before[~last])
    assert (after["observed_bp"] - before["observed_bp"])[last].min() > 3
    assert after["model_bp"][last].tolist() == before["model_bp"][last].tolist()
    assert after["model_bp"][last].gt(0).all() and after["model_bp"][:3].isna().all()


def test_a_days_own_move_is_not_yet_in_its_volatility(fair_ticks, stored):
    day = day_of(fair_ticks, 30)
    moved = fair_ticks.copy()
    later = moved["time"] >= day
    moved.loc[later, "price"] += np.where(moved["symbol"][later] > "USD", 0.4, -0.4)
    figures = study("ED", models="ho-lee", db=stored(moved)).figures
    sigmas = figures.groupby("date")["sigma"].first()
    assert sigmas.iloc[30] < 0.012 and sigmas.iloc[31] > 1.3 * sigmas.iloc[30]


def test_from_and_to_choose_the_days_but_not_the_past(fair_ticks, fair_db):
    first, last = day_of(fair_ticks, 45), day_of(fair_ticks, 50)
    options = {"models": "ho-lee", "calibration": ["realised", "gaps"], "db": fair_db}
    whole, part = study("ED", **options).figures, study("ED", start=first, end=last, **options)
    expected = whole[whole["date"].between(first, last)].reset_index(drop=True)
    pd.testing.assert_frame_equal(part.figures, expected)
    assert set(part.ranking["label"]) == {"ho-lee (realised)", "ho-lee (gaps)", "zero"}


def test_only_a_days_last_sound_prices_count(fair_ticks, fair_db, stored):
    day = day_of(fair_ticks, 20)
    closes = fair_ticks[fair_ticks["time"].str.startswith(day)]
    morning = closes[~closes["symbol"].str.contains("LIBOR")].assign(time=f"{day}T13:00:00Z")
    spike = closes[closes["symbol"] == "EDZ2008"]
    late = pd.Timestamp(spike["time"].item()) + pd.Timedelta(minutes=1)
    spike = spike.assign(time=f"{late:%Y-%m-%dT%H:%M:%SZ}", price=spike["price"] - 3)
    ticks = pd.concat([fair_ticks, morning.assign(price=morning["price"] + 0.03), spike])
    found, clean = (study("ED", models="ho-lee", db=db) for db in (stored(ticks), fair_db))
    columns = ["date", "pack", "observed_bp", "mark"]
    pd.testing.assert_frame_equal(found.figures[columns], clean.figures[columns])
    assert found.figures["sigma"].iloc[-1] == pytest.approx(clean.figures["sigma"].iloc[-1], 1e-3)


@pytest.mark.parametrize("root", ["ED", "SR3"])
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        *((name, {}) for name in MODEL_NAMES),
        ("hull-white", {"steps": "1:0.02"}),
        ("vasicek", {"short_rate": 0.08}),
    ],
)
def test_remembered_integrals_give_each_models_own_adjustments(root, name, parameters):
    sample, contracts = sample_future(root), [Contract(0.04, 3.0, 3.25, 0.253)] * 2
    price = _Pricer(sample)
    for sigma in 0.007, 0.012:
        model = make_model(name, parameters | {"sigma": sigma})
        expected = [model.adjustment(*each, sample.compounding) for each in contracts]
        assert list(price(model, contracts)) == pytest.approx(expected, rel=1e-10)


def test_a_users_model_may_refuse_packs_and_its_text_stays_text(fair_db, tmp_path):
    file = tmp_path / "own.py"
    file.write_text(OWN_MODELS)
    result = study("ED", models=[f"{file}:Near", "ho-lee"], db=fair_db)
    own = result.figures[result.figures["model"] == "Near"]
    assert set(own.dropna(subset="model_bp")["pack"]) == {"whites"}
    assert any("Near is not ranked" in line for line in findings(result))
    assert result.by_pack.query("label == 'Near'")["rank"].notna().tolist() == [True]
    page = html_page(study_report(result))
    assert "&lt;b&gt;Too far" in page and "<b>Too far" not in page
    with pytest.raises(UserCodeError, match="ZeroDivisionError"):
        study("ED", models=f"{file}:Broken", db=fair_db)


def test_a_few_days_give_observed_figures_and_no_ranking(fair_ticks, fair_db, tmp_path):
    result = study("ED", end=day_of(fair_ticks, 0), output=tmp_path / "a.html", db=fair_db)
    assert set(result.figures["model"]) == set(MODEL_NAMES)
    assert result.figures["observed_bp"].notna().all() and result.ranking.empty
    assert "No figure for ho-lee" in result.warnings[0]


def test_a_fit_does_not_serve_across_a_long_silence(fair_ticks, stored):
    days = fair_ticks["time"].str[:10]
    ticks = fair_ticks[(days < day_of(fair_ticks, 15)) | (days >= day_of(fair_ticks, 50))]
    figures = study("ED", models="ho-lee", db=stored(ticks)).figures
    known = figures.groupby("date")["model_bp"].count() > 0
    assert known.iloc[14] and not known.iloc[15] and known.iloc[-1]


def test_swaps_on_another_index_are_suspected(fair_ticks, stored):
    ticks = fair_ticks.assign(price=fair_ticks["price"] + 0.1 * (fair_ticks["symbol"] > "USD"))
    (warning,) = study("ED", models="ho-lee", db=stored(ticks)).warnings
    assert "own index and tenor" in warning


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"root": "SR1"}, UsageError, "quarterly futures .* Choose from ED, SR3"),
        ({"root": "SR3"}, DataError, "No SR3 futures are stored"),
        ({"start": "2030-01-01"}, DataError, "No ED futures are stored in this span"),
        ({"models": "sabr"}, UsageError, "Unknown model 'sabr'"),
        ({"calibration": "guess"}, UsageError, "Unknown calibration 'guess'"),
        ({"calibration": "history"}, UsageError, "fits vasicek or cir"),
        ({"calibration": "caps"}, DataError, "calibration caps has no fit.* USD.CAPVOL"),
        ({"parameters": {"hump": 1}}, UsageError, "None of the models has a parameter 'hump'"),
        ({"parameters": {"sigma": 80}}, UsageError, "sigma must be between"),
        ({"output": "study.pdf"}, UsageError, "end the name in"),
    ],
)
def test_bad_arguments_are_named(fair_db, arguments, error, message):
    with pytest.raises(error, match=message):
        study(**{"root": "ED", "models": "ho-lee", "db": fair_db} | arguments)


@pytest.mark.parametrize(
    ("dropped", "message"),
    [
        (r"USD\.SWAP", r"No swaps on USD.LIBOR are stored.* Ingest USD.SWAP.1Y"),
        ("EDH", "none has all four quarterlies"),
        (r"USD\.SWAP\.(?!1Y)|ED.2007", "on 60 days the curve ends before the packs do"),
    ],
)
def test_missing_data_is_named(fair_ticks, stored, dropped, message):
    with pytest.raises(DataError, match=message):
        study("ED", db=stored(fair_ticks[~fair_ticks["symbol"].str.match(dropped)]))


def test_the_command_prints_and_writes_the_same_study(fair_db, command, tmp_path):
    arguments = "study", "--root", "ED", "--model", "ho-lee", "--model", "vasicek", "--db", fair_db
    document = json.loads(command(*arguments, "--json", "-o", "study.csv"))
    rows = pd.read_csv(tmp_path / "study.csv")
    assert ",".join(rows.columns[:7]) == "date,root,pack,observed_bp,implied_sigma,model,model_bp"
    assert (document["days"], document["first"]) == (60, rows["date"][0])
    errors = rows[rows["mark"].isna()].groupby("model")["error_bp"]
    expected = errors.agg(lambda each: np.sqrt((each**2).mean())).to_dict()
    found = {row["model"]: row["rmse_bp"] for row in document["ranking"] if row["calibration"]}
    assert found == pytest.approx(expected, abs=1e-3)
    printed = command(*arguments, "-o", "study.xlsx")
    assert document["findings"][0] in printed and "study.xlsx" in printed


def test_progress_rises_through_every_stage(fair_db):
    told = []
    study("ED", models="ho-lee", progress=lambda *step: told.append(step), db=fair_db)
    stages, shares = zip(*told, strict=True)
    assert list(dict.fromkeys(stages)) == ["Reading ticks", "Building curves", "ho-lee"]
    assert list(shares) == sorted(shares) and 0.8 < shares[-1] <= 1


@pytest.mark.parametrize(
    ("root", "files", "spoiled"),
    [
        ("ED", ("eurodollar_strip_2000_2018", "libor_swaps_2000_2016"), "2008-12-16"),
        ("SR3", ("sofr_futures_swaps_swaptions_2022_2024",), "2024-07-31"),
    ],
)
@pytest.mark.long
def test_real_packs_agree_with_quantlibs(shared, tmp_path, root, files, spoiled):
    db = tmp_path / "real.duckdb"
    ingest([shared / f"data/market/{name}.csv.gz" for name in files], db=db)
    observed = study(root, models="ho-lee", db=db).observed
    years = observed["date"].dt.year.rename("year")
    found = observed.groupby([years, observed["pack"].astype(str)])["observed_bp"]
    expected = pd.read_csv(shared / "reference/packs_expected.csv").query("root == @root")
    both = expected.join(found.agg(["size", "median", "std"]), on=["year", "pack"])
    assert len(both) >= 6
    assert both["median"].tolist() == pytest.approx(both["median_observed_bp"].tolist(), abs=0.5)
    # The reference keeps 2014-02-18, when three far contracts are about 100 bp off. We do not.
    misprinted = (both["year"] == 2014) & both["pack"].isin(["blues", "golds"])
    assert (both["size"] + misprinted).tolist() == both["days"].tolist()
    assert (both["std"] - both["deviation_bp"])[~misprinted].abs().max() < 0.1
    assert set(observed.loc[observed["date"] == spoiled, "mark"]) == {"closes apart"}
    assert (observed["mark"] != "").mean() < 0.06
