"""The LaTeX commands and characters that are understood."""

from __future__ import annotations

from symdemog.language.names import GREEK


def _commands(words: str, meaning: str) -> dict[str, str]:
    return {"\\" + word: meaning for word in words.split()}


# Each with its name, and whether it is another shape of that letter.
LETTERS = {"\\" + name: (name, "") for name in GREEK.values()} | {c: (name, "") for c, name in GREEK.items()}
LETTERS |= {rf"\var{name}": (name, "variant") for name in ("epsilon", "theta", "phi", "rho", "sigma", "kappa")}
LETTERS |= {
    r"\ell": ("l", "variant"),
    "ℓ": ("l", "variant"),
    r"\wp": ("wp", ""),
    r"\infty": ("oo", ""),
    "∞": ("oo", ""),
}
LETTERS |= {"µ": ("mu", ""), "ϕ": ("phi", ""), "ϵ": ("epsilon", "")}

SIGNS = {c: c for c in "+-*/=<>,;:.!"} | {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/", "→": "to"}
SIGNS |= {"≤": "<=", "<=": "<=", "≥": ">=", ">=": ">=", "≠": "!=", "≈": "≈", ":=": "=", r"\%": "%"}
SIGNS |= _commands("cdot times ast star", "*") | _commands("div", "/") | _commands("equiv coloneqq triangleq", "=")
SIGNS |= _commands("le leq leqslant", "<=") | _commands("ge geq geqslant", ">=") | _commands("ne neq", "!=")
SIGNS |= _commands("lt", "<") | _commands("gt", ">") | _commands("approx simeq doteq cong", "≈")
SIGNS |= _commands("to rightarrow longrightarrow", "to") | _commands("top intercal", "top")
SIGNS |= _commands("wedge land", "and") | _commands("vee lor", "or") | _commands("odot circ", "circ")
SIGNS |= _commands("dots cdots ldots dotsb dotsc dotsm", "dots") | {"...": "dots", "…": "dots", "⋯": "dots"}
SIGNS |= {"\\" + word: word for word in ("in", "dagger", "prime", "downarrow", "uparrow")}

FUNCTIONS = {name: name for name in "exp log sin cos tan cot sec csc sinh cosh tanh coth det".split()}  # noqa: SIM905
FUNCTIONS |= {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "min": "Min", "max": "Max"}
FUNCTIONS |= {"Re": "re", "Im": "im", "arg": "arg", "tr": "trace", "Tr": "trace", "sgn": "sign"}

OPERATORS = {r"\sum": "Sum", r"\prod": "Product", r"\int": "Integral", r"\lim": "Limit", r"\partial": "partial"}
OPERATORS |= {"∑": "Sum", "∏": "Product", "∫": "Integral", "∂": "partial"}

PAIRS = _commands("frac dfrac tfrac cfrac nicefrac", "frac") | _commands("binom dbinom tbinom", "binom")
PAIRS |= _commands("overset stackrel", "accent")
ACCENTS = _commands("bar overline", "bar") | _commands("hat widehat", "hat") | _commands("tilde widetilde", "tilde")
ACCENTS |= _commands("mathring", "ring") | {"\\" + word: word for word in ("dot", "ddot", "check")}

FONTS = _commands("mathbf boldsymbol bm pmb vec", "bold") | _commands("mathrm mathsf mathtt operatorname", "upright")
FONTS |= _commands("mathit mathnormal", "") | _commands("mathcal mathscr mathfrak mathbb", "script")
FONTS |= _commands("text textrm textit textbf textnormal mbox", "text")
FONTS |= _commands("substack", "stack")
SWITCHES = {r"\rm": "upright", r"\sf": "upright", r"\bf": "bold", r"\it": "", r"\cal": "script"}

BRACKETS = {"(": ")", "[": "]", "{": "}", r"\{": r"\}", r"\langle": r"\rangle", r"\lfloor": r"\rfloor"}
BRACKETS |= {r"\lVert": r"\rVert", r"\lceil": r"\rceil", r"\lvert": r"\rvert"}
SYNONYMS = {r"\lbrace": r"\{", r"\rbrace": r"\}", r"\lbrack": "[", r"\rbrack": "]", r"\vert": "|", "′": "'", "’": "'"}
SYNONYMS |= {r"\mid": "|", r"\Vert": r"\|", "‖": r"\|"}

MATRICES = ("matrix", "pmatrix", "bmatrix", "Bmatrix", "smallmatrix", "vmatrix", "array")
DISPLAYS = ("aligned", "align", "split", "gathered", "gather", "equation", "eqnarray", "multline", "displaymath")

SPACES = {"~", "\\\n", r"\ ", r"\,", r"\;", r"\:", r"\>", r"\enspace", r"\thinspace"}
IGNORED = {r"\!", r"\[", r"\]", r"\(", r"\)"}
IGNORED |= {*_commands("displaystyle textstyle scriptstyle limits nolimits nonumber notag hline boxed", "")}
IGNORED |= {rf"\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")}

ELLIPSIS = r"an ellipsis leaves terms unsaid; use \sum or \prod"
ADVICE = _commands("vdots ddots", ELLIPSIS) | {"%": r"write a percentage with \%"}
ADVICE |= _commands("pm mp", "state one claim for each sign") | _commands("propto", "write the constant as a name")
ADVICE |= _commands("over", r"write \frac{a}{b}") | _commands("choose", r"write \binom{n}{k}")
ADVICE |= {"**": "a power is written with ^"}
