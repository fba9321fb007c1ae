"""Telling the name that someone typed for a flow run from one that Prefect made up."""

import re
from contextlib import suppress
from importlib.resources import files

from prefect.context import FlowRunContext

# The form opens with such a name: one of these words, and an animal of up to six letters.
_FROM_THE_FORM = re.compile(
    "(Awesome|Rustic|Small|Gorgeous|Fantastic|Sleek|Intelligent|Unbranded|Refined|Licensed|Generic|Practical|Ergonomic"
    r"|Handcrafted|Tasty|Handmade|Incredible)-[A-Z][\w' -]{1,5}"
)
_OURS = re.compile(r".*, at \d{4}-\d\d-\d\d")  # as a run with no label is called, which a retry then finds


def typed_name() -> str | None:
    """Of the flow run under way, if it comes from a deployment. It stands as the run's label."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    return run.name if run and run.deployment_id and not is_made_up(run.name) else None


def is_made_up(name: str) -> bool:
    return bool(_FROM_THE_FORM.fullmatch(name) or _OURS.fullmatch(name)) or _from_the_server(name)


def _from_the_server(name: str) -> bool:
    """An adjective and an animal, from the lists of the library that the server uses."""
    if not (words := re.fullmatch("([a-z]+)-([a-z]+)", name)):
        return False
    with suppress(ImportError, OSError):
        lists = [file for file in files("coolname").joinpath("data").iterdir() if file.name.endswith(".txt")]
        known = {file.name: file.read_text("utf-8").split() for file in lists}
        is_animal = any(words[2] in entries for file, entries in known.items() if file.startswith("animal"))
        return is_animal and any(words[1] in entries for entries in known.values())
    return False
