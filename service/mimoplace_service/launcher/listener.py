"""The socket that the API listens on."""

import errno
import ipaddress
import socket
import time

from mimoplace_worker.settings import SetupError

RELEASE_WAIT_S = 1.0
"""How long the processes of a service that was just killed may take to let go of what they held."""


def listen(host: str, port: int, *, may_be_public: bool) -> socket.socket:
    """A listening socket, or a `SetupError`. Port 0 takes any free one."""
    try:
        choices = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise SetupError(f"The host {host!r} is unknown. Give --host an address of this machine.") from None
    family, *_, address = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
    if not (may_be_public or ipaddress.ip_address(address[0]).is_loopback):
        raise SetupError(
            f"Anyone who can reach {address[0]} could submit and read jobs. "
            "Set MIMOPLACE_API_KEYS, or pass --allow-unauthenticated."
        )
    deadline = time.monotonic() + RELEASE_WAIT_S
    while True:
        try:
            listener = socket.create_server(address, family=family, backlog=2048)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                reason = errno.errorcode.get(error.errno or 0, "failed")
                raise SetupError(
                    f"Cannot listen on {host}:{port} ({reason}). Change --host or --port."
                ) from None
            if time.monotonic() > deadline:
                raise SetupError(f"Port {port} is already in use. Choose another with --port.") from None
            time.sleep(0.1)
        else:
            # Connections inherit this. Without it, a reply's body waits 40 ms behind its headers.
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return listener


def is_loopback(listener: socket.socket) -> bool:
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def local_url(listener: socket.socket) -> str:
    """The URL at which this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
