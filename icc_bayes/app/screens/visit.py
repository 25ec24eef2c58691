"""All that one browser tab has open. Nothing in it is shared with another."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from icc_bayes.app.work.background import BackgroundTasks
from icc_bayes.app.work.pool import Pool
from icc_bayes.app.work.workspace import Workspace
from icc_bayes.core.files import NamedFile
from icc_bayes.render.html import templates

Send = Callable[[str, dict[str, Any]], Awaitable[None]]


def rendered(template: str, **values: Any) -> str:
    return str(templates("icc_bayes.app").get_template(template).render(**values))


class Visit:
    def __init__(self, parent: Path, pool: Pool, send: Send) -> None:
        self.workspace, self.pool, self.send = Workspace(parent), pool, send
        self.screens: dict[str, Any] = {}
        self.tasks = BackgroundTasks()

    def downloadable(self, key: str) -> NamedFile | None:
        """What a screen shows, by the screen's name; or a kept result."""
        if key in self.screens:
            return shown.file if (shown := self.screens[key].shown) else None
        return item.file if (item := self.workspace.kept.get(key)) else None

    async def kept_changed(self) -> None:
        await self.send("kept", {"count": len(self.workspace.kept)})
        for screen in self.screens.values():
            await screen.kept_changed()

    async def close(self) -> None:
        await self.tasks.cancel()
        self.workspace.close()
