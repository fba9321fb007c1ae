"""The text of the report's source, for the tests of its translation."""

import ast
import html
import json
import re
from unittest import mock

from jinja2 import nodes

from orsaflow.reports.html import TEMPLATES, render
from orsaflow.reports.words import language
from support import ROOT

_NOT_PROSE = re.compile(
    r'<style>.*?</style>|<code>.*?</code>|<(span|blockquote|div)[^>]* translate="no">.*?</\1>|<[^>]*>', re.DOTALL
)


def templates():
    for name in TEMPLATES.list_templates(["html"]):
        yield name, TEMPLATES.parse(TEMPLATES.loader.get_source(TEMPLATES, name)[0])


def marked_texts():
    """Each literal given to `_`, with its file."""
    for name, tree in templates():
        for call in tree.find_all(nodes.Call):
            if getattr(call.node, "name", "") == "_" and isinstance(call.args[0], nodes.Const):
                yield name, " ".join(call.args[0].value.split())
    for path in sorted((ROOT / "reports").rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if getattr(getattr(call, "func", None), "id", "") == "_" and isinstance(call.args[0], ast.Constant):
                yield path.name, " ".join(call.args[0].value.split())


def bare_words():
    """Words that a template writes without `_`."""
    for name, tree in templates():
        text = _NOT_PROSE.sub(" ", " ".join(part.data for part in tree.find_all(nodes.TemplateData)))
        yield from ((name, word) for word in re.findall(r"[A-Za-z]{2,}", text))


def untranslated(run):
    """What a run's French report leaves in English.

    Each translation is replaced by its placeholders, so that any word left on the page came by no catalogue.
    """
    missing = set()

    def blanked(text):
        if text not in language._french() or "[in English]" in text:
            missing.add(text)
        return " ".join(["·", *re.findall(r"{\w+}", text)])

    def by_id(id, *_arguments):
        missing.update({id} - language.said().keys())
        return "·"

    with mock.patch.object(language, "_translated", blanked), mock.patch.object(language, "_said", by_id):
        page = html.unescape(_NOT_PROSE.sub(" ", render(run, "fr")))
    study = json.loads(run.record["study"])
    theirs = [*_values(study), *run["inputs"][["file", "sha256"]].to_numpy().ravel()]
    theirs += [*study["table_impact"], *(study["orsa"]["stresses"] if study["orsa"] else ())]
    theirs += [*re.findall(r"\w+(?:\.\w+)+", " ".join(run["warnings"]["message"])), "central"]  # keys and names
    theirs += [*(study["orsa"] or {}).get("actions", ()), *run["previous_run"]["last_run"]]
    theirs += [*run["concentrations"]["issuer"], *run["life_statuses"]["status"], *run["lives_saved"]["table_name"]]
    theirs += [run.id, run.record["flow_run_id"], language._MONTHS["fr"], "er"]
    return missing | _words(page) - _words(" ".join(map(str, theirs)))


def _words(text):
    return set(re.findall(r"[^\W\d_]{2,}", text))


def _values(study):
    if isinstance(study, dict | list):
        for item in study.values() if isinstance(study, dict) else study:
            yield from _values(item)
    else:
        yield study


def _sources():
    for folder in ("actuarial", "flows", "plans", "readers", "runtime", "src", "tasks", "warehouse"):
        yield from sorted((ROOT / folder).rglob("*.py"))


def _calls(tree, *names):
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call for call in calls if getattr(call.func, "id", getattr(call.func, "attr", "")) in names]


def without_id(source):
    """The lines on which a warning is made of bare text, there or in a variable of the same function."""
    lines = set()
    for function in ast.walk(ast.parse(source)):
        if isinstance(function, ast.FunctionDef):
            named = {
                ast.unparse(own.targets[0]): own.value for own in ast.walk(function) if isinstance(own, ast.Assign)
            }
            for call in _calls(function, "warn", "warn_of"):
                message = call.args[-1 if isinstance(call.func, ast.Attribute) else 0]
                if isinstance(named.get(ast.unparse(message), message), ast.JoinedStr | ast.Constant | ast.BinOp):
                    lines.add(call.lineno)
    return sorted(lines)


def warnings_without_id():
    return [(path.name, line) for path in _sources() for line in without_id(path.read_text("utf-8"))]


def said_sentences():
    """The id and English of each sentence that the source makes with `say`."""
    for path in _sources():
        for call in _calls(ast.parse(path.read_text("utf-8")), "say"):
            yield tuple(map(ast.literal_eval, call.args))
