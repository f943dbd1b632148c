"""What the name of a column says about its content, in the languages of grid operators."""

import re
import unicodedata
from collections.abc import Iterable
from typing import SupportsInt

from evofuzzy.errors import InputError

_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)")


def plain(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))


def folded(name: str) -> str:
    """What is left of a name when case, accents, spaces and underscores do not count."""
    return re.sub(r"[\s_\u200b]+", "", plain(name))


def find(wanted: str, names: Iterable[str]) -> str | None:
    """The name that `wanted` stands for. A unit in brackets, and what follows, may be left off."""
    names, key = list(names), folded(wanted)
    for matches in (
        [name for name in names if name == wanted],
        [name for name in names if folded(name) == key],
        [name for name in names if folded(re.split(r"[\[(]", name)[0]) == key],
    ):
        if len(matches) > 1:
            raise InputError(f"{wanted!r} could be any of {listed(matches)}. Give one in full.")
        if matches:
            return matches[0]
    return None


def listed(items: Iterable[str], most: int = 12) -> str:
    """Quoted and joined for a message."""
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(repr(item[:80]) for item in items[:most]) + rest


def counted(count: SupportsInt, noun: str) -> str:
    """For a message: "1 row", "1,200 rows"."""
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


class Vocabulary:
    """Tests a name for whole `words`, and for `stems` anywhere: patterns between spaces."""

    def __init__(self, words: str, stems: str = "") -> None:
        whole = rf"\b(?:{'|'.join(words.split())})\b"
        self._pattern = re.compile("|".join([whole, *stems.split()]))

    def __call__(self, name: str) -> bool:
        spaced = plain(_WORD_BREAK.sub(" ", name)).replace("_", " ")
        unsplit = plain(name).replace("_", " ")
        return bool(self._pattern.search(spaced) or self._pattern.search(unsplit))


is_load = Vocabulary(
    "last carga carico usage conso puissance",
    "(?<!down)(?<!up)load demand consum consomm verbrauch netzlast gesamtlast lastgang fabbisogno "
    "kulutus forbrug forbruk forbrukning verbruik belasting zapotrzebowanie zatizeni spotreba "
    "charge.totale tuketim offtake потреблен нагрузк 需要 実績 负荷 負荷 수요",
)
is_forecast = Vocabulary(
    r"fc fcst fct fcast pred prev da dam mtlf stlf p\s?[159]0 yhat plan",
    r"forecast predict previs prognos prognoz progn ennuste voorspel ahead schedul programad "
    r"expected projected planned tahmin прогноз 予測 予想 预测 예측",
)
is_price = Vocabulary(
    "rrp lmp lbmp smp mcp eur usd gbp aud dkk nok sek chf pris cost costs hoep",
    r"price preis prix precio prezzo preco prijs hinta tarif [$€£¥] /\s?[mk]wh 価格",
)
is_other_quantity = Vocabulary(
    "charge id no nr index row code flag status quality version unnamed temp rh wind pv gen "
    "factor capacity loss losses shed hz volts? count",
    r"temperat humid bulb dew solar irradia cloud precip pressure holiday generat erzeugung "
    r"product residual frequen voltage reactive [km]var percent % ° 気温 使用率 供給",
)
is_counter = Vocabulary("year month day week weekday hour hr minute period interval pos group")
is_about_load = Vocabulary("id type code flag status factor", "residu shed reactive % percent")
is_measured = Vocabulary("actual actuals real measured metered observed ist", "realis 実績")
is_energy = Vocabulary("[kmgt]?wh")
is_power = Vocabulary("[kmg]wh? power energy")
is_series_key = Vocabulary(
    r"region regionid zone area country ba respondent meter nmi mpan mprn lclid cups ean station "
    r"substation feeder site customer household building node ptid subsystem subsistema",
    r"gebiet (?:unique|series|item)\s?id",
)
is_unit = Vocabulary("units? uom unite unidad unidade unita", "einheit eenheid enhe[dt] yksikko")
is_electric = Vocabulary("elec strom stroom", "electri elektri elettri")
is_other_utility = Vocabulary("gas gaz water wasser eau heat steam m3 therms?")
is_station = Vocabulary("stn wmo icao airport city town location site place", "station")

is_time = Vocabulary(
    "ds ts dt day dag jour dia tag data mtu epoch unix utc gmt start end from period interval",
    "time date datum zeit fecha dato tid aika stamp 日時 日付 时间",
)
is_bookkeeping = Vocabulary(
    "run", "creat updat modif publi issue insert export retriev revis lastchang"
)
is_end = Vocabulary("end ending ended he to until bis fin fine hasta ende", "endtime hourending")
is_start = Vocabulary("start starting begin beginning hb from von debut inicio", "starttime")
is_year = Vocabulary("year yr yyyy jahr annee ano anno jaar ar", "^年$")
is_month = Vocabulary("month mon mo mm monat mois mes mese maand", "^月$")
is_day = Vocabulary("day dy dd tag jour dia giorno dag", "^日$")
is_hour = Vocabulary(
    "hour hours hr he hb hh h hora ora heure heures stunde uur godz godzina time saat tunti",
    "hourending uhrzeit 時刻",
)
is_minute = Vocabulary("minute minutes min minuto")
is_period = Vocabulary(
    r"period periode periodo interval sp tp slot block ptu isp quarter qh half\s?hour",
    "settlementperiod tradingperiod viertelstunde コマ",
)
is_total = Vocabulary(
    "sum totals? subtotal totale totaal average avg mean min max minimum maximum peak count",
    "summe gesamt mittel moyenne somme 合計",
)

_is_qualifier = Vocabulary(r"total system sys net gross electric\w* national grid \d+")


def is_plainly_load(name: str) -> bool:
    """Whether the name says "load" and nothing of where or whose it is."""
    words = re.findall(r"[^\W_]+", re.split(r"[\[(]", name)[0])
    tests = (is_load, is_measured, is_power, _is_qualifier)
    return is_load(name) and all(any(test(word) for test in tests) for word in words)
