"""Any text as LaTeX that compiles under pdfLaTeX, XeLaTeX and LuaLaTeX, with no further package."""

import re
import unicodedata
from itertools import groupby

# ruff: noqa: RUF001, SIM905

_TEXT = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}", "‐": "{-}", "‑": "{-}",
    "–": r"\textendash{}", "—": r"\textemdash{}", "…": r"\dots{}", "¡": r"\textexclamdown{}",
    "¿": r"\textquestiondown{}", "§": r"\S{}", "†": r"\dag{}", "‡": r"\ddag{}", "£": r"\pounds{}", "€": r"\texteuro{}",
    "¥": r"\textyen{}", "©": r"\textcopyright{}", "®": r"\textregistered{}", "™": r"\texttrademark{}",
    "‰": r"\textperthousand{}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}",
    "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}", "\N{SOFT HYPHEN}": r"\-",
}  # fmt: skip
# LaTeX's default font encoding lacks these, and the ogonek.
_IN_T1 = {
    "þ": r"\th", "Þ": r"\TH", "ð": r"\dh", "Ð": r"\DH", "đ": r"\dj", "Đ": r"\DJ", "ŋ": r"\ng", "Ŋ": r"\NG",
    "«": r"\guillemotleft", "»": r"\guillemotright", "„": r"\quotedblbase",
}  # fmt: skip
_MATH = {
    "≥": r"\geq", "≤": r"\leq", "⩾": r"\geq", "⩽": r"\leq", "≧": r"\geq", "≦": r"\leq", "≠": r"\neq", "≈": r"\approx",
    "±": r"\pm", "×": r"\times", "÷": r"\div", "−": "-", "·": r"\cdot", "•": r"\bullet", "∞": r"\infty", "√": r"\surd",
    "→": r"\rightarrow", "←": r"\leftarrow", "↑": r"\uparrow", "↓": r"\downarrow", "°": r"^\circ", "′": "'",
    "\N{MICRO SIGN}": r"\mu", "\N{INCREMENT}": r"\Delta", "⁄": "/",
}  # fmt: skip
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξοπρςστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ",
        r"""\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho
        \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi
        P \Sigma T \Upsilon \Phi X \Psi \Omega""".split(),
        strict=True,
    )
)
_ACUTE, _OGONEK = "\u0301", "\u0328"
_ACCENTS = {
    "\u0300": "`", _ACUTE: "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u", "\u0307": ".",
    "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0323": "d", "\u0326": "textcommabelow",
    "\u0327": "c", "\u0331": "b", _OGONEK: "k",
}  # fmt: skip

_DEFINITION = r"""% Some text here is in a script that not every font has. Where it cannot be printed, a numbered mark
% stands for it, with a key below. To print it, use XeLaTeX or LuaLaTeX and a font that has it. If your preamble
% provides for it in another way, as with babel or xeCJK, add there: \newcommand{\iccifprintable}[3]{#2}
\makeatletter
\providecommand{\iccifprintable}[3]{{\@tempswafalse
  \ifdefined\Umathchar\@tempswatrue
    \@tfor\next:=#1\do{\iffontchar\font\expandafter`\next\else\@tempswafalse\fi}\fi
  \if@tempswa#2\else#3\fi}}"""
_WARNING = r"\PackageWarning{icc-bayes}{The font cannot print text %d, so a mark stands for it}"


class LatexText:
    """Writes the text of one table, and remembers whatever needs a font that the document may not have."""

    def __init__(self) -> None:
        self._marks: dict[str, int] = {}

    def write(self, text: str) -> str:
        plain = " ".join(unicodedata.normalize("NFC", text).split())
        pieces = [_spelt(character) for character in plain]
        # One mark stands for a whole phrase, with the spaces inside it.
        kinds = "".join("?" if piece is None else " " if piece == " " else "." for piece in pieces)
        kinds = re.sub(r"(?<=\?) (?=\?)", "?", kinds)
        parts = []
        for is_foreign, group in groupby(range(len(plain)), key=lambda at: kinds[at] == "?"):
            span = list(group)
            if is_foreign:
                parts.append(self._guarded(plain[span[0] : span[-1] + 1]))
            else:
                spelt = "".join(pieces[at] or "" for at in span)
                parts.append(re.sub(r"-(?=-)", "-{}", spelt))  # two hyphens would be set as a dash
        return "".join(parts)

    def definitions(self) -> list[str]:
        """Lines to put before all that was written, inside a group."""
        return [_DEFINITION] if self._marks else []

    def key(self) -> list[str]:
        """Lines to put after it, which spell out each mark that was printed."""
        return [
            rf"\iccifprintable{{{phrase}}}{{}}{{{_WARNING % number}\par\noindent [text {number}] is missing from "
            rf"this font: {' '.join(map(_code, phrase))}\par}}"
            for phrase, number in self._marks.items()
        ]

    def _guarded(self, phrase: str) -> str:
        number = self._marks.setdefault(phrase, len(self._marks) + 1)
        return rf"\iccifprintable{{{phrase}}}{{{phrase}}}{{[text {number}]}}"


def _spelt(character: str) -> str | None:
    """The character in LaTeX's standard commands, or None if they cannot make it."""
    if character in _TEXT:
        return _TEXT[character]
    if unicodedata.category(character) in ("Cc", "Cs"):  # TeX cannot even read these
        return f"{{[}}{_code(character)}{{]}}"
    if character.isascii():
        return character
    if character in _IN_T1:
        return _in_t1(_IN_T1[character])
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    return _letter(character) or _variant(character)


def _letter(character: str) -> str | None:
    """A Greek letter, or a Latin one with an accent."""
    decomposed = unicodedata.normalize("NFD", character)
    base, accent = decomposed[0], decomposed[1:]
    if base in _GREEK and accent in ("", _ACUTE):
        letter = rf"\mathrm{{{_GREEK[base]}}}" if base.isupper() else _GREEK[base]
        return rf"\ensuremath{{\acute{{{letter}}}}}" if accent else rf"\ensuremath{{{letter}}}"
    if base.isascii() and base.isalpha() and accent in _ACCENTS:
        accented = rf"\{_ACCENTS[accent]}{{{base}}}"
        return _in_t1(accented) if accent == _OGONEK else accented
    return None


def _variant(character: str) -> str | None:
    """A superscript, a subscript, a fraction, or another form of characters that can be spelt, such as ℃."""
    ordinary = unicodedata.normalize("NFKC", character)
    pieces = [] if ordinary == character else [_spelt(part) for part in ordinary]
    if not pieces or None in pieces:
        return None
    spelt = "".join(filter(None, pieces))
    match unicodedata.decomposition(character).split()[0]:
        case "<super>":
            return rf"\textsuperscript{{{spelt}}}"
        case "<sub>":
            return rf"\textsubscript{{{spelt}}}"
        case "<fraction>":
            return rf"\,{spelt}"  # or 1½ would read as 11/2
        case "<circle>":
            return f"({spelt})"
    return spelt


def _in_t1(commands: str) -> str:
    return rf"{{\fontencoding{{T1}}\selectfont{commands}}}"


def _code(character: str) -> str:
    return f"U+{ord(character):04X}"
