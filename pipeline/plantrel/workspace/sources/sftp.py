"""SFTP with the host's key checked, which fsspec's own file system does not do."""

from __future__ import annotations

import logging
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import paramiko
from fsspec.implementations.sftp import SFTPFileSystem

from plantrel.common.errors import PlantrelError
from plantrel.common.redaction import Url
from plantrel.config.secrets import resolve
from plantrel.config.sources import SourceSettings
from plantrel.workspace.sources.local import local_path

# Without a handler, paramiko's thread prints a traceback for each failure that it also raises.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class _FileSystem(SFTPFileSystem):  # type: ignore[misc]
    """fsspec's listing and globbing on a connection that is already open."""

    cachable = False

    def __init__(self, ftp: paramiko.SFTPClient) -> None:
        self.ftp = ftp
        self.unreadable: dict[str, OSError] = {}
        super().__init__("")

    def _connect(self) -> None:
        pass

    def ls(self, path: str, detail: bool = True) -> list[dict[str, Any]]:
        """Note the folders that cannot be read, which fsspec would skip in silence, and follow links to files."""
        try:
            entries = [self._decode_stat(each, path or "/") for each in self.ftp.listdir_attr(path or "/")]
        except FileNotFoundError:
            raise
        except OSError as error:
            self.unreadable[path] = error
            return []
        for entry in entries:
            with suppress(OSError):
                if entry["type"] == "link" and (target := self.info(entry["name"]))["type"] == "file":
                    entry.update(target)
        return entries


class _RefuseUnknownHost(paramiko.MissingHostKeyPolicy):  # type: ignore[misc]
    def missing_host_key(self, client: paramiko.SSHClient, hostname: str, key: paramiko.PKey) -> None:
        problem = f"The host key of {hostname} is unknown ({key.get_name()} {key.fingerprint})"
        remedy = "Confirm it with the server's owner, and add it to the source's `known_hosts` file."
        raise PlantrelError(problem, rule="host-key", remedy=remedy)


def connect_sftp(source: SourceSettings, url: Url, workspace: Path, connections: ExitStack) -> tuple[Any, str]:
    """The file system, and the path on it."""
    host, _, path = url.address.partition("/")
    server, seconds = urlsplit(f"//{host}"), source.timeout_seconds
    known_hosts, key_file = (
        str(local_path(workspace, resolve(name))) if name else None for name in (source.known_hosts, source.key_file)
    )
    use_own_keys = not (url.password or key_file)
    client = connections.enter_context(paramiko.SSHClient())
    client.load_system_host_keys(known_hosts)
    client.set_missing_host_key_policy(_RefuseUnknownHost())
    try:
        client.connect(
            server.hostname or "",
            server.port or 22,
            username=unquote(url.user) if url.user else None,
            password=unquote(url.password) if url.password else None,
            key_filename=key_file,
            allow_agent=use_own_keys,
            look_for_keys=use_own_keys,
            timeout=seconds,
            banner_timeout=seconds,
            auth_timeout=seconds,
        )
    except paramiko.BadHostKeyException as error:
        problem = f"The host key has changed, and is now {error.key.fingerprint}"
        remedy = "Ask the server's owner why, before you change `known_hosts`."
        raise PlantrelError(problem, rule="host-key", remedy=remedy) from None
    except paramiko.AuthenticationException:
        # Not retried, since servers lock an account after a few wrong passwords.
        remedy = "Check the user name, and the password or `key_file`."
        raise PlantrelError("The server refused the login", rule="source", remedy=remedy) from None
    return _FileSystem(client.open_sftp()), f"/{unquote(path)}"
