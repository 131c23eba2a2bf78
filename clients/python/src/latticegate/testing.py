"""The real service on a policy file, for an application's tests."""

import os
import shutil
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import httpx

from ._async import AsyncLatticegate
from ._calls import error_in, http_options
from ._errors import Unavailable
from ._sync import Latticegate

_PATIENCE_SECONDS = 30


class Server:
    """A server on loopback with a database of its own, and one organization with a policy in TOML or JSON.

    The binary is the one in the variable `LATTICEGATE`, or else `latticegate` on the path.
    """

    org = "test"
    url: str
    token: str
    """A checker's token."""

    def __init__(self, policy: str | os.PathLike[str]) -> None:
        binary = shutil.which(os.environ.get("LATTICEGATE", "latticegate"))
        if binary is None:
            raise FileNotFoundError("put latticegate on the path, or name it in the variable LATTICEGATE")
        self._binary = os.path.abspath(binary)
        # The developer's own settings must not lead a test to a real database or mail server.
        self._environment = {key: it for key, it in os.environ.items() if not key.startswith("LATTICEGATE_")}

        self._cleanup = ExitStack()
        try:
            self._folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
            self.url = self._serve()
            options = http_options(self.url, self.org, self._new_token("admin"), _PATIENCE_SECONDS)
            self._admin = self._cleanup.enter_context(httpx.Client(trust_env=False, **options))
            self._put_policy(Path(policy))
            self.token = self._new_token("checker", "--org", self.org)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._cleanup.close()

    def client(self) -> Latticegate:
        """A checker's client, which is closed with the server."""
        client = Latticegate(self.url, org=self.org, token=self.token, timeout=_PATIENCE_SECONDS)
        return self._cleanup.enter_context(client)

    def async_client(self) -> AsyncLatticegate:
        """A checker's client, to be used in `async with`."""
        return AsyncLatticegate(self.url, org=self.org, token=self.token, timeout=_PATIENCE_SECONDS)

    def assign(self, user: str, company: str) -> Any:
        """Starts an engagement, and returns the receipt."""
        return self.admin("POST", "/engagements", {"user": user, "company": company})

    def admin(self, method: str, path: str, body: object = None) -> Any:
        """Sends a request as an admin to a path of the organization, such as `/screens`."""
        return _answer_in(self._admin.request(method, path, json=body))

    def _serve(self) -> str:
        log = self._folder / "log"
        with log.open("w") as errors:
            process = subprocess.Popen(
                [self._binary, "serve", "--listen", "127.0.0.1:0"],
                cwd=self._folder,
                env=self._environment,
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)

        watchdog = threading.Timer(_PATIENCE_SECONDS, process.kill)
        watchdog.start()
        try:
            for line in process.stdout or []:
                if "listening" in line:
                    return line.split()[-1]
        finally:
            watchdog.cancel()
        raise Unavailable(f"latticegate did not start: {log.read_text()}")

    def _new_token(self, role: str, *options: str) -> str:
        command = [self._binary, "token", "create", "--role", role, *options]
        return subprocess.check_output(command, cwd=self._folder, env=self._environment, text=True).strip()

    def _put_policy(self, policy: Path) -> None:
        headers = {"Content-Type": "application/toml" if policy.suffix == ".toml" else "application/json"}
        _answer_in(self._admin.put("/policy", content=policy.read_bytes(), headers=headers))


def _answer_in(response: httpx.Response) -> Any:
    if not response.is_success:
        raise error_in(response)
    return response.json() if response.content else None
