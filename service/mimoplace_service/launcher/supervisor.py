"""Keeps child processes running, and makes sure that none outlives its parent."""

import logging
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Self

_STOP_WAIT_S = 6.0
_HEALTHY_AFTER_S = 3.0
_MAX_PAUSE_S = 5.0
_WARDEN = """trap "" HUP INT TERM; read _; [ -z "$1" ] || rm -rf -- "$1"; kill -s KILL 0"""

Command = Sequence[str] | Callable[[int | None], Sequence[str]]
"""Or what makes the command before each start, given the last exit code."""

log = logging.getLogger(__name__)


class Child:
    """A command that is started again when it ends: at once, or after a pause if it keeps ending."""

    def __init__(self, name: str, spawn: Callable[[int | None], subprocess.Popen[bytes]]) -> None:
        self._name, self._spawn = name, spawn
        self._pause_s = 0.0
        self._restart_at: float | None = None
        self._start(None)

    def revive(self) -> None:
        """Call this often."""
        now = time.monotonic()
        if self._restart_at is None and self.process.poll() is not None:
            healthy = now - self._started_at > _HEALTHY_AFTER_S
            self._pause_s = 0.0 if healthy else min(2 * self._pause_s + 0.1, _MAX_PAUSE_S)
            self._restart_at = now + self._pause_s
            log.warning("the %s ended with code %d; starting it again", self._name, self.process.returncode)
        if self._restart_at is not None and now >= self._restart_at:
            self._restart_at = None
            self._start(self.process.returncode)

    def stop(self) -> None:
        self.process.terminate()
        try:
            self.process.wait(_STOP_WAIT_S)
        except subprocess.TimeoutExpired:
            log.warning("the %s did not stop in time; killing it", self._name)
            self.process.kill()
            self.process.wait()

    def _start(self, exit_code: int | None) -> None:
        self._started_at = time.monotonic()
        self.process = self._spawn(exit_code)


class Supervisor:
    """Children live in a process group of their own, so Ctrl-C reaches only this process, which stops
    them in order. The group's leader is a shell that waits on a pipe from this process, and kills the
    group when the pipe closes: that also happens after `kill -9`.
    """

    def __init__(self, scratch: Path | None = None) -> None:
        """`scratch` is a folder for the shell to remove at the end."""
        self._children: list[Child] = []
        self._scratch = scratch
        self._group = 0
        self._post_warden()

    def start(self, name: str, command: Command, env: Mapping[str, str], fds: Sequence[int] = ()) -> Child:
        def spawn(exit_code: int | None) -> subprocess.Popen[bytes]:
            return subprocess.Popen(
                command(exit_code) if callable(command) else command,
                env=env,
                pass_fds=fds,
                process_group=self._group,
                stdin=subprocess.DEVNULL,
                restore_signals=False,  # past a limit on file size, a write is to fail rather than kill
            )

        self._children.append(Child(name, spawn))
        return self._children[-1]

    def _post_warden(self) -> None:
        command = ["/bin/sh", "-c", _WARDEN, "warden", str(self._scratch or "")]
        try:
            self._warden = subprocess.Popen(command, stdin=subprocess.PIPE, process_group=self._group)
        except PermissionError:  # the group went with its last process
            self._group = 0
            self._warden = subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0)
        self._group = self._group or self._warden.pid

    def revive(self) -> None:
        """Starts again any child that has ended."""
        if self._warden.poll() is not None:
            self._post_warden()
        for child in self._children:
            child.revive()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in reversed(self._children):
            child.stop()
        self._warden.communicate()
