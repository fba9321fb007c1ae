"""Each basis's `improvement`, read into a trend for each sex."""

from collections.abc import Mapping

from orsaflow.actuarial.tables.improvement import Trend
from orsaflow.actuarial.tables.table import MortalityTable
from orsaflow.errors import Faults, warn
from orsaflow.readers.cells.source import Source
from orsaflow.readers.published.improvement import read_improvement
from orsaflow.schemas.study.basis import Basis
from orsaflow.sentences import say

Trends = Mapping[str, Trend]  # by sex


def read_trends(sections: Mapping[str, Basis], sources: Mapping[str, Source]) -> dict[str, Trends]:
    """By the key of the basis. A forecast's trend is not known yet, and a missing file is reported already."""
    trends: dict[str, dict[str, Trend]] = {key: {} for key in sections}
    faults = Faults()
    for key, section in sections.items():
        for sex, improvement in section.improvements.items():
            source = sources.get(f"{key}.improvement.{sex}") or sources.get(f"{key}.improvement")
            with faults.gather():
                if not isinstance(improvement, str):
                    trends[key][sex] = Trend.flat(improvement)
                elif source:
                    trends[key][sex] = _trend(source, section, sex)
    faults.refuse()
    return dict(trends)


def _trend(source: Source, section: Basis, sex: str) -> Trend:
    rates = read_improvement(source, section, sex)
    if source.name == {"male": "TGF05", "female": "TGH05"}[sex]:
        warn(say("trend-of-other-sex", "The {sex} table takes the trend of {name}.", sex=sex, name=source.name))
    if "improvement" not in rates:
        return Trend.of_table(MortalityTable.from_frame(rates, source.name))
    if (first := rates["year"].min()) > (section.base_year or first) + 1:
        warn(
            say(
                "scale-starts-late",
                "{file} starts in {year:.0f}. The years from base_year to then take that year's improvements.",
                file=source.name,
                year=first,
            )
        )
    return Trend.of_scale(source.name, rates)
