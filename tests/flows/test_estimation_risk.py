import numpy as np
import pandas as pd
import pytest

import orsaflow
from orsaflow.actuarial.experience.estimation_risk import Refitter
from orsaflow.actuarial.experience.graduation import NotFitted
from orsaflow.example import synthetic_loans
from orsaflow.plans.check import check_study
from support import YEAR_END, known_population, write_study
from support.plain import run_plainly

SECTIONS = """
[curve]
flat = 0.02
[basis]
male = "experience"
female = "TGF05"
factor = 0.9
[annuities]
file = "book.csv"
[experience]
file = "counts.csv"
methods = ["proportional", "brass", "logit", "bongaarts"]
method = "proportional"
[estimation_risk]
samples = 100
"""
REFERENCE = np.r_[np.minimum(0.006 * 1.1 ** np.arange(-65, 55), 0.7), 1]
LOANS = '[loans]\nfile = "loans.csv"\nlapse = 0.03\n'


def study(folder, sections=SECTIONS):
    counts, loans = known_population(exposure=500), synthetic_loans(40, YEAR_END).iloc[:, :9]
    return write_study(folder, sections, counts_csv=counts.to_csv(index=False), loans_csv=loans.to_csv(index=False))


def test_both_books_on_the_papers_methods_and_the_chosen_one(no_prefect, tmp_path):
    run = orsaflow.run(study(tmp_path, SECTIONS + LOANS), workspace=tmp_path / "w")
    risk = run["estimation_risk"].set_index(["method", "book"])
    assert list(risk.index.unique("method")) == ["proportional", "chosen", "brass", "bongaarts"]
    assert risk.loc["chosen"].equals(risk.loc["proportional"])
    values = run["policy_values"].set_index("policy_id")["best_estimate"]
    own = [values[["A1", "A2"]].sum(), values.drop(["A1", "A2"]).sum()]
    assert risk.loc["proportional"]["best_estimate"][["annuities", "loans"]].tolist() == pytest.approx(own)
    assert ((risk["low"] < risk["best_estimate"]) & (risk["best_estimate"] < risk["high"])).all()
    assert (risk["samples"] == 100).all()
    yearly = run["estimation_risk_by_year"].query("method == 'proportional' and book == 'annuities'")
    assert yearly["cash_flow"].iloc[0] == pytest.approx(1200 + 900, rel=0.05)
    assert yearly["dispersion"].iloc[-1] == risk["dispersion"]["proportional", "annuities"]
    assert ". Estimation risk</h2>" in run.report.read_text(encoding="utf-8")


def test_samples_that_cannot_be_fitted_are_counted_and_too_many_leave_the_method_out(no_prefect, tmp_path, monkeypatch):
    refit, failures = Refitter.refit, iter([True] * 3 + [False] * 97 + [True] * 6 + [False] * 94)

    def failing(*arguments):
        if next(failures, False):
            raise NotFitted("by chance")
        return refit(*arguments)

    monkeypatch.setattr(Refitter, "refit", failing)
    overrides = {"estimation_risk.methods": ["logit", "brass"], "basis.male": "TGH05"}
    run = orsaflow.run(study(tmp_path), workspace=tmp_path / "w", overrides=overrides)
    assert run["estimation_risk"][["method", "samples", "failed_refits"]].to_numpy().tolist() == [
        ["logit", 97, 3],
        ["chosen", 100, 0],
    ]
    said = " ".join(run["warnings"]["message"])
    assert "logit leaves out 3 of 100" in said
    assert "no estimation risk for brass: 6 of 100" in said


@pytest.mark.parametrize(
    ("sections", "message"),
    [(SECTIONS + 'methods = ["hinge-logit"]', "hinge-logit"), ("[curve]\nflat = 0.02\n[estimation_risk]", "needs a")],
)
def test_a_section_with_nothing_to_resample_is_refused(tmp_path, sections, message):
    with pytest.raises(orsaflow.InputError, match=message):
        check_study(study(tmp_path, sections))


def test_the_tables_in_use_have_a_row_when_each_sex_has_its_method(tmp_path):
    cells = pd.DataFrame({"age": range(60, 96), "exposure": 20_000.0})
    hump = 1 + 0.25 * np.exp(-(((cells["age"] - 68) / 4) ** 2))  # only smoothing follows it
    men = cells.assign(sex="male", deaths=(200 * np.exp(0.1 * (cells["age"] - 65)) * hump).round())
    women = cells.assign(sex="female", deaths=(-20_000 * np.log1p(-0.7 * REFERENCE[60:96])).round())
    sections = (
        '[curve]\nflat = 0.02\n[basis]\nmale = "experience"\nfemale = "experience"\n[annuities]\nfile = "book.csv"\n'
        '[experience]\nfile = "n.csv"\nages = [60, 95]\nmethods = ["brass", "whittaker-henderson"]\n'
        'reference = { male = "t.csv", female = "t.csv" }\n[estimation_risk]\nsamples = 100\nmethods = ["brass"]\n'
    )
    table = pd.DataFrame({"age": range(121), "q": REFERENCE}).to_csv(index=False)
    path = write_study(tmp_path, sections, n_csv=pd.concat([men, women]).to_csv(index=False), t_csv=table)
    run = run_plainly(path, tmp_path / "w")
    assert run["graduation_comparison"].query("status == 'chosen'")["method"].nunique() == 2
    in_use = run["estimation_risk"].set_index("method").loc["chosen"]
    assert in_use["best_estimate"] == pytest.approx(run["policy_values"]["best_estimate"].sum())
    assert in_use["low"] < in_use["best_estimate"] < in_use["high"]
    by_sex = run["estimation_risk_by_sex"].query("method == 'chosen'")
    # The sexes' errors are independent, so their spreads add in squares.
    assert np.hypot(*(by_sex["high"] - by_sex["low"])) == pytest.approx(in_use["high"] - in_use["low"], rel=0.25)
    assert "few-refits" in set(run["warnings"]["id"])
