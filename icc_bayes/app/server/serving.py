"""Starting the app, and stopping everything that it started."""

import asyncio
import errno
import ipaddress
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn

from icc_bayes.app.server.guard import Guard, is_loopback, with_port
from icc_bayes.app.server.site import Site
from icc_bayes.core.errors import DataError
from icc_bayes.core.streams import show, tell

_SECONDS_TO_CLOSE = 2  # for an upload or a download that is under way


class _Server(uvicorn.Server):
    def __init__(self, site: Site, guard: Guard) -> None:
        # A log of requests would hold the token and the names of files.
        config = uvicorn.Config(
            guard,
            access_log=False,
            log_level="error",
            proxy_headers=False,
            server_header=False,
            lifespan="off",
            timeout_graceful_shutdown=_SECONDS_TO_CLOSE,
        )
        super().__init__(config)
        self.site = site

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
            signal.signal(signal.SIGHUP, self.handle_exit)  # the terminal was closed
        await super().startup(sockets)
        self.site.pool.start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """This is the last chance, as uvicorn then raises again the signal that stopped it."""
        try:
            await super().shutdown(sockets)
        finally:
            await self.site.close()


def serve(host: str, port: int | None, open_browser: bool) -> None:
    """Until Ctrl-C."""
    with _listening(host, port) as listener, tempfile.TemporaryDirectory(prefix="icc-bayes-app-") as folder:
        address, port = listener.getsockname()[:2]
        token = secrets.token_urlsafe(24)
        name = socket.gethostname() if ipaddress.ip_address(address).is_unspecified else host
        url = f"http://{with_port(name, port)}/?token={token}"
        site = Site(token, Path(folder))
        server = _Server(site, Guard(site.app, token, name))
        show(f"{url}\n")
        if not is_loopback(address):
            tell(
                "Warning: other machines can reach the app, and its traffic is not encrypted. Anyone on the network "
                "can read its address and your data. Leave --host out to keep it on this machine."
            )
        tell("The app is at that address. Keep this window open, and press Ctrl-C here to stop it.")
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        asyncio.run(server.serve([listener]))


def _listening(host: str, port: int | None) -> socket.socket:
    """Without a port, on any that is free."""
    try:
        family, *_, address = socket.getaddrinfo(host, port or 0, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise DataError(f"Port {port} is in use. Choose another with `port`, or leave that out.") from error
        if number == errno.EACCES:
            raise DataError(f"You may not use port {port}. Choose one above 1023 with `port`.") from error
        raise DataError(f"'{host}' is not an address of this machine. Check `host`, or leave that out.") from error
