"""What the label of a column or a signal says: electrode, time, marker or another sensor."""

import re
from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from coopbci.eeg import MUSE_CHANNELS, Array
from coopbci.text import listed

# The 2014 model's software gave the same electrodes other names.
_NAMES = (MUSE_CHANNELS, ("TP9", "Fp1", "Fp2", "TP10"), ("T9", "Fp1", "Fp2", "T10"))
_TOP_MICROVOLTS = 1683.0  # most apps give 0 to this, with the signal near the middle
_STEP_MICROVOLTS = 125 / 256  # the others give whole steps of this around zero

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
SECONDS = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def muse_columns(names: Sequence[str]) -> list[int] | None:
    """Return where TP9, AF7, AF8 and TP10 are, if tidy `names` hold just those electrodes."""
    electrodes = sorted(name for name in names if kind_of(name) is ColumnKind.ELECTRODE)
    for spelling in _NAMES:
        if electrodes == sorted(spelling):
            return [names.index(name) for name in spelling]
    return None


def numbered_columns(names: Sequence[str]) -> list[int] | None:
    """Return the first four by number, if `names` could be a Muse's with its AUX inputs."""
    if not 4 <= len(names) <= 8 or any(kind_of(name) is not ColumnKind.NUMBERED for name in names):
        return None
    return sorted(range(len(names)), key=lambda i: (len(names[i]), names[i].casefold()))[:4]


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
_UNIT_WORDS = (
    ("micro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    ("volts", "v"),
    ("volt", "v"),
    ("seconds", "s"),
    ("second", "s"),
    ("secs", "s"),
    ("sec", "s"),
    ("minutes", "min"),
)
_LONGEST_LABEL = 200


def unit_of(text: str) -> str:
    """Return a key of MICROVOLTS or SECONDS, or "" if `text` names neither kind of unit."""
    unit = text.strip(" ()[]").casefold()
    unit = re.sub(r"^[^\x00-\x7f]{1,3}(?=[vs])", "u", unit)  # µ, in whatever code page
    for word, short in _UNIT_WORDS:
        unit = unit.replace(word, short)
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


def tidy(label: str) -> str:
    """Spell an electrode as the 10-5 system does: `Fc5.` is FC5, and `RAW_FP1` is Fp1."""
    if not (match := _ELECTRODE.fullmatch(_words(label))):
        return split_unit(label)[0]
    sites = "-".join(site for site in match.groups() if site).upper()
    return sites.replace("FP", "Fp").replace("Z", "z").replace("H", "h")


def eeg_among(labels: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the places of the EEG among `labels`, and a note on any doubtful ones left out.

    Labels that say nothing count as EEG only where no other label does.
    """
    kinds = [kind_of(label) for label in labels]
    eeg = [i for i, kind in enumerate(kinds) if kind in (ColumnKind.ELECTRODE, ColumnKind.NUMBERED)]
    unknown = [i for i, kind in enumerate(kinds) if kind is ColumnKind.UNKNOWN]
    if not eeg or not unknown:
        return eeg or unknown, []
    return eeg, [f"Left out, as not named like EEG: {listed([labels[i] for i in unknown])}."]


def are_unnamed(labels: Sequence[str]) -> bool:
    """Say whether no label claims to be EEG, so that only the values can tell."""
    return all(label.strip().isdigit() or kind_of(label) is ColumnKind.UNKNOWN for label in labels)
