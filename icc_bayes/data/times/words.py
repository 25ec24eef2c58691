"""The words and numbers in a period's label, and the names of the calendar."""

import re
import unicodedata

from icc_bayes.data.times.timeline import NUMBER_WORDS

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_SPELT = {word: str(n) for words in (NUMBER_WORDS, _ORDINALS.split()) for n, word in enumerate(words, 1)} | {
    "zero": "0"
}


def _by_abbreviation(names: tuple[str, ...]) -> dict[str, int]:
    """Each name's place from 0, under every start of it that has three letters and fits no other."""
    places: dict[str, set[int]] = {}
    for place, spellings in enumerate(names):
        for name in spellings.split():
            for end in range(3, len(name) + 1):
                places.setdefault(name[:end], set()).add(place)
    return {start: found.pop() for start, found in places.items() if len(found) == 1}


MONTHS = _by_abbreviation(_MONTHS)
SEASONS = _by_abbreviation(("winter", "spring", "summer", "autumn fall"))
WEEKDAYS = _by_abbreviation(("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"))


def plain(label: str) -> str:
    """In lower case, without accents or the endings of ordinals, and with one kind of digit and dash."""
    text = label.casefold()
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
        text = re.sub(r"[\u2010-\u2015\u2212]", "-", text)
    return re.sub(r"(?<=\d)(st|nd|rd|th|er)(?![a-z])", "", text)


def tokens(label: str) -> list[str]:
    """Its runs of letters and of digits, with "second" and "two" as "2"."""
    return [_SPELT.get(word, word) for word in re.findall(r"[0-9]+|[^\W\d_]+", plain(label))]


def full_year(digits: str) -> int:
    """Two digits are a year from 1969 to 2068, as in POSIX."""
    year = int(digits)
    return year if len(digits) > 2 else year + (2000 if year < 69 else 1900)
