"""Who may call the API: bearer keys, and a guard against other sites' pages in a user's browser."""

import hashlib
import ipaddress
import socket
from typing import Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from mimoplace_service.api.problems import problem
from mimoplace_worker.settings import Settings

ANONYMOUS = "anonymous"

_bearer = HTTPBearer(auto_error=False, description="One of `MIMOPLACE_API_KEYS`, if the server has any.")


def owner_of(key: str) -> str:
    """The name under which a key's jobs are stored. The key itself is never stored."""
    return hashlib.sha256(b"mimoplace owner " + key.encode()).hexdigest()[:32]


async def _authenticate(
    request: Request, credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str:
    owners: frozenset[str] = request.app.state.owners
    if not owners:
        return ANONYMOUS
    # Digests are compared, so the time taken tells nothing about a key.
    if credentials and (owner := owner_of(credentials.credentials)) in owners:
        return owner
    detail = "Send one of this server's API keys, in the header `Authorization: Bearer <key>`."
    raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})


Owner = Annotated[str, Depends(_authenticate)]


class BrowserGuard:
    """Refuses what a page from another origin can make a browser send.

    `Origin` and `Sec-Fetch-Site` expose such a page. One that points its own DNS name at this server
    counts as the same origin, and is exposed by `Host`; with keys it gets nowhere, so any host will do.
    """

    def __init__(self, app: ASGIApp, settings: Settings, loopback: bool) -> None:
        self._app, self._loopback = app, loopback
        self._any_host = bool(settings.api_keys)
        self._allowed = {_host_name(f"//{host}") or host for host in settings.allowed_hosts}
        self._own_names = {"localhost"} if loopback else {"localhost", socket.gethostname().lower()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = self._refusal(Headers(scope=scope)) if scope["type"] == "http" else None
        await (problem(403, refusal) if refusal else self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> str | None:
        host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
        if not (self._any_host or self._is_ours(_host_name(f"//{host}"))):
            return "This server does not answer to that host name. Add it to MIMOPLACE_ALLOWED_HOSTS."
        foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
        foreign &= headers.get("sec-fetch-dest") != "document"  # following a link is fine
        if origin is not None and origin.lower().partition("://")[2] != host:
            # A proxy may have rewritten Host, but not Origin.
            foreign |= _host_name(origin) not in self._allowed
        return "Pages from another origin may not use this server." if foreign else None

    def _is_ours(self, name: str) -> bool:
        try:
            address = ipaddress.ip_address(name)
        except ValueError:
            return name in self._own_names or name in self._allowed
        return address.is_loopback or not self._loopback or name in self._allowed


def _host_name(url: str) -> str:
    try:
        return urlsplit(url).hostname or ""
    except ValueError:
        return ""
