"""What a heading suggests. Structure finds a table, and these settle what structure leaves open."""

import math
import re
import unicodedata

import numpy as np
import polars as pl

# Hours in each unit, and its spellings.
UNITS = {
    "ms": (1 / 3.6e6, "ms msec milliseconds"),
    "s": (1 / 3600, "s sec secs second seconds sek sekunden secondes segundos 秒 초"),
    "min": (1 / 60, "min mins minute minutes minuten minutos 分 分钟 분"),
    "h": (1.0, "h hr hrs hour hours std stunde stunden heure heures hora horas 时 小时"),
    "d": (24.0, "d day days tag tage jour jours dia dias día días 天 일"),
    "week": (168.0, "wk wks week weeks woche wochen semaines semanas 周"),
    "month": (730.5, "mo mon month months monat monate mois meses"),
    "year": (8766.0, "y yr yrs year years jahr jahre an ans année années año años ano anos 年"),
}
UNIT_OF = {spelling: unit for unit, (_, spellings) in UNITS.items() for spelling in spellings.split()}

_EDGE = r"(?:^|$|[^a-zà-ÿ])"
_TIME_WORDS = (
    "time|times|timepoint|timestamp|datetime|elapsed|duration|date|age|zeit|zeitpunkt|uhrzeit|datum|alter|temps|durée|"
    "âge|tiempo|fecha|edad|tempo|idade|età|tijd|leeftijd|tid|czas|wiek|čas"
)
_IN_BRACKETS = r" ?[(\[][^(\[]*[)\]]$"
_UNIT_WORDS = "|".join(word for word in UNIT_OF if len(word) > 2 and word not in ("std", "tag", "min", "mon", "ans"))
TIME_NAME = (  # for polars as well as `re`, on lower-case text
    rf"{_EDGE}(?:{_TIME_WORDS}){_EDGE}|^(?:\w+[ _.])?(?:{_UNIT_WORDS})(?:$|[ _.]\D)|^(?:t|h|min|tag)$"
    r"|^t[ _]?[\[(/_ ]\s*(?:s|min|h|d)\W*$|时间|時間|年龄|林龄|树龄|日期|年份|天数|小时|время|возраст"
    r"|時刻|日付|日数|林齢|樹齢|시간|날짜|나이|수령|^run ?t ?\[|\(seconds\)"
)
TIMED_SETTING = r"^(?:settle|integration|lag|interval|delay|doubling|shutter|exposure) ?time"
_NOT_SERIES = re.compile(
    r"^(?:t ?[°∞º�]|t[^\x00-\x7f]{1,3} |t [2-9]\d\d$|kinetic read|reading$|row[ ._]?names$"
    r"|(?:temp(?:eratur\w*|érature)?|cycles?|zyklus)(?:[\W_]*(?:no|nr|number|num|c|deg\w*|celsius)\b)?"
    r"(?:[\W\d_]*$| ?[\[(°:]| \d)"
    r"|read(?: ?no\.?)?$|(?:o2|co2)\b ?[\[(%]|humidity|index$|unnamed: 0$|#$|温度|온도)|°c"
)
_TEMPERATURE = re.compile(rf"{_EDGE}temp(?:eratur\w*|érature)?{_EDGE}")
_SETTING = re.compile(rf"^(?:ph|mode|gain|barcode)$|{_EDGE}(?:set ?point|rpm|humidity|pressure){_EDGE}")
_SPREAD = re.compile(r"(?:(.*?)[\W_]+)?(?:sd|sem?|st(?:d|andard)?\.? ?(?:dev|err)[\w ]*)\W*")
_MEAN = re.compile(r"(?:^|[\W_]+)(?:mean|avg|average)\W*$")
_DENSITY_WORD = re.compile(r"(?<![a-z])(?:od|abs)(?:[ _]?[2-9]\d\d)?(?![a-z])")
_GLOW_WORD = re.compile(r"(?<![a-z])(?:[gyrcb]fp|mcherry|fluor\w*|lum\w*|r[fl]u)(?![a-z])")
_READ_NUMBER = re.compile(r"(?:kinetic )?(?:cycles?|zyklus|read(?:ing)?|repeat)[\W_]*(?:no|nr|num|number)?\W*")
_SET_TEMPERATURE = re.compile(r"(?<![\d.,])\d\d?(?:[.,]\d)? ?[°º]c|^temp\w* \d\d$")  # "WT 30°C" heads a series
_LOOSE_TIME = re.compile(r"(?<![\w.,])(?:t|ca?\.?)?\d|^(?:start|initial|begin\w*|before|baseline|zero|pre)$")
_TREE_SIZE = re.compile(r"(dbh|d|h)(?:[ _.]?1[.,]?3)?(?:[ _.]?[cdm]?m)?")
_COUNTER = re.compile(r"(?:no|nr|num|number|sample|probe|name|id)\W*")
_SUMMARY = re.compile(r"^(?:mean|average|avg|median|std?\.? ?dev\w*|sd|sem?|total|sum|mittelwert|summe|合计|平均)\b")
_LABEL = re.compile(
    rf"{_EDGE}(?:id|no|nr|name|well|plate|tree|plot|stand|site|location|forest|block|strain|species|sample|series|"
    r"variable|rep|repl|replicate|treatment|group|condition|medium|conc|concentration|dose|cohort|subject|culture|"
    r"experiment|expt|run|batch|trial|reactor|donor|pot|tank|cage|animal|mouse|individual|patient|diet|sex|"
    rf"flask|clone|genotype|baum|probe|arbre|placette|árbol|parcela){_EDGE}|编号|样地|样品|菌株|处理|树号|孔"
)
_IDENTITY = re.compile(
    r"(?:(?:id|no|nr|num|number|tree|plot|stand|site|plate|well|block|rep|repl|replicate|subject|baum|arbre|árbol|"
    r"parcela|placette|编号|样地号?|树号)[ _.#-]*)+|\w+[ _.](?:id|no|nr)\.?"
)
_MEASURE = re.compile(
    rf"{_EDGE}(?:height|dbh|diameter|volume|biomass|count|density|size|weight|mass|length|mean){_EDGE}"
)
_DENSITY = re.compile(rf"{_EDGE}(?:od|do|abs|absorbance|absorption|optical density|turbidity){_EDGE}|吸光|흡광")
_GLOW = re.compile(r"[gyrcb]fp|cherry|fluor|lumi|\blum\b|r[fl]u|\bex\b|excit|\d{3}(?:[-/]\d+)? ?[,/] ?\d{3}")
_WAVELENGTH = re.compile(r"(?<![\d.])([2-9]\d\d)(?!\d)")
_BARE_WAVELENGTH = re.compile(r"(?:^|[:(\[]|^a|read|data) ?[2-9]\d\d(?:$|(?: \d)?[)\]]| ?nm)|\d ?nm")
_ONLY_DENSITY = re.compile(r"(?:od|a|abs|absorbance)[ _(\[]*[2-9]\d\d ?(?:nm)?[)\]]?")
_COMPUTED = re.compile(r"blank|corr|average|mean|ratio|normal")
_UNSTATED_DISTANCE = 40.0  # nm. A bare "OD" loses to 595 or 620 nm, and beats 450 or 750 nm.
_COMPUTED_DISTANCE = 0.5  # nm, which only breaks a tie between a raw channel and its corrected copy


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).lower().split())


