import functools
import gc
import os
import signal
import tempfile
import urllib.request

import pytest
from hypothesis import settings

from orsaflow.runtime.certificates import bundle_of_one

# Before anything imports Prefect: no test may touch the developer's own server or database.
_HOME = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
for _name in [name for name in os.environ if name.startswith(("PREFECT_", "ORSAFLOW_"))]:
    del os.environ[_name]
os.environ["PREFECT_HOME"] = _HOME.name
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts compiles the package again
os.environ["OPENBLAS_THREAD_TIMEOUT"] = "4"  # its idle threads would spin on the other workers' cores
gc.set_threshold(200_000)  # as the command line does
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits a Ctrl-C that is ignored
os.environ["PREFECT_API_SSL_CERT_FILE"] = bundle_of_one()  # for the tests' own clients too

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@functools.cache
def _server():
    from orsaflow.runtime.prefect_server import TemporaryServer

    return TemporaryServer()


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return (os.cpu_count() or 1) + 1  # many tests wait for a server


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    node.workerinput["prefect"] = _server().environment()


def pytest_collection_modifyitems(items):
    """Under load, Prefect's server can be slow to show a run's logs and events. A second try shows in the summary."""
    for item in items:
        if "prefect_url" in item.fixturenames and item.path.name != "test_acceptance.py":
            item.add_marker(pytest.mark.flaky(reruns=1))


@pytest.fixture(scope="session")
def prefect_url(pytestconfig):
    """One real server on loopback, for every worker and for the commands that they start."""
    server = getattr(pytestconfig, "workerinput", {}).get("prefect") or _server().environment()
    os.environ.update(server)
    url, password = server["PREFECT_API_URL"], server["PREFECT_API_AUTH_STRING"]
    passwords = urllib.request.HTTPPasswordMgrWithPriorAuth()  # for the tests that ask the server themselves
    passwords.add_password(None, url, *password.split(":"), is_authenticated=True)
    urllib.request.install_opener(urllib.request.build_opener(urllib.request.HTTPBasicAuthHandler(passwords)))
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: password}):
        yield url


@pytest.fixture(scope="session")
def example_run(prefect_url, tmp_path_factory, pytestconfig):
    """Run once, by the first worker that needs it."""
    from filelock import FileLock

    import orsaflow

    base = tmp_path_factory.getbasetemp()
    folder = base.parent if hasattr(pytestconfig, "workerinput") else base
    with FileLock(folder / "example.lock"):
        if not (folder / "example" / "snapshot.duckdb").exists():
            orsaflow.run(workspace=folder / "example")
    return orsaflow.open_run(workspace=folder / "example")


@pytest.fixture
def no_prefect():
    """For a test of figures or pages, which a server would only slow."""
    from support.plain import without_prefect

    with without_prefect():
        yield


@pytest.fixture
def journal():
    from orsaflow.errors import keep_journal

    with keep_journal() as kept:
        yield kept


@pytest.fixture
def command(capsys, monkeypatch):
    """Runs the command line in this process, and gives its exit status and what it printed."""
    from orsaflow.cli import main

    def run(*words):
        monkeypatch.setattr("sys.argv", ["orsaflow", *map(str, words)])
        try:
            main()
            status = 0
        except SystemExit as stop:
            status = stop.code or 0
        out, err = capsys.readouterr()
        return (1, out, err + status) if isinstance(status, str) else (status, out, err)

    return run
