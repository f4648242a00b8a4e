"""How numbers and names are written for readers. Tables hold fractions; only here are they %."""

import math
import re
from collections.abc import Callable, Sequence

Format = Callable[[float], str]

MISSING = "–"
_SCALES = ("", "thousand", "million", "billion", "trillion")
_ACRONYMS = re.compile(r"\b(arx|cet1|cpi|ecm|gdp|lgd|lp|pd|tsx|us|vix)\b")
_SEGMENTS = {
    "commercial_industrial": "Commercial and industrial",
    "construction_real_estate": "Construction and real estate",
    "non_residential_mortgages": "Non-residential mortgages",
}
_MODELS = {
    "ar2": "AR(2)",
    "ar2_corporate": "AR(2) with the aggregate",
    "arx_signed": "ARX with signs imposed",
}


def _typeset(value: float, pattern: str) -> str:
    """With a true minus sign, and none on a value that rounds to zero."""
    text = format(value, pattern)
    return text.replace("-", "−") if text.strip("+-0.") else text.lstrip("+-")


def decimals(places: int) -> Format:
    return lambda value: _typeset(value, f",.{places}f")


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, and every digit before the point."""
    if value == 0 or not math.isfinite(value):
        return _typeset(value, "g") or "0"
    if abs(value) < 1e-6:
        return _typeset(value, f".{digits - 1}e")
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return _typeset(value, f",.{max(0, digits - 1 - magnitude)}f")


def signed(value: float, digits: int = 3) -> str:
    return ("+" if value > 0 else "") + number(value, digits)


def amount(value: float, unit: str) -> str:
    """An amount in a sentence: 12,345 `CAD millions` is `CAD 12.3 billion`."""
    found = re.fullmatch(rf"(\S+) ({'|'.join(_SCALES[1:])})s?", unit)
    if not found:
        return f"{number(value)} {unit}"
    currency, scale = found[1], _SCALES.index(found[2])
    while abs(value) >= 999.5 and scale < len(_SCALES) - 1:
        value, scale = value / 1000, scale + 1
    return f"{currency} {number(value)} {_SCALES[scale]}"


def percent(fraction: float) -> str:
    """`0.0162` as `1.62%`. A value below 0.1% keeps two significant digits."""
    small = 0 < abs(fraction) < 0.001
    return (number(100 * fraction, 2) if small else _typeset(100 * fraction, ",.2f")) + "%"


def points(fraction: float) -> str:
    """A difference of two fractions in percentage points: `+0.125`."""
    return _typeset(100 * fraction, "+,.3f")


def coefficient(value: float) -> str:
    """Four decimals, as in the paper, unless they would show nothing of the value."""
    if value == 0:
        return "0"
    return _typeset(value, ",.4f" if abs(value) >= 0.00005 else ".1e")


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def stars(p: float) -> str:
    """Significance at the 10%, 5% and 1% levels. A missing p-value has no star."""
    return "*" * sum(p < level for level in (0.1, 0.05, 0.01))


def display(name: str) -> str:
    """A scenario's or segment's name as prose: `severely_adverse` is `Severely adverse`."""
    words = _SEGMENTS.get(name) or _ACRONYMS.sub(
        lambda found: found[0].upper(), name.replace("_", " ")
    )
    return words[:1].upper() + words[1:]


def quoted(name: str) -> str:
    """A scenario's name in a sentence."""
    return f"“{display(name)}”"


def model_name(model: str) -> str:
    if re.fullmatch(r"q\d\d", model):
        return f"{model[1:]}th percentile"
    return _MODELS.get(model, display(model))


def lambda_name(poisson_lambda: float) -> str:
    return f"λ = {poisson_lambda:g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 4) -> str:
    """`a, b and c`; past `most` names, the rest are counted."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
