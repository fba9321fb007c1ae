"""The study's `[experience]`."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from orsaflow.schemas.study.fields import (
    Age,
    Ages,
    Closure,
    Day,
    Distinct,
    File,
    FileOptions,
    Flag,
    Number,
    Rate,
    Rising,
    Section,
    Whole,
    Year,
    table_name,
)

_BUILT_IN_SPLITS = ("all", "age", "year", "sex", "seniority", "amount_band", "other_ages")
MethodName = Literal["proportional", "brass", "logit", "hinge-logit", "whittaker-henderson", "bongaarts"]
METHODS: tuple[MethodName, ...] = get_args(MethodName)
Status = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Statuses = Status | list[Status]
Order = Annotated[Whole, Field(ge=1, le=6)]


def _smoothing(value: Any) -> Any:
    if value != "auto" and not (type(value) in (int, float) and 0 < value < 1e15):
        raise ValueError(f'{value!r} is no smoothing. Give a number above 0, or "auto"')
    return value


Smoothing = Annotated[float | Literal["auto"], BeforeValidator(_smoothing)]


def _reference(table: str, info: ValidationInfo) -> str:
    return "forecast" if table.lower() == "forecast" else table_name(table, info)


TableName = Annotated[str, AfterValidator(_reference)]


class Reference(FileOptions):
    """The tables that the experience is placed against. By default, TH00-02 and TF00-02."""

    male: TableName = "TH00-02"
    """An official table, a file or `"forecast"`, as under `[basis]`."""
    female: TableName = "TF00-02"
    """As `male`."""
    total: TableName | None = None
    """For lives of both sexes together. By default, a blend of the other two."""
    male_share: Annotated[Number, Field(ge=0, le=1)] | None = None
    """Of that blend. By default the men's share of the exposure, or a half if the file has no sex."""
    year: Year | None = None
    """The year to take from a file of yearly life tables. By default its last."""

    @property
    def tables(self) -> dict[str, str]:
        return {sex: table for sex in ("male", "female", "total") if (table := getattr(self, sex))}

    @property
    def on_forecast(self) -> tuple[str, ...]:
        return tuple(sex for sex, table in self.tables.items() if table == "forecast")


class Proportional(Section):
    """Options of `proportional`."""

    bands: Annotated[list[Age], Field(min_length=1), Rising] = [0]
    """Lowest age of each band that has its own factor."""
    criterion: Literal["smr", "chi-square"] = "smr"
    """Match each band's deaths, or minimise χ²."""


class Brass(Section):
    """Options of `brass`."""

    intercept: Flag = True
    """Whether there is an α."""


class WhittakerHenderson(Section):
    """Options of `whittaker-henderson`."""

    order: Order = 2
    """Of the differences in age."""
    smoothing: Smoothing = "auto"
    """The weight of regularity against fidelity, or `"auto"` to choose it by REML."""
    criterion: Literal["likelihood", "least-squares", "log-least-squares"] = "likelihood"
    """Poisson on log m; on q, weighted by shares of exposure; or on log m, weighted by deaths."""
    by_year: Flag = False
    """Smooth in two dimensions, age and calendar year."""
    year_order: Order = 2
    """Of the differences in years."""
    year_smoothing: Smoothing = "auto"
    """As `smoothing`, for years."""


class Bongaarts(Section):
    """The expert's assumptions for `bongaarts`."""

    beta: Annotated[Number, Field(gt=0, le=0.3)] | None = None
    """The slope in age, instead of its estimate."""
    gamma: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    """The background mortality, instead of its estimate."""
    alpha_improvement: Rate | None = None
    """Yearly fall in α after the last year observed. By default, the fitted one goes on."""
    gamma_improvement: Rate = 0
    """Yearly fall in γ after the last year observed."""


class Credibility(Section):
    """Blends each graduation with its reference, for a small book."""

    full_deaths: Annotated[Number, Field(gt=0)] = 1082
    """The effective deaths at which the experience counts in full. Below, its weight is the root of their share."""


class Prudence(Section):
    """A margin, which gives `prudent_table`. The best estimate never includes it."""

    cover: Literal["death", "annuities"]
    """Rates go up for death cover, and down for annuities."""
    margin: Annotated[Number, Field(gt=0, lt=1)]
    """A share of q, or an amount of q."""
    kind: Literal["proportional", "added"] = "proportional"
    """Which of the two."""
    ages: Ages = (0, 120)
    """First and last age that take it."""


