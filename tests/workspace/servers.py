"""Real servers on loopback, each of which lasts for a `with` block."""

import datetime
import importlib
import ipaddress
import os
import shutil
import socket
import ssl
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager, suppress
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

LOOPBACK = "127.0.0.1"
PASSWORD = "pl4nted/s3cret+9"


def skip_outside_ci(why):
    if os.environ.get("CI"):
        pytest.fail(why)
    pytest.skip(why)


def require(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        skip_outside_ci(f"{module} is not installed, so its server is not tested")


def free_port():
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def http_server(content):
    """It serves `content` under any name, but for those that ask for a fault. `requests` lists the paths asked for."""
    closing = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            server.requests.append(path := urlsplit(self.path).path)
            self.send_response(503 if "busy" in path else 200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            self.wfile.write(content[:50] if "cut" in self.path or "stalled" in self.path else content)
            if "stalled" in self.path:
                closing.wait()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer((LOOPBACK, 0), Handler) as server:
        server.requests, server.address = [], f"{LOOPBACK}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            closing.set()
            server.shutdown()


@contextmanager
def sftp_server(root):
    """It serves `root` to anna. A folder called `private` is denied, and a file called `stalled.csv` never comes."""
    paramiko = require("paramiko")
    host_key, user_key, closing = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate(), threading.Event()
    logins, transports = [], []

    class Login(paramiko.ServerInterface):
        def get_allowed_auths(self, username):
            return "password,publickey"

        def check_auth_password(self, username, password):
            logins.append(username)
            return paramiko.AUTH_SUCCESSFUL if (username, password) == ("anna", PASSWORD) else paramiko.AUTH_FAILED

        def check_auth_publickey(self, username, key):
            return paramiko.AUTH_SUCCESSFUL if key == user_key else paramiko.AUTH_FAILED

        def check_channel_request(self, kind, chanid):
            return paramiko.OPEN_SUCCEEDED

    class Files(paramiko.SFTPServerInterface):
        def stat(self, path):
            path = root / path.lstrip("/")
            return paramiko.SFTPAttributes.from_stat(path.stat()) if path.exists() else paramiko.SFTP_NO_SUCH_FILE

        def list_folder(self, path):
            if not (folder := root / path.lstrip("/")).is_dir():
                return paramiko.SFTP_NO_SUCH_FILE
            if folder.name == "private":
                return paramiko.SFTP_PERMISSION_DENIED
            return [paramiko.SFTPAttributes.from_stat(each.lstat(), each.name) for each in folder.iterdir()]

        def open(self, path, flags, attr):
            if path.endswith("stalled.csv"):
                closing.wait()
            handle = paramiko.SFTPHandle(flags)
            handle.readfile = (root / path.lstrip("/")).open("rb")
            return handle

    def accept():
        with suppress(OSError):
            while True:
                transports.append(transport := paramiko.Transport(listener.accept()[0]))
                transport.add_server_key(host_key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, Files)
                transport.start_server(threading.Event(), Login())

    with socket.create_server((LOOPBACK, 0)) as listener:
        port = listener.getsockname()[1]
        threading.Thread(target=accept, daemon=True).start()

        def known_hosts(key=host_key):
            return f"[{LOOPBACK}]:{port} {key.get_name()} {key.get_base64()}\n"

        try:
            yield SimpleNamespace(
                address=f"{LOOPBACK}:{port}", known_hosts=known_hosts, user_key=user_key, logins=logins
            )
        finally:
            closing.set()
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            for transport in transports:
                transport.close()


@contextmanager
def postgresql_server():
    """A new cluster whose superuser is anna."""
    psycopg = require("psycopg")
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    if not initdb:
        skip_outside_ci("PostgreSQL is not installed, so its source is not tested")
    # PostgreSQL refuses to run as root, and pytest's own folders are closed to other users.
    user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        where = {"cwd": folder, "user": user, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        login = ["-U", "anna", "--pwfile=password", "-A", "scram-sha-256"]
        subprocess.run([initdb, "data", "--no-sync", "--no-locale", "-E", "UTF8", *login], check=True, **where)
        port = free_port()
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-h", LOOPBACK, "-p", str(port), "-k", "", "-F"]
        with subprocess.Popen(command, **where) as server:
            try:
                while True:
                    assert server.poll() is None, "PostgreSQL did not start"
                    with suppress(psycopg.OperationalError):
                        con = psycopg.connect(
                            host=LOOPBACK, port=port, user="anna", password=PASSWORD, dbname="postgres"
                        )
                        break
                    time.sleep(0.05)
                with con:
                    con.autocommit = True
                    yield SimpleNamespace(address=f"{LOOPBACK}:{port}", execute=con.execute)
            finally:
                server.terminate()


@contextmanager
def s3_server(monkeypatch):
    """It gives a source's `options`. No real credentials are looked for, and no other endpoint is used."""
    require("s3fs")
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in {
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_DEFAULT_REGION": "us-east-1",
        "no_proxy": LOOPBACK,
    }.items():
        monkeypatch.setenv(name, value)
    server = require("moto.server").ThreadedMotoServer(LOOPBACK, 0, verbose=False)
    server.start()
    try:
        yield {"endpoint_url": f"http://{LOOPBACK}:{server.get_host_and_port()[1]}", "key": "dummy", "secret": PASSWORD}
    finally:
        server.stop()


@contextmanager
def smtp_server(folder):
    """It demands STARTTLS and anna's login, keeps `messages`, and knows no recipient called nobody."""
    controller, smtp = require("aiosmtpd.controller"), require("aiosmtpd.smtp")
    messages = []

    class Mailbox:
        async def handle_RCPT(self, server, session, envelope, address, options):
            if address.startswith("nobody@"):
                return "550 No such user"
            envelope.rcpt_tos.append(address)
            return "250 OK"

        async def handle_DATA(self, server, session, envelope):
            messages.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
            return "250 OK"

    def authenticate(server, session, envelope, mechanism, login):
        return smtp.AuthResult(success=tuple(login) == (b"anna", PASSWORD.encode()), handled=False)

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate := _self_signed(folder / "smtp.pem"))
    rules = {"tls_context": context, "require_starttls": True, "auth_required": True, "authenticator": authenticate}
    server = controller.Controller(Mailbox(), LOOPBACK, free_port(), ready_timeout=60, server_hostname="mail", **rules)
    server.start()
    try:
        yield SimpleNamespace(port=server.port, messages=messages, certificate=certificate)
    finally:
        server.stop()


def _self_signed(path):
    from cryptography import x509
    from cryptography.hazmat.primitives import hashes, serialization
    from cryptography.hazmat.primitives.asymmetric import ec

    key, now, day = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(), datetime.timedelta(days=2)
    name = x509.Name.from_rfc4514_string("CN=test")
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(LOOPBACK))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    path.write_bytes(certificate.public_bytes(pem) + private)
    return path
