"""The words for times: months, parts of a year, and the headings of columns of times."""

import re
import unicodedata
from enum import IntEnum


class Span(IntEnum):
    """The length of the period that a time stands for, from coarse to fine."""

    YEAR = 0
    HALF = 1
    QUARTER = 2
    MONTH = 3
    WEEK = 4
    DAY = 5
    HOUR = 6
    MINUTE = 7


# English, then French, German, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTH_NAMES = (
    "january janvier januar janner enero janeiro gennaio januari",
    "february fevrier februar febrero fevereiro febbraio februari",
    "march mars marz mrz marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juin juni junio junho giugno",
    "july juillet juli julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october octobre oktober octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december decembre dezember diciembre dezembro dicembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
SEASONS = {
    name: number
    for number, names in enumerate(
        (
            "winter hiver invierno inverno",
            "spring printemps fruhling fruhjahr primavera lente",
            "summer ete sommer verano verao estate zomer",
            "autumn fall automne herbst otono outono autunno herfst",
        )
    )
    for name in names.split()
}
# Numbered parts of a year whose length only their count tells.
PERIOD_WORDS: tuple[str, ...] = (
    "p",
    "per",
    "period",
    "periode",
    "periodo",
    "term",
    "dekad",
    "dekade",
    "fortnight",
)
PERIOD_WORDS += ("wave", "round")

SPAN_WORDS = {
    Span.YEAR: "year years yr yyyy ano anno annee jahr jaar fy schuljahr vuosi tahun",
    Span.HALF: "half halfyear semester semestre halbjahr",
    Span.QUARTER: "quarter qtr quartal trimestre trim kwartaal kvartal kwartał "
    "yearquarter yearqtr yyyyqq",
    Span.MONTH: "month mth mes mois monat mese maand manad maned "
    "miesiac mesic kuukausi bulan yearmonth yearmon yyyymm",
    Span.WEEK: "week wk semana semaine woche kalenderwoche settimana "
    "vecka uge uke viikko tydzien epiweek yearweek yyyyww",
    Span.DAY: "day dia jour giorno doy yday dayofyear yyyymmdd",
    Span.HOUR: "hour hora heure stunde",
    Span.MINUTE: "minute",
}
_SPANS = {word: span for span, words in SPAN_WORDS.items() for word in words.split()}
_DATE_WORDS = {"date", "dates", "datetime", "timestamp", "fecha", "datum"}
_STEP_WORDS = {"t", "step"}
_TIME_WORDS = {"time", "ds", "period", "periodo", "periode", "perioden", "zeit", "zeitraum"}
_TIME_WORDS |= {*_SPANS, *_DATE_WORDS, *_STEP_WORDS}
# What may stand beside such a word. "Week number" holds times, and "3-month rate" does not.
_QUALIFIER = re.compile(
    r"cod(?:e|igo)|id|n[or]|num(?:ber)?|nth|name|label|of|the|de|do|iso|mmwr|cdc|epi(?:demiol.*)?"
    r"|calendar|fiscal|ref(?:erenc.*)?|obs(?:ervation)?|report(?:ing)?|start|end(?:ing)?|movel"
    r"|financial|academic|school|tax|crop|water|marketing|ended|beginning|commencing|starting"
    r"|escolar|scolaire|movil|utc|gmt|local"
)
# What else a column of numbers or of labels may say that it is.
_COUNT_WORDS = {"n", "trials", "total", "size", "sample", "tested", "tests", "denominator"}
_COUNT_WORDS |= {"samplesize", "respondents", "interviews", "count", "cases", "population", "value"}
_CLASS_WORDS = re.compile(
    r"qu[a-z]+til|question|group|grup|class|categor|sector|stage|tier|grade|type|zone|region|level"
    r"|site|station|item|series|income|scenario|product|area|band|countr|state|name|id$|code"
)
_WORD = re.compile(r"[^\W_]+|%")
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")


def plain(text: str) -> str:
    """Lower case, without accents, and with plain dashes and single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(
            "-" if unicodedata.category(c) == "Pd" else c
            for c in letters
            if unicodedata.category(c) not in ("Mn", "Cf")
        )
    return " ".join(text.lower().split())


def words(name: object) -> list[str]:
    """The plain words of a heading such as "REF_DATE" or "WeekEnding"."""
    return _WORD.findall(plain(_CAMEL_CASE.sub(" ", name))) if isinstance(name, str) else []


def is_time_heading(name: object) -> bool:
    """Whether a column's name says that it holds times, and says nothing else."""
    telling = [word for word in words(name) if not _QUALIFIER.fullmatch(word)]
    return bool(telling) and _TIME_WORDS.issuperset(telling)


def heading_span(name: object) -> Span | None:
    """The finest span that a heading mentions."""
    return max((_SPANS[word] for word in words(name) if word in _SPANS), default=None)


def names_counts(name: object) -> bool:
    """Whether a heading says that its numbers are sizes or values, however like years they are."""
    found = words(name)
    return not _COUNT_WORDS.isdisjoint(found) and _TIME_WORDS.isdisjoint(found)


def names_classes(name: object) -> bool:
    """Whether a heading says that labels such as Q1 or II are classes, and not times."""
    return any(map(_CLASS_WORDS.match, words(name))) and not (
        heading_span(name) or is_time_heading(name)
    )


def names_dates(name: object) -> bool:
    """Whether a heading speaks of dates, so that its numbers cannot be steps."""
    return not _DATE_WORDS.isdisjoint(words(name))


def names_steps(name: object) -> bool:
    """Whether a heading says that its numbers merely count."""
    return isinstance(name, str) and plain(name) in _STEP_WORDS
