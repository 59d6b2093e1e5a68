"""What a channel's unit and name tell: voltage or current, and which three-phase set it is in."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Literal

Kind = Literal["voltage", "current", "other"]

# Recorders write KV and MA for kV and mA, and none measures in megavolts.
_PREFIXES = {"k": 1e3, "kilo": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_PREFIX = f"({'|'.join(_PREFIXES)}|) ?"
_SUFFIX = r"[ _]?(?:rms|ac|dc|pk|peak|eff)?"
_VOLTS = re.compile(rf"{_PREFIX}(?:v|volts?){_SUFFIX}", re.IGNORECASE)
_AMPERES = re.compile(rf"{_PREFIX}(?:a|amps?|amp[eè]res?){_SUFFIX}", re.IGNORECASE)
_UNIT_LETTERS = str.maketrans("ВвАаКкМм伏安千毫", "VVAAkkmmVAkm")
_UNIT_IN_NAME = re.compile(r"(?<![^\W_])(?:(?i:kv|ka|pu)|m[VA])(?![^\W_])|(?<=[a-z])k[VA]$")
_SAYS_NOTHING = {"", "-", "none"}
_CYRILLIC_PHASES = str.maketrans("АВСавс", "ABCabc")
_PHASE = r"(?:l?\d{0,2}n?|[abcrstuvwyn]{1,2}|l\dl\d|in|out|pcc|grid|load|dc|ac|[gdl])"
_WORDS: dict[Kind, str] = {
    "voltage": r"volt\w*|\w*spannung\w*|tensi[oó]n\w*|напряж\w*|\w*电压\w*",
    "current": r"curr\w*|amps?|\w*strom\w*|courant\w*|corr[i]?ente\w*|ток|\w*电流\w*",
}
_PHASE_SYMBOLS: dict[Kind, str] = {
    "voltage": r"[vu](?:[abc]|l[123])n?",
    "current": r"i(?:[abc]|l[123])",
}
_SYMBOLS: dict[Kind, str] = {
    "voltage": rf"3?[vu](?:{_PHASE}|abc|o)",
    "current": rf"3?i(?:{_PHASE}|abc|o)",
}
_SPICE_CURRENT = re.compile(r"^i[a-z]?\(.+\)$|#branch$|^@.+\[i[a-z]?\]$", re.IGNORECASE)
_BETWEEN_LINES = re.compile(
    r"(?:(?<![a-z])(?:[vue]|volt[a-z]*|spannung)[\W_]*(?:l?1\W?l?2|l?2\W?l?3|l?3\W?l?1)(?!\d)"
    r"|(?<![a-z])l1[\W_]?l2|(?<![a-z])l2[\W_]?l3|(?<![a-z])l3[\W_]?l1"
    r"|(?<![a-z])(?:[vue]|volt[a-z]*)?(?:a-?b|b-?c|c-?a|r-?s|s-?t|t-?r|r-?y|y-?b|b-?r)(?![a-z])"
    r"|(?<![a-z])[vu][\W_]*(?:uv|vw|wu|ll)(?![a-z]))",
    re.IGNORECASE,
)
_QUANTITY = re.compile(r"voltage|current|spannung|strom|volts?|amps?|(?<![a-z])[vui]")
_ENGLISH = {"in", "is", "it", "us"}
_PHASE_LABELS = (
    ("ab", "bc", "ca"),
    ("12", "23", "31"),
    ("a", "b", "c"),
    ("1", "2", "3"),
    ("r", "s", "t"),
    ("u", "v", "w"),
    ("r", "y", "b"),
)


def kind_of_unit(unit: str) -> Kind:
    if _VOLTS.fullmatch(_in_latin(unit)):
        return "voltage"
    return "current" if _AMPERES.fullmatch(_in_latin(unit)) else "other"


def si_factor(unit: str) -> float:
    """The volts or amperes in one `unit`, such as kV or mA, and 1 for any other unit."""
    match = _VOLTS.fullmatch(_in_latin(unit)) or _AMPERES.fullmatch(_in_latin(unit))
    return _PREFIXES.get(match[1].lower(), 1.0) if match else 1.0


def is_per_unit(unit: str) -> bool:
    return bool(re.fullmatch(r"p\.? ?u\.?|per[ _-]?unit|о\.?е\.?", unit.strip().lower()))


def unit_in_name(name: str) -> str:
    """As in Va_kv, IaKA and u_pu; but Va_20kV names a level, and V_MV may name one."""
    found = _UNIT_IN_NAME.search(re.sub(r"(?<![^\W_])[\d.]+[ _]?(?i:kv)", "", name))
    return {"kv": "kV", "ka": "kA"}.get(found[0].lower(), found[0]) if found else ""


def kind_of(name: str, unit: str = "") -> Kind:
    """By the unit where there is one, and otherwise by a name such as v_pcc, Ia or load.i."""
    by_name = _kind_of_name(name)
    if unit.strip().lower() in _SAYS_NOTHING or is_per_unit(unit):
        return by_name
    # An oscilloscope gives a current probe's output in volts, and voltage limits do not fit it.
    by_unit = kind_of_unit(unit)
    return "other" if (by_name, by_unit) == ("current", "voltage") else by_unit


def _in_latin(unit: str) -> str:
    return unit.strip().replace("мк", "u").translate(_UNIT_LETTERS)


def _kind_of_name(name: str) -> Kind:
    if re.search(r"\bder\(|\.u\d?(\[\d+\])?$", name):  # a derivative, or a Modelica block's input
        return "other"
    if _SPICE_CURRENT.search(name):
        return "current"
    if re.fullmatch(r"(?i)v\(.*\)", name):
        return "voltage"
    last_part = re.sub(r"\.(?=[^\W\d])", "\0", name).rpartition("\0")[2]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", last_part)
    words = re.findall(r"[^\W_]+", spaced.lower())
    words = [word for at, word in enumerate(words) if not (at and word in _ENGLISH)]
    # Components are named like quantities: V_ac:Source current, and VSC_Ia. So the last whole word
    # decides, or else the first symbol with a phase, or else the first symbol.
    for patterns, order in ((_WORDS, words[::-1]), (_PHASE_SYMBOLS, words), (_SYMBOLS, words)):
        for word in order:
            for kind, pattern in patterns.items():
                if re.fullmatch(pattern, word) or re.fullmatch(
                    pattern, word.translate(_CYRILLIC_PHASES)
                ):
                    return kind
    return "other"


def names_a_phase(name: str) -> bool:
    """As Va, U_L2 and V_bn do."""
    return any(re.fullmatch(r"[abc][neg]?|l[123][neg]?", word) for word in _labels(name))


def names_a_neutral(name: str, loosely: bool) -> bool:
    """As Vn and 3U0 do; and `loosely`, as Vo and U4 do, which may be anything else."""
    pattern = r"n|ne|ng|npe|pe|neutral\w*|residual|zero|30" + r"|[0o4e]|en|res|gnd" * loosely
    return not names_a_phase(name) and any(re.fullmatch(pattern, w) for w in _labels(name))


def _labels(name: str) -> list[str]:
    rest = _QUANTITY.sub("", name.translate(_CYRILLIC_PHASES).lower(), count=1)
    return re.findall(r"[^\W_]+", rest)


def is_between_lines(name: str) -> bool:
    """Whether a voltage is named as Vab, U12 and U_L1-L2 are; Bus12_Va and Vabc[1] are not."""
    return bool(_BETWEEN_LINES.search(name))


def place_of(name: str) -> str:
    """What is left of a name without its quantity: the same for v_pcc and i_pcc, or Ua and Ia."""
    component, _, own = name.removesuffix(unit_in_name(name)).rpartition(".")
    return component + "".join(_labels(own))


def three_phase_sets(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Names that differ only in a phase's label, under a name such as i_g[1..3] or I[a,b,c]."""
    free = list(names)
    sets: dict[str, tuple[str, ...]] = {}
    for labels in _PHASE_LABELS:
        found: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
        for name in free:
            latin = name.translate(_CYRILLIC_PHASES)
            for match in re.finditer(f"(?=({'|'.join(labels)}))", latin, re.IGNORECASE):
                found[name[: match.start()], name[match.end(1) :]][match[1].lower()] = name
        known = set(free)
        for (before, after), members in found.items():
            phases = tuple(members.get(label, "") for label in labels)
            # The first three of ten sections of a feeder are no three-phase set; a neutral is fine.
            if known.issuperset(phases) and not (labels[0] == "1" and f"{before}5{after}" in known):
                sets[_set_name(before, after, phases)] = phases
                known -= set(phases)
        free = [name for name in free if name in known]
    return sets


def _set_name(before: str, after: str, phases: tuple[str, ...]) -> str:
    labels = ",".join(name[len(before) : len(name) - len(after)] for name in phases)
    labels = labels.replace("1,2,3", "1..3")
    return f"{before}{labels}{after}" if before.endswith("[") else f"{before}[{labels}]{after}"
