"""One browser tab's files, in a folder of its own. Their names on disk are numbers, and never the browser's text."""

import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from icc_bayes.app.work.calls import Call
from icc_bayes.app.work.summaries import Summary
from icc_bayes.core import limits
from icc_bayes.core.files import NamedFile
from icc_bayes.core.formatting import printable

TOO_LARGE = (
    f"That file is larger than the limit of {limits.UPLOAD_BYTES // 10**6} MB. Save only the rows and columns that you "
    "need to a new file."
)
_LONGEST_NAME = 80


@dataclass(frozen=True)
class Item:
    """A result that was kept, or opened from a file."""

    name: str
    file: NamedFile
    summary: Summary
    made_by: Call | None = None
    typed: Mapping[str, Any] | None = None  # of a plan, what its form held

    @property
    def call(self) -> Call:
        return Call.load(self.file, f"saved_{self.summary.kind.split()[0]}")


class Workspace:
    def __init__(self, parent: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.kept: dict[str, Item] = {}
        self._numbers = count(1)

    def new_path(self, ending: str = "") -> Path:
        return self.folder / f"{next(self._numbers)}{ending}"

    def new_upload(self, name: str) -> NamedFile:
        return NamedFile(self.new_path(), re.split(r"[/\\]", printable(name))[-1].strip()[-200:] or "upload")

    def keep(self, name: str, path: Path, summary: Summary, **origin: Any) -> str:
        """Returns its key."""
        name = self.free_name(name)
        self.kept[path.stem] = Item(name, NamedFile(path, file_name(name)), summary, **origin)
        return path.stem

    def free_name(self, name: str) -> str:
        """Two files of one name would make the code that reads them wrong."""
        name, taken = " ".join(printable(name).split())[:_LONGEST_NAME] or "Result", self.kept.values()
        names = (name if number == 1 else f"{name} {number}" for number in count(1))
        return next(each for each in names if all(file_name(each) != item.file.name for item in taken))

    def delete(self, file: NamedFile) -> None:
        """With whatever was made from it and kept beside it."""
        for path in [file.path, *self.folder.glob(f"{file.path.stem}.*")]:
            path.unlink(missing_ok=True)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def of_kind(kept: Mapping[str, Item], kind: str) -> dict[str, str]:
    """Their names, by key."""
    return {key: item.name for key, item in kept.items() if item.summary.kind == kind}


def file_name(name: str) -> str:
    return (re.sub(r"\W+", "-", name.lower()).strip("-") or "result") + ".json"
