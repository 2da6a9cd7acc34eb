"""What stands between a client and a server in a real deployment, on loopback."""

import contextlib
import http.server
import select
import socket
import socketserver
import threading

import httpx


@contextlib.contextmanager
def _serving(handler):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def address(target_port):
    """Yields a port that leads to `target_port()`. As with DNS, open connections stay as they are."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", target_port())) as far:
                others = {self.request: far, far: self.request}
                while data := (ready := select.select(others, [], [])[0][0]).recv(1 << 16):
                    others[ready].sendall(data)

    return _serving(Handler)


def proxy(url, prefix, added_headers):
    """Yields the port of a proxy that serves `url` under `prefix`, and nothing else."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def relay(self):
            if not self.path.startswith(f"{prefix}/"):
                return self.send_error(404)
            reply = httpx.request(
                self.command,
                url + self.path.removeprefix(prefix),
                headers=dict(self.headers) | added_headers,
                content=self.rfile.read(int(self.headers.get("Content-Length", 0))),
                trust_env=False,
                timeout=90,
            )
            self.send_response_only(reply.status_code)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(reply.content)

        do_GET = do_POST = relay

        def log_message(self, *_):
            pass

    return _serving(Handler)
