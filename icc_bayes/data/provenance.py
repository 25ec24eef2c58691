"""Where a table came from. It travels in ``DataFrame.attrs``."""

from pathlib import Path
from typing import Any

ORIGIN = "icc_bayes.origin"


def origin(data: object) -> dict[str, Any]:
    """Name the example or the file that ``data`` came from, with the options it was read with; else ``{}``."""
    if isinstance(data, str | Path):
        return {"file": Path(data).name}
    return dict(getattr(data, "attrs", {}).get(ORIGIN, {}))
