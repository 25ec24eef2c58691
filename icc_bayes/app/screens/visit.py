"""All that one browser tab has open. Nothing in it is shared with another."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from pathlib import Path
from typing import Any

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
        self._tasks: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)
        return task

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
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.workspace.close()
