"""A web server on loopback that answers from a script, and what Prefect's tests share."""

import json
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


@contextmanager
def web_server():
    """`answers[path]` lists (status, headers, body) to give in turn, the last for good. `requests` keeps each one.

    An answer may also be a function, which gives the bytes to send, piece by piece.
    """
    site = SimpleNamespace(answers={}, requests=[])

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            site.requests.append(SimpleNamespace(path=self.path, headers=self.headers, body=sent.decode()))
            script = site.answers.get(self.path.partition("?")[0], [(404, {}, "")])
            answer = script.pop(0) if len(script) > 1 else script[0]
            if callable(answer):
                with suppress(ConnectionError):
                    self.wfile.writelines(answer())
                return
            status, headers, body = answer
            self.send_response(status)
            for name, value in ({"Content-Length": len(body.encode())} | headers).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        do_POST = do_GET

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        site.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield site
        finally:
            server.shutdown()


def ask(url, body=None):
    """Posts the body, if there is one, and reads the JSON answer."""
    data = None if body is None else json.dumps(body).encode()
    with urllib.request.urlopen(urllib.request.Request(url, data, {"Content-Type": "application/json"})) as response:
        return json.loads(response.read() or "null")


def eventually(find, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.25)
    return found


def webhook(name, url):
    """Saves one of Prefect's notification blocks, which posts the subject and the body as JSON."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock
    from prefect.exceptions import ObjectAlreadyExists

    block = CustomWebhookNotificationBlock(name=name, url=url, json_data={"subject": "{{subject}}", "body": "{{body}}"})
    try:
        block.save(name, overwrite=True)
    except ObjectAlreadyExists:  # another worker has just registered its type
        block.save(name, overwrite=True)
    return f"custom-webhook/{name}"
