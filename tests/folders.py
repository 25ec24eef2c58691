"""Where the tests' own files are."""

from pathlib import Path

REFERENCE = Path(__file__).parent / "reference"
SAVED = Path(__file__).parent / "saved"
