import base64
import gzip
import logging
import time
from collections import Counter
from email.utils import formatdate
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from orsaflow.errors import InputError
from orsaflow.plans.check import check_study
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
    assert job.inputs.bases["basis"]["male"].name == "table.csv"


@pytest.mark.parametrize(
    ("answer", "requests", "words"),
    [
        ((404, {}, ""), 1, r"answered 404 \(Not Found\)\. Check the address"),
        ((401, {}, SECRET), 1, r"answered 401.*\[credentials\]"),
        ((500, {}, ""), 5, "answered 500.*5 times"),
        ((200, {"Content-Length": 999}, BOOK), 5, "cut short"),
        ((200, {}, "\n<!DOCTYPE html><form>"), 1, "web page"),
        ((200, {}, BOOK * 99), 1, "it is over"),
        (lambda: [b"HTTP/1.0 200 OK\r\n\r\n", BOOK.encode() * 99], 1, "it is over"),
        (lambda: [f"{SECRET}\r\n\r\n".encode()], 5, "could not be fetched"),
        ((202, {}, BOOK), 1, r"answered 202 \(Accepted\), which is not the whole file"),
        ((203, {}, BOOK), 1, "answered 203"),
        ((204, {}, ""), 1, "answered 204"),
        ((206, {"Content-Range": "bytes 0-88/999"}, BOOK), 1, "answered 206"),
        ((302, {}, BOOK), 1, "answered 302"),
        ((302, {"Location": f"/vault/book.csv?{SECRET}"}, ""), 11, "redirects over 10 times"),
        ((302, {"Location": "ftp://127.0.0.1/book.csv"}, ""), 1, "not a plain web one"),
        ((429, {"Retry-After": 3600}, ""), 1, "answered 429.*wait 3,600 seconds"),
        ((503, {"Retry-After": formatdate(time.time() + 2e6, usegmt=True)}, ""), 1, r"wait [12],\d{3},\d{3} seconds"),
        ((503, {"Retry-After": "soon"}, ""), 5, "answered 503.*5 times"),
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
    assert refused.value.without_cells() == str(refused.value)


def test_the_waits_double_and_a_server_can_ask_for_a_longer_one(site, book_at, monkeypatch):
    monkeypatch.setattr(fetch, "FIRST_WAIT", 1.0)
    slept = Counter()  # by the number of requests so far
    clock = SimpleNamespace(monotonic=slept.total, sleep=lambda seconds: slept.update({len(site.requests): seconds}))
    monkeypatch.setattr(fetch, "time", clock)
    busy = [(503, {"Retry-After": asked}, "") for asked in ("", 120, 1, "")]
    site.answers["/book.csv"] = [*busy, FOUND]
    assert book_at("/book.csv").stored == BOOK.encode()
    assert slept == {1: 1, 2: 120, 3: 4, 4: 8}


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nServer: ", b"HTTP/1.0 200 OK\r\n\r\n"], ids=["head", "body"])
def test_a_server_that_drips_without_end_is_left(site, book_at, monkeypatch, start):
    def drip():
        yield start
        while True:
            time.sleep(0.02)
            yield b"x"

    monkeypatch.setattr(fetch, "TOTAL_TIME", 0.6)
    site.answers["/book.csv"] = [drip]
    with pytest.raises(InputError, match=r"did not arrive within 0\.01 minutes"):
        book_at("/book.csv")


def test_a_silent_server_is_tried_again(site, book_at, monkeypatch):
    monkeypatch.setattr(fetch, "SILENCE", 0.05)
    site.answers["/book.csv"] = [lambda: time.sleep(1) or []]
    with pytest.raises(InputError, match=r"\(no answer\), 5 times"):
        book_at("/book.csv")


def test_a_compressed_answer_is_kept_as_it_came(site, book_at):
    packed = gzip.compress(BOOK.encode())
    site.answers["/book.csv"] = [lambda: [b"HTTP/1.0 200 OK\r\nContent-Encoding: gzip\r\n\r\n", packed]]
    book = book_at("/book.csv")
    assert (book.stored, book.content) == (packed, BOOK.encode())


def test_a_private_address_does_not_redirect_to_an_unencrypted_one(site, book_at, monkeypatch):
    with web_server() as other:
        monkeypatch.setattr(Url, "is_private", property(lambda url: not url.startswith(other.url)))
        site.answers["/book.csv"] = [(302, {"Location": f"{other.url}/book.csv"}, "")]
        with pytest.raises(InputError, match="unencrypted"):
            book_at("/book.csv")
    assert not other.requests


@pytest.mark.parametrize(
    ("query", "arrives"),
    [
        ("id=7&sv=2024&sig=s3cr3t%2FValue", "?id=7"),
        ("sig=s3cr3t/Value&id=7", "?id=7"),
        ("sv=2024&sig=%733cr3t%2fValue", ""),
        ("sv=2024&sig=another", "?sv=2024&sig=another"),
    ],
)
def test_a_query_secret_that_a_redirect_echoes_is_taken_out(site, book_at, monkeypatch, caplog, query, arrives):
    monkeypatch.setenv("VAULT_TOKEN", "?sv=2024&sig=s3cr3t%2FValue")
    with web_server() as other, caplog.at_level(logging.DEBUG):
        site.answers["/vault/a.csv"] = [(302, {"Location": f"{other.url}/b.csv?{query}", "Set-Cookie": SECRET}, "")]
        other.answers["/b.csv"] = [FOUND]
        assert book_at("/vault/a.csv", query=True).stored == BOOK.encode()
    assert [request.path for request in other.requests] == [f"/b.csv{arrives}"]
    assert "3cr3t" not in f"{other.requests[0].headers} {caplog.text}"


@pytest.mark.parametrize(
    ("how", "place"),
    [
        ({"query": True}, "/login?next=" + quote(f"/vault/a.csv?{SECRET}", safe="")),
        ({"query": True}, "/s3cr3t-Value/a.csv"),
        ({"query": True}, "/a.csv?other=s3cr3t-Value"),
        ({}, f"/a.csv?bearer={quote(SECRET)}"),
        ({"header": "X-API-Key"}, f"/a.csv?{SECRET}"),
        ({"username": "anne"}, "/a.csv?as=" + base64.b64encode(f"anne:{SECRET}".encode()).decode()),
    ],
)
def test_a_redirect_that_holds_the_secret_in_another_form_is_not_followed(site, book_at, how, place):
    with web_server() as other:
        site.answers["/vault/a.csv"] = [(302, {"Location": other.url + place}, "")]
        with pytest.raises(InputError, match="address that holds the secret") as refused:
            book_at("/vault/a.csv", **how)
    assert (other.requests, "s3cr3t" in str(refused.value)) == ([], False)


def test_a_name_that_holds_the_secret_is_not_taken(site, book_at):
    site.answers["/vault/get"] = [(200, {"Content-Disposition": f'attachment; filename="get?{SECRET}"'}, BOOK)]
    assert book_at("/vault/get", query=True).name == "get"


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
