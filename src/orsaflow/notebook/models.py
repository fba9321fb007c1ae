"""Fitting a mortality model to a DataFrame, and what the fit gives."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Literal, get_args

import numpy as np
import pandas as pd
from pydantic import Field, InstanceOf

from orsaflow.actuarial import montecarlo
from orsaflow.actuarial.models.backtest import backtest
from orsaflow.actuarial.models.bootstrap import bootstrap
from orsaflow.actuarial.models.catalogue import named
from orsaflow.actuarial.models.cells import Cells, last_single_age
from orsaflow.actuarial.models.dynamics import Arima, draw_noise
from orsaflow.actuarial.models.fit import fit_model, warn_of_doubts
from orsaflow.actuarial.models.forecast import Forecast
from orsaflow.actuarial.models.model import Model
from orsaflow.errors import OrsaflowError, some, suggest, warn
from orsaflow.notebook.arguments import Count, Horizon, Positive, Span, Year, checked
from orsaflow.notebook.display import Figure, as_html
from orsaflow.notebook.simulations import Simulations
from orsaflow.notebook.tables import LifeTable
from orsaflow.plans.forecast import DEFAULT_AGES, DEFAULT_YEARS
from orsaflow.reports.charts import axes
from orsaflow.reports.charts.plot import PALETTE, Axis, Chart, Panel
from orsaflow.schemas.inputs import POPULATION
from orsaflow.schemas.study.fields import Closure
from orsaflow.schemas.study.population import PANDEMIC_YEARS
from orsaflow.sentences import say

_COUNTS = replace(POPULATION, key=POPULATION.key[1:], values=POPULATION.values[:2])


@checked
def fit(
    data: Any,
    model: str | InstanceOf[Model] = "lee-carter",
    *,
    sex: str | None = None,
    ages: Span | None = None,
    years: Span | None = None,
    exclude_years: Iterable[int] = PANDEMIC_YEARS,
    clip_cohorts: Count = 0,
    closure: str = "kannisto",
    cohort_arima: tuple[int, int, int] = (1, 1, 0),
) -> "FittedModel":
    """Fits a model, named or declared, to the columns `age`, `year`, `deaths` and `exposure` (central).

    The options are those of a study's `[forecast]`, and so are their defaults: the ages 50 to 99, and the last 40
    years of the data. `ages` and `years` are each the first and the last, or a range.
    A fit that finds no maximum raises `ConvergenceError`.
    """
    if not isinstance(data, pd.DataFrame):
        raise OrsaflowError("fit takes a DataFrame. Read a file with pandas.read_csv or orsaflow.read_hmd first.")
    sexes = sorted(map(str, data["sex"].unique())) if "sex" in data else []
    if (sex is None and len(sexes) > 1) or (sex is not None and sex not in sexes):
        raise OrsaflowError(f"The data have {some(sexes) or 'no column sex'}. Set sex to one of those that they have.")
    if closure not in get_args(Closure):
        raise OrsaflowError(f"There is no closure {closure}. {suggest(closure, get_args(Closure))}.")
    if cohort_arima[0] < 0 or cohort_arima[1:] not in ((0, 0), (1, 0)):
        raise OrsaflowError("cohort_arima is (p, 0, 0) or (p, 1, 0), and p is not negative.")
    if lacking := [column.name for column in _COUNTS.columns if column.name not in data]:
        raise OrsaflowError(f"The data lack the columns {some(lacking)}.")
    own = data if sex is None else data[data["sex"] == sex]
    counts = _COUNTS.validate(own).assign(open_ended=own["open_ended"].to_numpy(bool) if "open_ended" in own else False)
    if counts.empty:
        raise OrsaflowError("The data have no rows.")
    first, last, exclude_years = int(counts["year"].min()), int(counts["year"].max()), set(exclude_years)
    ages = ages or (max(int(counts["age"].min()), DEFAULT_AGES[0]), min(last_single_age(counts), DEFAULT_AGES[1]))
    years = years or (max(first, last - DEFAULT_YEARS + 1), last)
    if left_out := sorted(exclude_years & set(counts["year"]) & set(range(years[0], years[1] + 1))):
        warn(
            say("years-excluded", "The years {years} get no weight. exclude_years=() keeps them.", years=some(left_out))
        )
    cells = Cells.from_frame(counts, ages, years, exclude_years, clip_cohorts)
    fitted = fit_model(named(model) if isinstance(model, str) else model, cells, sex or "")
    warn_of_doubts(fitted)
    return FittedModel(Forecast(fitted, Arima(*cohort_arima[:2]), closure))


class FittedModel:
    """What `fit` returns. Its frames have the columns of the result tables with the same names."""

    def __init__(self, forecast: Forecast) -> None:
        self._unchecked = forecast
        self._fit = forecast.fit

    @cached_property
    def _forecast(self) -> Forecast:
        """Checked when first used, so that a fit can be studied even if it cannot be projected."""
        self._unchecked.warn_if_trend_breaks()
        return self._unchecked

    def __repr__(self) -> str:
        fit = self._fit
        ranges = "ages {0[ages]}, years {0[years]}; deviance {0[deviance]:,.1f}".format(self.summary())
        return f"<{fit.label}: {fit.model.formula}; {ranges}>"

    def _repr_html_(self) -> str:
        return as_html(self.summary())

    def summary(self) -> "pd.Series[Any]":
        """What was fitted, and how well."""
        fit, cells = self._fit, self._fit.cells
        about = {"model": fit.label, "formula": fit.model.formula}
        about |= {"ages": f"{cells.ages[0]} to {cells.ages[-1]}", "years": f"{cells.years[0]} to {cells.years[-1]}"}
        about["years left out"] = some(np.setdiff1d(np.arange(cells.years[0], cells.years[-1]), cells.years)) or "none"
        return pd.Series({**about, **self.statistics(), "dispersion": fit.dispersion})

    @checked
    def plot(self, what: Literal["parameters", "residuals", "forecast"] = "parameters") -> Figure:
        charts = {"parameters": self._parameters_chart, "residuals": self._residuals_chart, "forecast": self._fan}
        return Figure(charts[what](), f"{what} of {self._fit.label}")

    def _parameters_chart(self) -> Chart:
        across = {"k": axes.years(), "g": Axis("Cohort: year less age", "whole")}
        panels = []
        for term, rows in self.parameters().groupby("term", sort=False):
            panels.append(Panel(across.get(str(term)[0], axes.ages()), Axis(), str(term)))
            panels[-1].line(rows["position"], rows["value"])
        return Chart(panels)

    def _residuals_chart(self) -> Chart:
        rows, panel = self.residuals(), Panel(axes.years(), axes.ages())
        edges = (-2.5, -1.5, -0.5, 0.5, 1.5, 2.5)
        panel.shades(rows["year"], rows["age"], rows["residual"], edges, axes.shade_names(list(map(str, edges))))
        return Chart([panel], height=350)

    def _fan(self) -> Chart:
        rates, panel = self.rates(30), Panel(axes.years(), Axis("Rate, with its 95% interval", "percent", log=True))
        shown = np.quantile(self._fit.cells.ages, [0.25, 0.55, 0.85]).round()
        for (age, rows), colour in zip(rates[rates["age"].isin(shown)].groupby("age"), PALETTE, strict=False):
            panel.line(rows["year"], rows["rate"], colour, f"Age {age}")
            panel.dots(rows["year"], rows["observed"].where(rows["observed"] > 0), colour)
            panel.band(rows["year"], rows["low"], rows["high"], colour)
        return Chart([panel], height=350)

    def statistics(self) -> dict[str, float]:
        """Log-likelihood, deviance, parameters, observations, AIC and BIC."""
        return self._fit.statistics()

    def parameters(self) -> pd.DataFrame:
        return self._fit.parameter_frame()

    def residuals(self) -> pd.DataFrame:
        return self._fit.residuals()

    @checked
    def rates(self, horizon: Count = 50) -> pd.DataFrame:
        """Fitted rates, and projected ones with their 95% intervals, before any closure."""
        return self._forecast.rates(horizon)

    @checked
    def backtest(self, years: Count = 10) -> pd.DataFrame:
        tested = backtest(self._forecast, years)
        if tested.failed or not tested.origins:
            warn(tested.verdict()[1])
        return tested.by_horizon

    @checked
    def bootstrap(
        self,
        samples: Annotated[int, Field(ge=2)] = 200,
        method: Literal["semi-parametric", "residual"] = "semi-parametric",
        seed: Count = 1,
    ) -> pd.DataFrame:
        """`parameters()` with each one's standard error, `sd`, and the Monte-Carlo error of that."""
        sd = bootstrap(self._forecast, method, samples, seed).standard_errors()
        return self.parameters().assign(sd=sd.value, sd_se=sd.se)

    @checked
    def simulate(self, horizon: Horizon = 50, scenarios: Positive = 1000, seed: Count = 1) -> Simulations:
        """Future rates as `[scenario, age, year]`, from the first year not fitted, before any closure.

        The array has `ages`, `years` and `to_frame()`.
        """
        dynamics, years = self._forecast.dynamics, self._forecast.last_year + np.arange(1, horizon + 1)
        futures = np.empty((scenarios, len(dynamics.design.ages), horizon))
        for chunk in montecarlo.split(seed, "run-off", scenarios):
            (noise,) = draw_noise([dynamics], chunk.generator(), montecarlo.CHUNK, int(years[-1]))
            futures[chunk.scenarios] = dynamics.rates(years, noise)[: chunk.size]
        return Simulations.of(futures, dynamics.design.ages, years)

    @checked
    def projected_table(self, first_year: Year) -> pd.DataFrame:
        """The closed q by age and year. Saved as CSV, it can be a study's basis."""
        return self._forecast.table(first_year).to_frame()

    @checked
    def period_table(self, year: Year) -> LifeTable:
        return LifeTable._named(self._forecast.period_table(year), f"{self._fit.label}, in {year}")

    @checked
    def cohort_table(self, birth_year: Year) -> LifeTable:
        """Of those who are x at the end of the year `birth_year` + x, and spend the next year at that age."""
        return LifeTable._named(self._forecast.cohort_table(birth_year), f"{self._fit.label}, born in {birth_year}")


def compare(*models: FittedModel) -> pd.DataFrame:
    """A row for each model, the lowest BIC first."""
    if not models or not all(isinstance(model, FittedModel) for model in models):
        raise OrsaflowError("compare takes models that `fit` has given, as in compare(first, second).")
    # Deaths and lives at risk, whose likelihood is Poisson's or the binomial's.
    if len({np.stack(model._fit.counted()[:2]).tobytes() for model in models}) > 1:
        warn(
            say(
                "models-not-comparable",
                "These models are not fitted to the same cells under the same law of deaths (Poisson for a "
                "log link, binomial for a logit one), so their AIC and BIC do not rank them. Compare their "
                "back-tests.",
            )
        )
    return pd.DataFrame([model.summary() for model in models]).set_index("model").sort_values("bic").infer_objects()
