"""Prefect loads a whole bundle of certificates for each of a run's twenty clients, which takes a second in all."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from orsaflow.runtime.served import prefect_home
from orsaflow.warehouse.files import write_whole

_END = "-----END CERTIFICATE-----\n"


def bundle_of_one() -> str:
    """Its path, in Prefect's home. Prefect takes no empty bundle."""
    import certifi

    file, first = prefect_home() / "orsaflow-one.pem", certifi.contents().partition(_END)[0] + _END
    if not (file.exists() and file.read_bytes() == first.encode()):
        write_whole(file, first.encode())
    return str(file)


@contextmanager
def one_certificate_on_loopback() -> Iterator[None]:
    """A server on plain loopback needs none. Any other server keeps its own."""
    from prefect.settings import PREFECT_API_SSL_CERT_FILE, get_current_settings, temporary_settings

    with ExitStack() as stack:
        if (get_current_settings().api.url or "").startswith("http://127.0.0.1:"):
            with suppress(OSError):
                stack.enter_context(temporary_settings({PREFECT_API_SSL_CERT_FILE: bundle_of_one()}))
        yield
