"""``icc-bayes app``."""

from importlib.util import find_spec
from typing import Annotated

import typer

from icc_bayes.core.arguments import whole_number
from icc_bayes.core.errors import DataError


def app(
    port: Annotated[int | None, typer.Option(help="The port to listen on. By default, any that is free.")] = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Any other lets other machines in, without encryption.")
    ] = "127.0.0.1",
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Print the app's address, and do not open a browser.")
    ] = False,
) -> None:
    """Open the app in your browser: plans, data and priors, with no Python to write.

    It runs on this machine, and your data stay here. Press Ctrl-C to stop it.
    """
    if not find_spec("shiny"):
        raise DataError('The app is not installed. In the folder of icc_bayes, run: pip install ".[app]"')
    from icc_bayes.app.server.serving import serve

    serve(host, None if port is None else whole_number("port", port, 0, 65_535), not no_browser)
