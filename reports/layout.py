"""What holds the report's pages together: numbers, references to annexes, the footer and the firm's own text."""

import re
from itertools import count
from string import ascii_uppercase

from markupsafe import Markup, escape

from orsaflow.reports.words.language import _

# Users' text is escaped by now, so these match the templates' own tags alone.
_SECTION = re.compile(r'(<section id="([\w-]+)">\s*<h2>)(.*?)(</h2>)', re.DOTALL)
_CAPTION = re.compile("<caption>|<figcaption>")
_REFERENCE = re.compile(r'<a class="see" href="#([\w-]+)"></a>')


def numbered(page: str) -> Markup:
    """The committee's pages: sections 1, 2, 3, with tables and figures counted throughout."""
    numbers = count(1)
    return Markup(_captioned(_SECTION.sub(lambda tag: f"{tag[1]}{next(numbers)}. {tag[3]}{tag[4]}", str(page)), ""))


def lettered(annexes: str) -> Markup:
    """Annexes A, B, C, each with its own count of tables and figures."""
    starts = [section.start() for section in _SECTION.finditer(annexes)]
    parts = []
    for letter, start, end in zip(ascii_uppercase, starts, [*starts[1:], None], strict=False):
        name = _("Annex {letter}", letter=letter)
        parts.append(_captioned(_SECTION.sub(rf"\1{name}. \3\4", str(annexes)[start:end], count=1), f"{letter}."))
    return Markup("".join(parts))


def contents(annexes: str) -> dict[str, Markup]:
    return {section[2]: Markup(section[3]) for section in _SECTION.finditer(str(annexes))}


def referring(page: str, annexes: str) -> Markup:
    """Gives each `see(id)` its annex's letter, and drops those to an annex that the run does not have."""
    names = {id: str(title).partition(". ")[0] for id, title in contents(annexes).items()}
    return Markup(
        _REFERENCE.sub(
            lambda to: f'<a class="see" href="#{to[1]}">{names[to[1]]}</a>' if to[1] in names else "", str(page)
        )
    )


def _captioned(page: str, prefix: str) -> str:
    tables, figures = count(1), count(1)

    def with_number(tag: re.Match[str]) -> str:
        if tag[0] == "<caption>":
            return f"{tag[0]}<b>{_('Table {number}.', number=prefix + str(next(tables)))}</b> "
        return f"{tag[0]}<b>{_('Figure {number}.', number=prefix + str(next(figures)))}</b> "

    return _CAPTION.sub(with_number, page)


def css_string(text: str, longest: int = 200) -> Markup:
    """Every character but a letter or a digit is escaped, so that no text can end the string or the style sheet."""
    text = " ".join(text.split())
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return Markup('"' + re.sub("[^A-Za-z0-9]", lambda character: f"\\{ord(character[0]):06x}", text) + '"')


def paragraphs(text: str) -> Markup:
    """Plain text: a blank line starts a paragraph, and a dash an item of a list. Nothing else in it acts."""
    blocks = []
    for block in re.split(r"\n\s*\n", text.strip()):
        lead, *items = (escape(piece.strip()) for piece in re.split(r"(?m)^[ \t]*[-•] ", block))
        blocks += [f"<p>{lead}</p>"] if lead else []
        blocks += ["<ul>", *(f"<li>{item}</li>" for item in items), "</ul>"] if items else []
    return Markup("".join(blocks))
