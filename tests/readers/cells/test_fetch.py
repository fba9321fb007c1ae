import base64
import logging

import pytest

from orsaflow.errors import InputError
from orsaflow.plans.order import check_study
from orsaflow.readers.cells import fetch, limits
from orsaflow.schemas.study.url import Url
from support import BOOK, write_study
from support.web import web_server

SECRET = "sig=s3cr3t-Value"
FOUND = (200, {}, BOOK)


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setattr(fetch, "FIRST_WAIT", 0.001)
    monkeypatch.setenv("VAULT_TOKEN", f"{SECRET}\n")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with web_server() as server:
        yield server


@pytest.fixture
def book_at(tmp_path, site):
    def check(path, **credentials):
        own = {"credentials.vault": {"url": f"{site.url}/vault", "env": "VAULT_TOKEN"} | credentials}
        return check_study(write_study(tmp_path), {"annuities.file": site.url + path} | own).sources["annuities.file"]

    return check


def test_a_busy_server_and_a_download_cut_short_are_tried_again(site, book_at):
    site.answers["/r%C3%A9sum%C3%A9%202024.csv"] = [(503, {}, ""), (200, {"Content-Length": 9999}, BOOK[:70]), FOUND]
    found = book_at("/résumé {year}.csv")
    assert (found.name, found.path, found.stored) == ("résumé 2024.csv", f"{site.url}/résumé 2024.csv", BOOK.encode())
    assert len(site.requests) == 3


def test_a_download_link_takes_the_name_that_the_server_gives(site, book_at):
    site.answers["/download"] = [(200, {"Content-Disposition": 'attachment; filename="../synthetic.csv"'}, BOOK)]
    assert book_at("/download?id=7").name == "synthetic.csv"


def test_a_table_can_be_at_a_url(site, tmp_path):
    site.answers["/table.csv"] = [(200, {}, "age,q\n" + "".join(f"{age},0.1\n" for age in range(120)) + "120,1\n")]
    job = check_study(write_study(tmp_path), {"basis.male": f"{site.url}/table.csv"})
    assert job.basis()["male"].name == "table.csv"


@pytest.mark.parametrize(
    ("answer", "requests", "words"),
    [
        ((404, {}, ""), 1, r"answered 404 \(Not Found\)\. Check the address"),
        ((401, {}, SECRET), 1, r"answered 401.*\[credentials\]"),
        ((500, {}, ""), 5, "answered 500.*5 times"),
        ((200, {"Content-Length": 999}, BOOK), 5, "cut short"),
        ((200, {}, "\n<!DOCTYPE html><form>"), 1, "web page"),
        ((200, {}, BOOK * 99), 1, "it is over"),
        ((302, {"Location": "/vault/book.csv"}, ""), 5, "answered 302"),
    ],
)
def test_what_cannot_be_fetched_is_refused_without_the_secret(
    site, book_at, monkeypatch, caplog, answer, requests, words
):
    monkeypatch.setattr(limits, "MOST_BYTES", 5000)
    site.answers["/vault/book.csv"] = [answer]
    with caplog.at_level(logging.DEBUG), pytest.raises(InputError, match=words) as refused:
        book_at("/vault/book.csv", query=True)
    assert len(site.requests) == requests
    assert "s3cr3t" not in f"{refused.value!r} {refused.value.__context__!r} {caplog.text}"


def test_a_server_that_has_stopped_is_named(site, tmp_path):
    with web_server() as stopped:
        pass
    with pytest.raises(InputError, match=r"book\.csv.*could not be fetched.*5 times"):
        check_study(write_study(tmp_path), {"annuities.file": f"{stopped.url}/book.csv"})


@pytest.mark.parametrize(
    ("how", "header", "sent"),
    [
        ({}, "Authorization", f"Bearer {SECRET}"),
        ({"username": "anne"}, "Authorization", "Basic " + base64.b64encode(f"anne:{SECRET}".encode()).decode()),
        ({"header": "X-API-Key"}, "X-API-Key", SECRET),
        ({"query": True}, None, f"/vault/b.csv?v=2&{SECRET}"),
    ],
)
def test_a_secret_follows_a_redirect_within_its_folder_and_no_further(site, book_at, how, header, sent):
    with web_server() as other:
        site.answers["/vault/a.csv"] = [(302, {"Location": "/vault/b.csv?v=2"}, "")]
        site.answers["/vault/b.csv"] = [(302, {"Location": "/vaulted/c.csv"}, "")]
        site.answers["/vaulted/c.csv"] = [(302, {"Location": f"{other.url}/vault/d.csv"}, "")]
        other.answers["/vault/d.csv"] = [FOUND]
        assert book_at("/vault/a.csv", **how).stored == BOOK.encode()
    _, within, *beyond = *site.requests, *other.requests
    assert (within.headers[header] if header else within.path) == sent
    assert [("s3cr3t" in f"{own.path} {own.headers}", own.headers["Authorization"]) for own in beyond] == [
        (False, None)
    ] * 2


@pytest.mark.parametrize(("value", "words"), [("", "is missing or empty"), ("s3cr3t\nmore", "holds a line break")])
def test_a_secret_that_cannot_be_sent_is_named_but_not_shown(site, book_at, monkeypatch, value, words):
    monkeypatch.setenv("VAULT_TOKEN", value)
    with pytest.raises(InputError, match=f"credentials.vault: the variable VAULT_TOKEN {words}"):
        book_at("/vault/book.csv")
    assert not site.requests


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"annuities.file": "https://anne:s3cr3t@files.example/a.csv"}, r"Move that to \[credentials\]"),
        ({"basis.male": "https://files.example/a.csv?sv=1&sig=s3cr3t"}, r"Move that to \[credentials\]"),
        ({"annuities.file": "ftp://anne:s3cr3t@files.example/a.csv"}, "starts with https://"),
        ({"credentials.x": {"url": "http://files.example", "env": "A"}}, "unencrypted"),
        ({"credentials.x": {"url": "https://files.example", "password": "s3cr3t"}}, "this key is unknown"),
        ({"credentials.x": {"url": "https://files.example", "secret": "s3cr3t!"}}, "never the secret itself"),
        ({"credentials.x": {"url": "https://files.example", "env": "A", "query": True, "header": "B"}}, "one way"),
        ({"credentials.x": "s3cr3t"}, "this is a section"),
    ],
)
def test_a_study_cannot_hold_a_secret(tmp_path, overrides, words):
    from orsaflow.plans.order import Order

    with pytest.raises(InputError, match=words) as refused:
        Order.of(write_study(tmp_path), overrides).study()
    assert "s3cr3t" not in str(refused.value)


@pytest.mark.parametrize(
    ("other", "covered"),
    [
        ("https://FILES.example:443/orsa/2025/a.csv", True),
        ("https://files.example.org/orsa/a.csv", False),
        ("https://files.example/orsa/%2e%2e/hr/a.csv", False),
        ("http://files.example/orsa/a.csv", False),
    ],
)
def test_which_addresses_a_folder_covers(other, covered):
    assert Url("https://files.example/orsa/").covers(other) is covered
