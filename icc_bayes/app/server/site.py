"""The Shiny app: its page, a `Visit` for each session, and the routes for files."""

import shutil
from pathlib import Path
from typing import Any

from shiny import App, Inputs, Outputs, Session, reactive, ui
from starlette.applications import Starlette
from starlette.routing import Mount

from icc_bayes.app.forms.designs import CHOICES
from icc_bayes.app.screens.registry import SCREENS
from icc_bayes.app.screens.visit import Visit, rendered
from icc_bayes.app.server.transfers import transfer_routes
from icc_bayes.app.work.pool import Pool
from icc_bayes.app.work.workspace import TOO_LARGE
from icc_bayes.core import limits

_PACKAGE = Path(__file__).parents[2]


class Site:
    """Results go out as messages and not as Shiny's outputs, which every session makes under one shared lock."""

    def __init__(self, token: str, folder: Path) -> None:
        self.token, self.folder, self.pool = token, folder, Pool()
        self.visits: dict[str, Visit] = {}  # by the session's secret id
        assets = {f"/{token}/static": _PACKAGE / "app" / "static"}
        assets |= {f"/{token}/report.css": _PACKAGE / "render" / "templates" / "report.css"}
        shiny = App(lambda request: self._page(), self._session, static_assets=assets, test_mode=False)
        shiny.lib_prefix = f"{token}/lib/"
        self.app = Starlette(routes=[Mount(f"/{token}/visits", routes=transfer_routes(self.visits)), Mount("/", shiny)])

    async def close(self) -> None:
        for visit in list(self.visits.values()):
            await visit.close()
        await self.pool.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _page(self) -> Any:
        limit = {"upload_limit": limits.UPLOAD_BYTES, "too_large": TOO_LARGE}
        return ui.page_html(rendered("page.html", screens=SCREENS, designs=CHOICES, token=self.token, **limit))

    def _session(self, inputs: Inputs, outputs: Outputs, session: Session) -> None:
        visit = self.visits[session.id] = Visit(self.folder, self.pool, session.send_custom_message)
        visit.screens.update({screen.name: screen(visit) for screen in SCREENS})

        def follow(name: str) -> None:
            @reactive.effect
            def _form_changed() -> None:
                visit.screens[name].changed(inputs[f"{name}_form"]())

            @reactive.effect
            def _button_pressed() -> None:
                visit.screens[name].pressed(inputs[f"{name}_button"]())

        for name in visit.screens:
            follow(name)

        async def ended() -> None:
            await self.visits.pop(session.id).close()

        session.on_ended(ended)
