"""One spelling for each name: λ₂, lambda_2 and lambda2 are the same symbol."""

import re
import unicodedata
from collections.abc import Container

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma"
_LOWER = dict(zip("αβγδεζηθικλμνξοπρστυφχψω", f"{_LETTERS} tau upsilon phi chi psi omega".split(), strict=True))
GREEK = _LOWER | {letter.upper(): name.capitalize() for letter, name in _LOWER.items()}
CONSTANTS = frozenset({"pi", "oo"})
# Raised digits, signs and letters, as a character class. Unicode counts most of them as parts of a name.
RAISED = "¹²³⁰ⁱ⁴-⁻ⁿʰʲʳʷʸˡˢˣᴬ-ᵡᶜᶠᶻᶿ"


def lowered(text: str) -> str:
    """Raised or lowered characters, set on the line."""
    return unicodedata.normalize("NFKC", text).replace("−", "-")


def canonical(name: str) -> str:
    """Spell out Greek letters, and write a numeric subscript as plain digits."""
    spelled = "".join(GREEK.get(letter, letter) for letter in lowered(name))
    return re.sub(r"(?<=[^\W\d_])_(?=\d)", "", spelled)


def fresh(name: str, taken: Container[str]) -> str:
    """The name itself, or the first of name_b, name_c, ... that is not taken."""
    candidate, count = name, 0
    while candidate in taken:
        count += 1
        candidate = f"{name}_{chr(ord('a') + count)}" if count < 26 else f"{name}_z{count}"
    return candidate
