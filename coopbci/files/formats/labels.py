"""What the label of a column or a signal says: electrode, time, marker or another sensor."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import chain, count

import numpy as np

from coopbci.eeg import MUSE_AUX, MUSE_CHANNELS, Array
from coopbci.text import listed

# The 2014 model's software gave the same electrodes other names.
_NAMES = (MUSE_CHANNELS, ("TP9", "Fp1", "Fp2", "TP10"), ("T9", "Fp1", "Fp2", "T10"))
_TOP_MICROVOLTS = 1683.0  # most apps give 0 to this, with the signal near the middle
_STEP_MICROVOLTS = 125 / 256  # the others give whole steps of this around zero

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
SECONDS = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def muse_channels(names: Sequence[str], *, numbered: bool = False) -> dict[int, str]:
    """Return a Muse's electrodes and then its AUX inputs, by their places among tidy `names`.

    With `numbered`, they may be only numbers. The result is empty if these are not a Muse's.
    """
    electrodes = sorted(filter(is_electrode, names))
    places = [i for i, name in enumerate(names) if kind_of(name) is ColumnKind.NUMBERED]
    places.sort(key=lambda i: (len(names[i]), names[i].casefold()))
    if spelling := next((four for four in _NAMES if electrodes == sorted(four)), None):
        places = [names.index(name) for name in spelling] + places
    elif not numbered or electrodes or not 4 <= len(places) <= 8:
        return {}
    places += [i for i, name in enumerate(names) if is_aux(name) and i not in places]
    further = (f"{MUSE_AUX}{number}" for number in count(2))
    return dict(zip(places, chain(MUSE_CHANNELS, [MUSE_AUX], further), strict=False))


def is_muse(names: Sequence[str]) -> bool:
    """Say whether tidy `names` are a Muse's four, with at most one more on its AUX input."""
    return set(MUSE_CHANNELS) <= set(names) and len(names) <= len(MUSE_CHANNELS) + 1


def is_aux(label: str) -> bool:
    return bool(re.fullmatch(r"(?:\w+ )?aux ?(?:\d|right|left|r|l)?", _words(label)))