def all_folded(cells: pl.Series) -> pl.Series:
    return cells.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")


def without_unit(text: str) -> str:
    return re.sub(_IN_BRACKETS, "", folded(text))


def is_among(heading: str, wanted: list[str]) -> bool:
    """In any case, and with or without its unit."""
    return not {folded(heading), without_unit(heading)}.isdisjoint(map(folded, wanted))


def are_called(cells: pl.Series, wanted: list[str]) -> np.ndarray:
    """A unit in brackets may be left off a name, unless another cell has just that name."""
    plain = all_folded(cells)
    absent = [name for name in map(folded, wanted) if not (plain == name).any()]
    return (plain.is_in([*map(folded, wanted)]) | plain.str.replace(_IN_BRACKETS, "").is_in(absent)).to_numpy()


def is_time_name(name: str) -> bool:
    return bool(re.search(TIME_NAME, folded(name)))


def is_loose_time(text: str) -> bool:
    """As "about 0", "0?" and "start" are. "Dose" and "OD 600" name a line of labels."""
    return bool(_LOOSE_TIME.search(without_unit(text))) and not (is_label(text) or is_channel(text))


def is_not_series(name: str) -> bool:
    """A temperature, a cycle number or the like."""
    return bool(_NOT_SERIES.search(folded(name))) and not _SET_TEMPERATURE.search(folded(name))


