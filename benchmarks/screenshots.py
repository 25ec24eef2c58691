"""Take the pictures of the app that the manual shows: python -m benchmarks.screenshots."""

import tempfile
from pathlib import Path

from tests.app.running import Tab, started
from tests.browser import chromium

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, started(Path(folder)) as app, chromium() as browser:
        tab = Tab(browser, app.url, viewport={"width": 1280, "height": 800})
        screens = {"plan": {"design": "stepped-wedge"}, "data": {"source": "screening-trial"}, "prior": {}}
        screens["raters"] = {"source": "wound-ratings"}
        for screen, typed in screens.items():
            tab.go(screen).fill(**typed).page.screenshot(path=PICTURES / f"app-{screen}.png")


if __name__ == "__main__":
    main()
