"""Text that stays text in each output format."""

import re
import unicodedata

LATEX_SPECIALS = {
    "\\": r"\textbackslash{}",
    "{": r"\{",
    "}": r"\}",
    "$": r"\$",
    "&": r"\&",
    "#": r"\#",
    "%": r"\%",
    "_": r"\_",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "–": "--",
    "…": r"\ldots{}",
}
LATEX_MATH = {
    "θ": r"\theta",
    "δ": r"\delta",
    "λ": r"\lambda",
    "μ": r"\mu",
    "σ": r"\sigma",
    "γ": r"\gamma",
    "ρ": r"\rho",
    "η": r"\eta",
    "α": r"\alpha",
    "Δ": r"\Delta",
    "₁": "_1",
    "₂": "_2",
    "₃": "_3",
    "₄": "_4",
    "²": "^2",
    "−": "-",
    "∞": r"\infty",
}


def _latex_piece(match: re.Match[str]) -> str:
    text = match[0]
    if text[0] in LATEX_MATH:
        return "${}" + "".join(LATEX_MATH[letter] for letter in text) + "$"
    if text in LATEX_SPECIALS:
        return LATEX_SPECIALS[text]
    if text.isascii():
        return text if text.isprintable() else " "
    # pdflatex knows the accented letters of Western Europe, and stops at most others.
    if text <= "ÿ" and unicodedata.normalize("NFD", text)[0].isascii():
        return text
    return f"U+{ord(text):04X}"


def latex(text: str) -> str:
    escaped = re.sub(f"[{''.join(LATEX_MATH)}]+|[^A-Za-z0-9 .,()-]", _latex_piece, text)
    # Two hyphens in a user's text would turn into a dash.
    return escaped if "--" not in text else escaped.replace("--", "-{}-")


def latex_breakable(text: str) -> str:
    """The text escaped for LaTeX, where a line may break inside a path or another long word."""
    pieces = re.findall(r".*?(?:/|[^\s/]{18}|$)", text, re.DOTALL)
    return r"\allowbreak{}".join(latex(piece) for piece in pieces if piece)


def markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", " ".join(text.split()))


def spreadsheet(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
