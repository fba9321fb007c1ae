"""What the words and symbols of a life table's header mean, in the languages of Europe's statistical offices."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from orsaflow.readers.cells.header import Axis
from orsaflow.readers.cells.words import as_text, plain, sex_named, sexes_in
from orsaflow.readers.cells.workbook import Cell

_YEARS_OLD = r"(?:_?(?:ans?|years?|yrs?|jahre?n?|jaar|ann[oi]|anos?|ar)(?:_old)?)?"
_AND_OVER = r"(?:and|or|et|ou|und|oder|en|of|e|y|o)_(?:over|older|above|more|plus|mehr|alter|ouder|meer|oltre|piu|mas)"
_AGE = re.compile(rf"(?:age_|y_?)?(\d{{1,3}})(?:_0+)?{_YEARS_OLD}(_{_AND_OVER}|_?plus)?{_YEARS_OLD}")
_INFANT = re.compile(rf"(?:under|less_than|unter|moins_d_un|moins_de|menos_de|y_lt)_?1?{_YEARS_OLD}")
_INTERVAL = re.compile(r"(\d{1,3})\s*(?:[-–—]|to|à|bis)\s*(\d{1,3})(?:\s*[a-zA-Z]+)?")


@lru_cache(maxsize=2048)
def age_of(cell: Cell) -> float | None:
    """Of 65, "65 Jahre", "65–66" and "110+". A group such as "60-64" has its first age; `width_of` tells it apart."""
    text = as_text(cell)[:60]
    if interval := _INTERVAL.fullmatch(text):
        return float(interval[1])
    if re.fullmatch(r"<\s*1\D*", text) or _INFANT.fullmatch(plain(text)):
        return 0.0
    age = None if text.startswith(("-", "−", "(", "<")) or text.endswith(("%", "‰")) else _AGE.fullmatch(plain(text))
    return float(age[1]) if age and not re.fullmatch(r"[1-9]\d*\D000", text) else None


def width_of(cell: Cell) -> int:
    interval = _INTERVAL.fullmatch(as_text(cell)[:60])
    return int(interval[2]) - int(interval[1]) if interval else 1


def is_open_age(cell: Cell) -> bool:
    age = _AGE.fullmatch(plain(text := as_text(cell)[:60]))
    return bool(age and (age[2] or re.search("[+≥>]", text)))


def _heads_ages(text: str) -> bool:
    """Not "Survivors at age x"."""
    word = _AGE_WORD.search(plain(text))
    return bool(word and (word.start() == 0 or not measure_named(text)))


_AGE_WORD = re.compile(
    r"^[xy]$|(^|_)(ages?|alter|altersjahre?|leeftijd|eta|edad|idade|alder|ika|wiek|vek|anb|alb)(_|$)"
)
AGES = Axis("age", _heads_ages, age_of)

# A column's measure is q, lx, m (central rate), mu (force), p (survival over a year) or e (expectation of life);
# "rate" or "Lx" where its header leaves two of them; "scale" for improvements, and "other" for the rest.
_DYING = r"(of_)?(dying|death|mortal|de_deces|de_mourir|di_morte|de_muerte|de_morte|de_fallec)"
_BY_WORDS = {
    "scale": r"improvement|amelioration|projection_scale|(^|_)scale_(aa|bb|mp|g2?|h)(_|$)|reduction_factor",
    "other": r"standard_(error|dev)|ecart_type|variance|confidence|confiance"
    r"|(^|_)(se|sd|ci|lower|upper|low|high)$"
    r"|person_?years|years_lived|annees_vecues|anni_vissuti|durchleb|stationa|prospettiv",
    "m": r"central(e|es)?_(death|mortality|rate|de_mort)|taux_centra|sterftecijfer|sterbeziffer|tass[oi]_central",
    "mu": r"forces?_(of|de)_mortal|hazard|instantan|intensit|forza_di|fuerza_de",
    "q": rf"probab[a-z]*_{_DYING}|(death|mortality)_probab|quotient|quozient|sterbe_?wahr|sterfte_?(kans|risico|quot)"
    r"|dodsrisk|dodssann|dodshypp|risk_of_d|kuolemanvaara",
    "p": r"probab[a-z]*_(of|de|di)_s[uo][a-z]*vi|survival_(probab|rate)|uberlebens_?wahr|overlevings_?kans",
    "e": r"expectan|expectation|esperan[cz]|speranza|lebens_?erwartung|levens_?verwachting",
    "lx": r"surviv[oai]|number_(of_lives|alive|living)|sopravviv|uber_?lebende|overleven"
    r"|supervivientes|sobreviv|kvarlev",
}
COUNTS = re.compile(r"population|bevolk|popolaz|exposure|exposition|deaths|deces|decessi|gestorbene|sterfgev|dying")
_RATES = re.compile(r"(death|mortality)_rates?|taux_de_(mortalite|deces)|tass[oi]_di_mort|tasas?_de_mort|sterberate")
_SYMBOL = re.compile(
    r"(?<![^\W\d_])(?<!['’])n?(?P<letter>mu|Mu|MU|μ|[qQlLmMpPeEsSdDT])"
    r"(?:[ _.]?[(\[{]?(?P<life>[xyXY])(?P<initial>[hmfHMF])?(?![^\W\d_])|(?P<bare>[hmfHMF])?(?![^\W\d_]|['’]))"
)
# 5qx, l(x + 1) and log q are not the column that their symbol names.
_OF_OTHER_AGES = re.compile(
    r"(?<![\w.,])([2-9]|10)_?[qpm]_?x|^\W*[qlpm][ _(\[{]*[xy]\]?\s*[-+]\s*\d|^(log|ln|logit)(?![a-z])"
)
_BY_LETTER = {"q": "q", "l": "lx", "s": "lx", "m": "m", "mu": "mu", "μ": "mu", "p": "p", "e": "e"}
_INITIALS = {"m": "male", "h": "male", "f": "female", "w": "female", "v": "female"}
_YEAR = re.compile(r"(?<![\d.,])((?:1[7-9]|2[0-4])\d\d)(?:\s*[-–/]\s*(\d{4}|\d\d))?(?![\d]|[.,]\d*[1-9])")
BY_BIRTH = re.compile(
    r"generations?(_|$)|cohort|birth_?years?|years?_of_birth|(annee|an|date)s?_(de_)?naissance"
    r"|(^|_)(born|yob|tg[hf]|coh(life|_|$))|geburtsjahr|jahrgang|kohorte|geboortejaar|nascita"
)
BY_YEAR = re.compile(r"calend|kalender|(^|_)period(e|en[a-z]*)?(_|$)|du_moment|projection_year")
A_YEAR = re.compile(r"(^|_)(year|annees?|jahr|jaar|anno|ano)(_|$)")
AGE_REACHED = re.compile(r"age_atteint|age_reached|atteint_dans_l_annee|(age|leeftijd).*31_dec")
SELECT = re.compile(r"(^|_)(select|ultimate|duration|issue_age|policy_year|anciennete)(_|$)")


def _parted(text: str) -> str:
    """As in MaleQx."""
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[qlmQL]x)(?=[A-Z][a-z])", " ", text)


def _symbol(text: str) -> re.Match[str] | None:
    """A letter with no x is a symbol only if it is q, mu, or all there is: "e" and "l" are words too."""
    text = unicodedata.normalize("NFKC", text)
    found = sorted(_SYMBOL.finditer(text), key=lambda symbol: not symbol["life"])
    for symbol in found:
        letter = symbol["letter"].lower()
        alone = re.fullmatch(r"[lmpe]([ _][(\[]?[a-zA-Z]+[)\]]?)?", text) and letter == text[0] and not symbol["bare"]
        if symbol["life"] or letter in ("q", "mu", "μ") or (alone and (len(text) == 1 or sex_named(text[1:], True))):
            return symbol
    return None


def measure_named(text: str, is_title: bool = False) -> str | None:
    """A title says "population" or "life expectancy" of the whole publication, so these tell nothing of a column."""
    text = _parted(text)
    words, symbol = plain(text), _symbol(text)
    in_words = [measure for measure, pattern in _BY_WORDS.items() if re.search(pattern, words)]
    letter = symbol["letter"] if symbol else ""
    by_symbol = "Lx" if letter == "L" else _BY_LETTER.get(letter.lower(), "other" if letter else None)
    if by_symbol == "mu" and re.search(r"\+\s*(1/2|½|0?[.,]5)", text):  # at mid-year, it is the central rate
        return "m"
    if symbol and not is_title and _OF_OTHER_AGES.search(unicodedata.normalize("NFKC", text)):
        return "other"
    if in_words and (in_words[0] != "other" or not is_title):
        if {in_words[0], by_symbol} in ({"q", "m"}, {"q", "mu"}):
            return "rate"
        return by_symbol if by_symbol in ("q", "m") and in_words[0] in ("lx", "e", "mu") else in_words[0]
    if by_symbol in ("q", "m", "mu", "lx"):
        return by_symbol
    if _RATES.search(words):
        return "rate"
    return "other" if COUNTS.search(words) and not is_title else by_symbol


def life_named(text: str) -> str | None:
    """The x or the y of a symbol. Actuaries write x for a man's age and y for a woman's."""
    symbol = _symbol(text)
    return symbol["life"].lower() if symbol and symbol["life"] else None


def sex_in_heading(text: str) -> str | None:
    """In words, or as an initial beside a symbol or a word: "qx_f", "qxH", "Taux F"."""
    text = _parted(text)
    if len(sexes := sexes_in(text) - {"total"}) > 1:
        return "total"
    if sexes or sex_named(text):
        return sex_named(text)
    rest = unicodedata.normalize("NFKC", text)
    if symbol := _symbol(text):
        rest = f"{rest[: symbol.start()]} {symbol['initial'] or symbol['bare'] or ''} {rest[symbol.end() :]}"
    elif len(plain(text)) == 1:
        return None
    sexes = {_INITIALS[word] for word in plain(rest).split("_") if word in _INITIALS}
    return sexes.pop() if len(sexes) == 1 else None


def initial_in(texts: Iterable[str]) -> str | None:
    """A heading that is only a letter. Whether it stands for a sex depends on the other columns."""
    return next((_INITIALS[plain(text)] for text in texts if plain(text) in _INITIALS), None)


def year_named(text: str) -> int | None:
    """The one year in a text; of a span such as 2022/24, its last."""
    years = _YEAR.findall(text[:200])
    if len(years) != 1:
        return None
    first, last = years[0]
    year = int(first[: 4 - len(last)] + last)
    return year + 100 * (year < int(first))


def axis_named(words: str) -> str | None:
    """Of `plain` text that says what the years of a table are. None if it says neither, or both."""
    by_birth, by_year = BY_BIRTH.search(words), BY_YEAR.search(words)
    return None if bool(by_birth) == bool(by_year) else "birth_year" if by_birth else "year"
