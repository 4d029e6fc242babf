"""The manual's proxy configuration, in a real nginx on loopback."""

import os
import re
import shutil
import socket
import ssl
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from ledger.server.envelope import encoded_warnings
from tests.server.office import NEXT_CLOSES, WORLD_AT
from tests.server.test_feed import stream

MANUAL = (Path(__file__).parents[2] / "docs" / "server.md").read_text()
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
HOST = "indices.example.com"

pytestmark = pytest.mark.skipif(not NGINX, reason="nginx is not installed")


def write_certificate(folder):
    subject = ("-subj", f"/CN={HOST}", "-addext", "subjectAltName=IP:127.0.0.1")
    files = ("-keyout", folder / "key.pem", "-out", folder / "certificate.pem")
    command = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", *subject, *files]
    subprocess.run(command, check=True, capture_output=True)


def configuration(folder, port, upstream):
    """Only the ports and the certificate's files differ from the manual's."""
    server = re.search(r"```nginx\n(.*?)```", MANUAL, re.S)[1]
    for theirs, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8400": upstream,
        f"/etc/ssl/{HOST}.pem": f"{folder}/certificate.pem",
        f"/etc/ssl/private/{HOST}.key": f"{folder}/key.pem",
    }.items():
        assert theirs in server
        server = server.replace(theirs, ours)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    process = f"daemon off; master_process off; pid {folder}/pid; events {{}}"
    return f"{process} http {{ access_log off; {scratch} {server} }}"


@contextmanager
def proxy_to(upstream, folder):
    """Gives a client of the proxy, which trusts its certificate alone."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    write_certificate(folder)
    (folder / "nginx.conf").write_text(configuration(folder, port, upstream))
    trust = ssl.create_default_context(cafile=folder / "certificate.pem")
    options = {"headers": {"Host": HOST}, "verify": trust, "timeout": 60, "trust_env": False}
    with subprocess.Popen([NGINX, "-e", "stderr", "-c", folder / "nginx.conf"]) as nginx:
        try:
            # It writes this file once it listens.
            while not (folder / "pid").exists():
                assert nginx.poll() is None
                time.sleep(0.05)
            with httpx.Client(base_url=f"https://127.0.0.1:{port}", **options) as client:
                yield client
        finally:
            nginx.terminate()


def test_the_manuals_proxy_carries_sessions_uploads_warnings_and_streams(
    closed_office, tmp_path, monkeypatch
):
    office = closed_office
    token = office.tokens["operator"]
    settings = {"public_url": f"https://{HOST}", "max_upload": 3_000_000}
    with office.serving(**settings) as url, proxy_to(url, tmp_path) as user:
        form = {"data": {"token": token}, "headers": {"Origin": f"https://{HOST}"}}
        assert "Secure" in user.post("/sign-in", **form).headers["Set-Cookie"]
        assert user.get("/healthz", headers={"Host": "example.com"}).status_code == 400
        user.headers["Authorization"] = f"Bearer {token}"

        # nginx's own limit would be one megabyte.
        closes = {"files": ("closes.csv", NEXT_CLOSES + b"\n" * 1_500_000)}
        last = office.position()
        with stream(user, after=last) as events:
            assert user.post(f"{WORLD_AT}/record", files=closes).status_code == 200
            assert next(events)[0] == last + 1

        most = encoded_warnings(["x" * 1_000] * 60)
        monkeypatch.setattr("ledger.server.envelope.encoded_warnings", lambda warnings: most)
        answer = user.get(f"{WORLD_AT}/levels")
        assert answer.headers.get_list("Ledger-Warning") == most
        assert answer.json()[-1]["price_return"] == 1250
