"""Whose debt a government bond is, as far as its issuer, its ISIN and its currency tell."""

import re

from orsaflow.readers.cells.words import plain

# The European Economic Area, whose states all count as members.
_MEMBER_CURRENCIES = {"EUR", "BGN", "CZK", "DKK", "HRK", "HUF", "ISK", "NOK", "PLN", "RON", "SEK"}
_MEMBER_CODES = "at be bg cy cz de dk ee es eu fi fr gr hr hu ie is it li lt lu lv mt nl no pl pt ro se si sk"
# The start of a word, in English, French or the state's own language; `$` ends it. Then the bodies that art. 180(2)
# treats alike.
_MEMBERS = """austria autrich osterreich belg bulgar croat cypr chypr czech tchequ denmark danish danemark eston finland
    france$ franca french oat$ german allema deutschland bund greece greek grece hellen hungar hongr iceland island[e]
    ireland irish irland ital btp$ latvia letton liechtenstein lithuan lituan luxemb malt netherlands nederland dutch
    pays_bas norw norveg poland polish pologne portug romania rouman slovak slovaq sloven spain spanish espagn espan
    swed sued europe ecb$ bce$ eib$ bei$ esm$ efsf$ world_bank banque_mondiale ibrd$"""
_OTHERS = """united_states us$ usa$ etats_unis united_kingdom uk$ gb$ gilt brit royaume_uni jap jp$ jgb$ canad austral
    switz swiss suisse ch$ china chin[eo] korea coree india inde$ indones brazil bresil mexi turk turqu russi argentin
    chil[ei] colombi peru perou south_africa afrique_du_sud new_zealand nouvelle_zelande singap israel saudi arabie
    qatar emirat morocc maroc tunisi egypt serbi ukrain"""
_OTHER_ISIN = re.compile(r"(US|GB|JP|CA|AU|CH|CN|KR|IN|BR|MX|TR|ZA|NZ|SG|IL)[A-Z0-9]{9}\d")


def _named(stems: str, issuer: str) -> bool:
    starts = "|".join(stem.replace("$", "(?:_|$)") for stem in stems.split())
    return bool(re.search(f"(?:^|_)(?:{starts})", plain(issuer)))


def is_member(issuer: str) -> bool:
    return plain(issuer) in _MEMBER_CODES.split() or _named(_MEMBERS, issuer)


def true_kind(asset_id: str, issuer: str, currency: str) -> str:
    """Of a holding listed as `government_bond`. A state's debt in another's currency is charged like a company's."""
    foreign_money = bool(currency) and currency not in _MEMBER_CURRENCIES
    if is_member(issuer):
        return "corporate_bond" if foreign_money else "government_bond"
    if _named(_OTHERS, issuer) or _OTHER_ISIN.fullmatch(asset_id):
        return "corporate_bond" if currency in _MEMBER_CURRENCIES else "other_government_bond"
    return "other_government_bond" if foreign_money else "government_bond"
