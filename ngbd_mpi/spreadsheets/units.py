"""Units of measure as planners write them, so that two spellings can be compared.

Unit libraries know neither money nor the trade's prefixes, by which an Mscf is a thousand cubic
feet while an MSm3 is a million cubic metres.
"""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

SHARE, MONEY, PRICE, FLOW = "share", "sum of money", "price", "flow"
PRESSURE, POWER, AMOUNT = "pressure", "power", "amount"
MASS_SHARE, GAUGE, MONEY_RATE = "share by mass", "gauge pressure", "cost for a period"

_SHARES = {
    r"(mole?|molar|vol|volume|v)?(%|pct|percent|percentage)(mole?|vol|v|v/v)?": 1e-2,
    r"‰|permille?": 1e-3,
    r"ppm(v|mol)?": 1e-6,
    r"ppb(v|mol)?": 1e-9,
    r"(mole?|molar|vol|volume)?frac(tion)?|mol/mol|v/v|0(-|–|to)1": 1.0,
}
_MASS_SHARE = r"(wt?|weight|mass)(%|frac(tion)?)|%(wt?|w/w|weight|mass)|ppm(wt?)|kg/kg"
_PRESSURES = {"pa": 1, "kpa": 1e3, "mpa": 1e6, "mbar": 100, "bar": 1e5, "psi": 6895, "atm": 101325}
_POWERS = {"w": 1, "kw": 1e3, "mw": 1e6, "gw": 1e9, "hp": 745.7, "bhp": 745.7}
LENGTHS = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], "meter"),
    **dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], "kilometer"),
    **dict.fromkeys(["mm", "millimeter", "millimeters", "millimetre", "millimetres"], "millimeter"),
    **dict.fromkeys(["um", "μm", "micron", "microns"], "micrometer"),
    **dict.fromkeys(["in", "inch", "inches", '"', "″"], "inch"),
    **dict.fromkeys(["mi", "mile", "miles"], "mile"),
    **dict.fromkeys(["ft", "foot", "feet"], "foot"),
    "cm": "centimeter",
}
_SCALES = {
    **dict.fromkeys(["k", "tsd", "thousand", "thousands", "000", "000s"], 1e3),
    **dict.fromkeys(["m", "mm", "mn", "mln", "mil", "mill", "mio", "million", "millions"], 1e6),
    **dict.fromkeys(["b", "g", "bn", "bln", "mrd", "billion", "billions"], 1e9),
    **dict.fromkeys(["t", "trillion"], 1e12),
    "": 1.0,
}
SCALE = rf"(?:{'|'.join(_SCALES)}|1?e\d\d?|10\^\d\d?|10+)"
_CURRENCIES = {
    **{code: code for code in "usd cad aud nzd sgd eur gbp nok sek dkk chf jpy cny".split()},
    **{code: code for code in "inr myr idr brl mxn rub pln zar aed sar qar krw ngn".split()},
    **{"us$": "usd", "$us": "usd", "c$": "cad", "a$": "aud", "r$": "brl", "rm": "myr"},
    **{"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "¥": "¥", "kr": "kr"},
    **dict.fromkeys(["$", "dollar", "dollars"], "$"),
}
_SHARED_SIGNS = {"$": "usd cad aud nzd sgd mxn", "¥": "jpy cny", "kr": "nok sek dkk"}
_CURRENCY = "|".join(map(re.escape, _CURRENCIES))
# Sizes are in cubic metres of a typical natural gas, so across bases they are only a rough guide.
# The last number is what a single M in front stands for.
_AMOUNTS = {
    **dict.fromkeys(["scf", "cf", "ft3", "sft3"], ("volume", 0.0283168, 1e3)),
    **dict.fromkeys(["m3", "sm3", "cm", "scm"], ("volume", 1.0, 1e6)),
    "nm3": ("volume", 1.055, 1e6),
    "hm3": ("volume", 1e6, 1e6),
    "j": ("energy", 1 / 38e6, 1e6),
    "wh": ("energy", 3600 / 38e6, 1e6),
    "btu": ("energy", 1055.06 / 38e6, 1e3),
    "dth": ("energy", 1055.06e6 / 38e6, 1e3),
    "boe": ("energy", 6.1e9 / 38e6, 1e3),
    "bbl": ("liquid volume", 160.0, 1e3),
    "kg": ("mass", 1.36, 1e6),
    **dict.fromkeys(["t", "ton", "tons", "tonne", "tonnes"], ("mass", 1360.0, 1e6)),
    "mol": ("moles", 0.0236, 1e6),
}
DAYS = {
    **dict.fromkeys(["s", "sec"], 1 / 86400),
    **dict.fromkeys(["h", "hr", "hour"], 1 / 24),
    **dict.fromkeys(["d", "day"], 1.0),
    **dict.fromkeys(["a", "y", "yr", "year", "annum"], 365.0),
    "month": 365 / 12,
}


class Unit(NamedTuple):
    """`size` is in the first unit of its kind. A flow's is that of its amount, for `days`."""

    kind: str
    size: float = 1.0
    currency: str = ""
    basis: str = ""
    days: float = 1.0

    def shares_currency(self, other: Unit) -> bool:
        ours, theirs = (_SHARED_SIGNS.get(c, c).split() for c in (self.currency, other.currency))
        return not ours or not theirs or not set(ours).isdisjoint(theirs)


def parse_unit(text: str) -> Unit | None:
    """None if the text is no unit that is known here."""
    text = spelling(text)
    for pattern, size in _SHARES.items():
        if re.fullmatch(pattern, text):
            return Unit(SHARE, size)
    if re.fullmatch(_MASS_SHARE, text):
        return Unit(MASS_SHARE)
    if found := re.fullmatch(rf"({'|'.join(_PRESSURES)})(a|abs|absolute|(g|gauge))?", text):
        return Unit(GAUGE if found[3] else PRESSURE, _PRESSURES[found[1]])
    if text in _POWERS:
        return Unit(POWER, _POWERS[text])
    head, _, per = text.partition("/")
    if (money := _money(head)) is None:
        return _gas(text)
    if not per:
        return money
    if per in DAYS:
        return money._replace(kind=MONEY_RATE, days=DAYS[per])
    gas = _gas(per)
    return gas and Unit(PRICE, money.size / gas.size, money.currency, gas.basis)


def is_same_unit(first: str, second: str) -> bool:
    a, b = parse_unit(first), parse_unit(second)
    if a is None or b is None:
        return spelling(first) == spelling(second)
    is_same_size = math.isclose(a.size / a.days, b.size / b.days, rel_tol=1e-3)
    return (a.kind, a.basis) == (b.kind, b.basis) and is_same_size and a.shares_currency(b)


def looks_like_unit(text: str) -> bool:
    is_one_word = not re.search(r"[\s_(\[{]", text)
    has_sign = re.search(r"[%°$€£²³]|\w/\w|^deg[CF]$", text) is not None
    return (is_one_word and has_sign) or parse_unit(text) is not None


def is_length(text: str) -> bool:
    return text.casefold() in LENGTHS


def spelling(text: str) -> str:
    text = re.sub("10(?=[³⁶⁹])", "10^", text)
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    text = re.sub(r"\b(in|of|real|nominal|(19|20)\d\d)\b", "", text)
    text = re.sub(r"\bper\b(?! ?(cent|mille?)\b)", "/", text)
    return re.sub(r"[\s.,'’()\[\]×*]", "", text)


def scale_of(text: str) -> float:
    return _SCALES.get(text) or float(re.sub(r"^(1?e|10\^)", "1e", text))


def _money(text: str) -> Unit | None:
    if found := re.fullmatch(rf"({SCALE})({_CURRENCY})({SCALE})", text):
        # T€ is German for a thousand, and no pipe costs trillions.
        sizes = (1e3 if scale == "t" else scale_of(scale) for scale in (found[1], found[3]))
        return Unit(MONEY, math.prod(sizes), _CURRENCIES[found[2]])
    # Alone, a short prefix is more likely metres, tonnes or kelvins.
    return Unit(MONEY, _SCALES[text]) if len(text) > 4 and text in _SCALES else None


def _gas(text: str) -> Unit | None:
    period = rf"(?:[/p]?({'|'.join(DAYS)}))?"
    if not (found := re.fullmatch(rf"({SCALE})({'|'.join(_AMOUNTS)}){period}", text)):
        return None
    basis, size, single_m = _AMOUNTS[found[2]]
    size *= single_m if found[1] == "m" else scale_of(found[1])
    return Unit(FLOW if found[3] else AMOUNT, size, basis=basis, days=DAYS.get(found[3], 1.0))
