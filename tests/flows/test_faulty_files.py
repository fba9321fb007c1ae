"""A faulty file in a run that is started as Prefect's UI starts it, with no check beforehand."""

import json
import os
import re

import pytest

from orsaflow.errors import InputError
from orsaflow.warehouse.workspace import Workspace
from support import BOOK, SECTIONS, write_study
from support.server import records
from support.web import web_server, webhook

CELLS = re.compile(r"Dupont|31/02/1931|-98765\.5|such as 124")


def start(study, workspace):
    from orsaflow.flows.study import FLOWS

    state = FLOWS["study"](study, workspace, return_state=True)
    return state, str(state.state_details.flow_run_id)


@pytest.mark.parametrize(
    ("book", "told", "kept"),
    [
        (BOOK + "A3,Dupont,31/02/1931,-98765.5\n", "book.csv, line 4, column sex: … is not a known value", "Dupont"),
        ("A3,Dupont,31/02/1931,-98765.5\n", "book.csv, line 1: it has no row of headings", "Put the headings"),
        (
            BOOK + "A3,male,1900-06-01,1\n",
            "book.csv, line 4, column birth_date: … has no rate for this generation",
            "such as 124",
        ),
    ],
    ids=["cells", "no header", "against the table"],
)
def test_prefect_and_a_notification_get_the_place_and_the_cause_alone(prefect_url, tmp_path, book, told, kept):
    with web_server() as site:
        site.answers["/risk"] = [(200, {}, "")]
        block = webhook(f"faulty-files-{os.getpid()}", f"{site.url}/risk")  # the workers share one server
        notify = f'[notify]\nblocks = ["{block}"]\n'
        state, flow_run_id = start(write_study(tmp_path, SECTIONS + notify, book_csv=book), tmp_path / "w")
    held = records(prefect_url, flow_run_id) | {"notifications": [json.loads(sent.body) for sent in site.requests]}
    texts = {kind: json.dumps(entries, ensure_ascii=False) for kind, entries in held.items()}
    assert {kind: CELLS.findall(text) for kind, text in texts.items()} == {kind: [] for kind in texts}
    assert [kind for kind, text in texts.items() if told not in text] == ["artifacts"]
    assert [told in flow["state"]["message"] for flow in held["flows"]] == [True, True]

    with pytest.raises(InputError, match=kept):
        state.result()
    assert kept in Workspace(tmp_path / "w").runs().to_csv()


def test_rows_that_are_set_aside_stay_in_the_workspace(prefect_url, tmp_path):
    study = write_study(tmp_path, SECTIONS + 'invalid_rows = "set-aside"\n', book_csv=BOOK + "A3,Dupont,31/02/1931,1\n")
    state, flow_run_id = start(study, tmp_path / "w")
    held = records(prefect_url, flow_run_id)
    assert [kind for kind in ("logs", "artifacts") if "rows are set aside" not in str(held[kind])] == []
    assert CELLS.findall(str(held)) == []
    assert "Dupont" in Workspace(tmp_path / "w").open_run(state.result())["rejected_rows"]["cause"].item()