def has_muse_values(samples: Array) -> bool:
    """Say whether (n, 4) values in µV lie in a Muse's range, or on its steps."""
    values = samples[:: len(samples) // 5000 + 1]
    values = values[np.isfinite(values)]
    if len(np.unique(values)) < 10:
        return False
    if values.min() >= 0 and values.max() <= _TOP_MICROVOLTS:
        return bool(650 < np.median(values) < 950)
    steps = values / _STEP_MICROVOLTS
    return bool(np.abs(values).max() <= 1000 and np.abs(steps - steps.round()).max() < 0.02)


class ColumnKind(Enum):
    ELECTRODE = auto()  # a place of the 10-5 system, or a pair of them
    NUMBERED = auto()  # EEG, but of no stated place
    TIME = auto()
    MARKER = auto()
    OTHER = auto()  # known not to be EEG
    UNKNOWN = auto()


_SITE = (
    r"(?![am]z)(?:fp|afp|aff?|ff[ct]|fcc?|ftt?|ccp|cpp?|ttp|tpp?|ppo|poo?|oi|[ftcpoinam])"
    r"(?:z|(?:10|[1-9])h?)"
)
_ELECTRODE = re.compile(
    rf"(?:(?:raw|eeg|exg|channel|ch) ?)*({_SITE})(?: (?!ref)({_SITE}))?(?: (?:ref|le|avg|raw|eeg))?"
)
_NUMBERED = re.compile(
    r"(?:(?:raw|eeg|exg|electrode|channel|chan|ch|value|data) ?)+\d*|[a-h]? ?\d+|eeg .*"
)
_TIME = re.compile(
    r"t|(?:.* )?(?:(?:date|original|lsl|unix)?time ?(?:stamp)?s?|ts|unix|seconds"
    r"|secs?|millis|milliseconds|ms|elapsed|date|zeit|zeitstempel|temps|tiempo|tempo|tijd)"
    r"(?: .*|\d+)?"
)
_MARKER = re.compile(
    r"(?:eeg )?(?:markers?|events?|elements|triggers?|stim|stimulus|annotations?|notes?|labels?"
    r"|class|status|trig|trg|sti|ttl|condition)"
    r"(?: ?(?:\d+|channel|id|value|value ?int|code|name))?"
)
_OTHER = re.compile(
    r"|[agm]?[xyz]|n|i|id|idx|no|nr|row|samples?|epoch|frame|count|cnt|seq|packet|package"
    r"|(?:trial|subject|participant|session|block|run|user)(?: ?(?:id|no|nr|num|number))?"
    r"|.* (?:g|mg|m s[2²]|dps|deg s|rad s|bpm|k?ohms?)|(?:.* )?(?:(?:"
    r"sequence|adc status|trigger|label|"
    r"aux|acc|gyro|magnet|ppg|optics|heart|batt|hsi|head ?band|horseshoe|drl|quantiz|marker"
    r"|(?:low|high|mid)?(?:delta|theta|alpha|beta|gamma)|attention|meditation|mellow|concentration"
    r"|blink|jaw|poor ?signal|signal ?(?:quality|level)|quality|interpolated|counter|unnamed"
    r"|(?:sample|packet|package) ?(?:index|num|id|count)|index|analog|digital|not used|other"
    r"|e[ck]g|[hv]?eog|emg|resp|temperature|impedance|sampling|validation"
    r").*|(?:raw)?cq(?: .*)?|(?:eq|mot|pow|pm|eda|gsr)(?: .*|\d+)?)|ref"
)
_UNIT_AFTER = re.compile(
    r"(.*?)\s*[(\[]\s*(?:in )?([^()\[\]]{1,20})[)\]]|(.+?)(?: in |[ _/,]+)([^\W\d_]{1,12})"
)
_UNIT_WORDS = {"micro": "u", "milli": "m", "nano": "n", "volts?": "v", "sec(ond)?s?": "s"}
_LONGEST_LABEL = 200


def unit_of(text: str) -> str:
    """Return a key of MICROVOLTS or SECONDS, or "" if `text` names neither kind of unit."""
    unit = text.strip(" ()[]").casefold()
    unit = re.sub(r"^[^\x00-\x7f]{1,3}(?=[vs])", "u", unit)  # µ, in whatever code page
    for word, short in _UNIT_WORDS.items():
        unit = re.sub(word, short, unit.replace("minutes", "min"))
    return unit if unit in MICROVOLTS or unit in SECONDS else ""


def split_unit(label: str) -> tuple[str, str]:
    """Turn `TP9 (µV)` into `TP9` and `uv`. A label with no unit comes back whole."""
    label = label[:_LONGEST_LABEL].strip()
    match = _UNIT_AFTER.fullmatch(label)
    if match and (unit := unit_of(match[2] or match[4])):
        return match[1] or match[3] or label, unit
    return label, unit_of(label) if len(label) > 1 else ""


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", split_unit(label)[0].casefold()))


def kind_of(label: str) -> ColumnKind:
    words = _words(label)
    for kind, pattern in (
        (ColumnKind.ELECTRODE, _ELECTRODE),
        (ColumnKind.MARKER, _MARKER),
        (ColumnKind.TIME, _TIME),
        (ColumnKind.OTHER, _OTHER),
        (ColumnKind.NUMBERED, _NUMBERED),
    ):
        if pattern.fullmatch(words):
            return kind
    return ColumnKind.UNKNOWN


def is_electrode(label: str) -> bool:
    return kind_of(label) is ColumnKind.ELECTRODE


def tidy(label: str) -> str:
    """Spell an electrode as the 10-5 system does: `Fc5.` is FC5, and `RAW_FP1` is Fp1."""
    if not (match := _ELECTRODE.fullmatch(_words(label))):
        return split_unit(label)[0]
    sites = "-".join(site for site in match.groups() if site).upper()
    return sites.replace("FP", "Fp").replace("Z", "z").replace("H", "h")


def is_among(label: str, wanted: Sequence[str]) -> bool:
    """Say whether the user asks for this column. To ask for any AUX input brings in them all."""
    spellings = (label.strip().casefold(), tidy(label).casefold())
    return any(name.casefold() in spellings or (is_aux(name) and is_aux(label)) for name in wanted)


def eeg_among(labels: Sequence[str], wanted: Sequence[str] = ()) -> tuple[list[int], list[str]]:
    """Return the places of the EEG and of the `wanted` labels, and a note on doubtful ones.

    Labels that say nothing count as EEG only where no other label does.
    """
    kinds = [kind_of(label) for label in labels]
    eeg = [i for i, kind in enumerate(kinds) if kind in (ColumnKind.ELECTRODE, ColumnKind.NUMBERED)]
    unknown = [i for i, kind in enumerate(kinds) if kind is ColumnKind.UNKNOWN]
    places = sorted({*(eeg or unknown), *(i for i, x in enumerate(labels) if is_among(x, wanted))})
    if wanted or not eeg or not unknown:
        return places, []
    return places, [f"Left out, as not named like EEG: {listed([labels[i] for i in unknown])}."]


def distinct(names: Sequence[str]) -> list[str]:
    """Number the names that repeat."""
    taken: list[str] = []
    for name in names:
        spellings = (name if n == 1 else f"{name} ({n})" for n in count(1))
        taken.append(next(spelling for spelling in spellings if spelling not in taken))
    return taken


def are_unnamed(labels: Sequence[str]) -> bool:
    """Say whether no label claims to be EEG, so that only the values can tell."""
    return all(label.strip().isdigit() or kind_of(label) is ColumnKind.UNKNOWN for label in labels)