def mentions_temperature(name: str) -> bool:
    """As "Air temp." does, but also "High temp", which may be a culture."""
    return bool(_TEMPERATURE.search(_words(name)))


def mentions_setting(name: str) -> bool:
    return bool(_SETTING.search(folded(name)))


def is_read_number(name: str) -> bool:
    """A heading such as "Cycle Nr.", over numbers that count the reads."""
    return bool(_READ_NUMBER.fullmatch(folded(name)))


def stem_of_spread(name: str) -> str | None:
    """What a heading such as "wt SD" is the spread of. None if it names no standard deviation or error."""
    found = _SPREAD.fullmatch(folded(name))
    return found[1] or "" if found else None


def stem_of_mean(name: str) -> str:
    return _MEAN.sub("", folded(name))


def channel_in(name: str) -> str:
    """The channel in a heading such as "A1 OD600" or "wt GFP"."""
    found = _DENSITY_WORD.search(folded(name)) or _GLOW_WORD.search(folded(name))
    return found[0] if found else ""


def is_summary(name: str) -> bool:
    return bool(_SUMMARY.search(folded(name)))


def _words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def is_label(name: str) -> bool:
    """Whether it heads labels, as "Tree" does. "Tree 2" and "Tree height" head readings."""
    words = _words(name)
    return bool(_LABEL.search(words)) and not (_MEASURE.search(words) or _DENSITY.search(words) or words[-1].isdigit())


def is_identity(name: str) -> bool:
    """A heading over numbers that can only be names, such as "Tree no."."""
    return bool(_IDENTITY.fullmatch(_words(name)))


def is_counter(name: str) -> bool:
    """A heading such as "No.", which may only number the rows."""
    return bool(_COUNTER.fullmatch(_words(name)))


def is_unit(text: str) -> bool:
    return folded(text).strip("()[]") in UNIT_OF


def stated_unit(name: str) -> str | None:
    """The unit in a heading such as "Time [s]", "age.mon" or "hours"."""
    words = re.findall(r"[^\W\d_]+", _words(name))
    return next((UNIT_OF[word] for word in reversed(words) if word in UNIT_OF), None)


def tree_size(name: str) -> str:
    """The letter d for a heading that may be a forester's diameter, h for a height, and otherwise nothing."""
    found = _TREE_SIZE.fullmatch(without_unit(name))
    return found[1][0] if found else ""


def is_channel(name: str) -> bool:
    text = folded(name)
    return bool(_DENSITY.search(text) or _GLOW.search(text) or _BARE_WAVELENGTH.search(text))


def are_only_channels(headings: list[str]) -> bool:
    """Whether columns are one culture's channels, as OD450, OD600 and GFP are, rather than cultures."""
    densities = [bool(_ONLY_DENSITY.fullmatch(folded(name))) for name in headings]
    return any(densities) and all(x or _GLOW.match(folded(name)) for x, name in zip(densities, headings, strict=True))


def are_of_a_fermenter(channels: list[str]) -> bool:
    """Beside pH, DO is dissolved oxygen, and not the French for OD."""
    words = {word for name in channels for word in re.findall("[a-z]+", folded(name))}
    return {"ph", "do"} <= words and not words & {"od", "abs", "absorbance"}


def distance_from_od600(name: str) -> float:
    """In nm, and inf for what is no optical density. A computed channel comes after a raw one."""
    text = folded(name)
    if _GLOW.search(text) or not is_channel(name):
        return math.inf
    distances = [abs(int(nm) - 600.0) for nm in _WAVELENGTH.findall(text)]
    handicap = _COMPUTED_DISTANCE if _COMPUTED.search(text) else 0.0
    return min(distances, default=_UNSTATED_DISTANCE) + handicap