class LivesFile(FileOptions):
    """How to read the lives."""

    death: Statuses = "death"
    """The status, or statuses, that mean a death. Letter case and accents do not count."""
    lapse: Statuses = "lapse"
    """The same for a lapse."""
    other: Statuses = []
    """Those that mean neither. A status that is not listed, and is no usual word for a survivor, is warned of."""
    by: Annotated[list[str], Distinct] = []
    """Headings of other columns to split the exposure and the deaths by."""

    @field_validator("by")
    @classmethod
    def _not_built_in(cls, by: list[str]) -> list[str]:
        if taken := [name for name in by if name.lower() in _BUILT_IN_SPLITS]:
            raise ValueError(f"{taken[0]} is a split that every run makes. Leave it out, or rename the column")
        return by

    def statuses(self, outcome: str) -> list[str]:
        given: str | list[str] = getattr(self, outcome)
        return [given] if isinstance(given, str) else given

    @property
    def needs_deaths(self) -> bool:
        return False


class _LivesToGraduate(LivesFile):
    @property
    def needs_deaths(self) -> bool:
        return True


class Experience(LivesFile):
    """A table from the insurer's own lives."""

    file: File
    """Lives by dates or by ages, or counts."""
    start: Day | None = None
    """First day observed. By default, the first entry."""
    end: Day | None = None
    """Last day observed. By default, the valuation date."""
    exclude_years: list[Year] = []
    """Years that the graduation and its tests leave out."""
    unisex: Flag = False
    """Make one table for both sexes."""
    ages: Ages | None = None
    """First and last age graduated. By default, those that leave out 1% of the deaths on each side."""
    male_ages: Ages | None = None
    """Instead of `ages`, for men."""
    female_ages: Ages | None = None
    """Instead of `ages`, for women."""
    weights: Literal["lives", "amount"] = "lives"
    """Whether each life counts once in the graduation, or in proportion to its amount."""
    select_years: Annotated[Whole, Field(ge=0, le=25)] = 0
    """The first years of each policy, which the graduation leaves out."""
    age_ranges: list[Ages] = []
    """Ranges within `ages` to try; each method is fitted on the one that gives it the least error."""
    methods: Annotated[list[MethodName], Distinct] = list(METHODS)
    """`[]` stops at the raw rates."""
    method: MethodName | None = None
    """The one to use, instead of the one that the rule picks."""
    criterion: Literal["likelihood", "least-squares"] = "likelihood"
    """For `brass`, `logit`, `hinge-logit` and `bongaarts`."""
    closure: Closure = "kannisto"
    """For the oldest ages, where the reference does not give them."""
    holdout_years: Annotated[Whole, Field(ge=0, le=20)] = 2
    """The last years, on which each method is tried after being fitted without them."""
    reference: Reference = Reference()
    proportional: Proportional = Proportional()
    brass: Brass = Brass()
    whittaker_henderson: WhittakerHenderson = WhittakerHenderson()
    bongaarts: Bongaarts = Bongaarts()
    credibility: Credibility | None = None
    prudence: Prudence | None = None

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("it ends before it starts. Correct start or end")
        if self.method and self.method not in self.methods:
            raise ValueError(f"the method {self.method} is not among methods. Add it there")
        if both := set(self.statuses("death")) & set(self.statuses("lapse")):
            raise ValueError(f"{both.pop()!r} is both a death and a lapse. Correct one")
        return self

    def check_gives(self, key: str, table: str) -> None:
        """That a basis can name this table."""
        if table == "prudent" and not self.prudence:
            raise ValueError(f'{key} is "prudent", and there is no margin. Add [experience.prudence]')
        if table in METHODS and table not in self.methods:
            raise ValueError(f"{key} is {table}, which is not fitted. Add it to experience.methods")

    def lives_file(self) -> LivesFile:
        """Without the rest of the section, so that another graduation does not read the file again."""
        kind = _LivesToGraduate if self.methods else LivesFile
        return kind.model_construct(**{key: getattr(self, key) for key in LivesFile.model_fields})
