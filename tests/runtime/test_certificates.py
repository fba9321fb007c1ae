import ssl

import pytest
from prefect.settings import PREFECT_API_SSL_CERT_FILE, PREFECT_API_URL, temporary_settings

from orsaflow.runtime.certificates import one_certificate_on_loopback


def bundle_for(url):
    with (
        temporary_settings({PREFECT_API_URL: url, PREFECT_API_SSL_CERT_FILE: "firm.pem"}),
        one_certificate_on_loopback(),
    ):
        return PREFECT_API_SSL_CERT_FILE.value()


@pytest.mark.parametrize("url", ["https://127.0.0.1:4200/api", "http://prefect.example/api", None])
def test_any_server_but_plain_loopback_keeps_its_certificates(url):
    assert bundle_for(url) == "firm.pem"


def test_a_damaged_bundle_is_written_again(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    (tmp_path / "orsaflow-one.pem").write_text("cut sh")
    assert ssl.create_default_context(cafile=bundle_for("http://127.0.0.1:4200/api")).cert_store_stats()["x509"] == 1
