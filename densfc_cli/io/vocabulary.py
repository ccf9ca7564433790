"""What columns and months are called in the main languages of market data."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

ColumnsByWord = dict[str, str]  # from a plain name to the file's first column of that name

_SHORTEST_MONTH_PREFIX = 3


@lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """A name as the lists below hold it: without case, accents, punctuation, a leading number and text in brackets."""
    text = unicodedata.normalize("NFKD", name).casefold().replace("ł", "l").replace("ı", "i")
    text = re.sub(r"\(.*\)|(?<=.)\[.*\]|^\d+[a-z]?\. ", "", text)
    return unicodedata.normalize("NFC", re.sub(r"[\W_]", "", text))


def may_be_ticker(name: str) -> bool:
    """Whether a name is written as LOW, OPEN and RET are, which are tickers as well as names of columns."""
    return bool(re.fullmatch("[A-Z]{1,4}", name.strip()))


def columns_named(columns: ColumnsByWord, words: Sequence[str]) -> list[str]:
    """The columns that have one of these plain names, in the order of the words."""
    return [columns[word] for word in words if word in columns]


def first_named(columns: ColumnsByWord, words: Sequence[str]) -> str | None:
    return next(iter(columns_named(columns, words)), None)


SPELLINGS: set[str] = set()  # the words below with their accents, which tell one Latin code page from another


def _words(*lists: str) -> tuple[str, ...]:
    """The plain forms of words that spaces part. Their written forms are added to `SPELLINGS`."""
    SPELLINGS.update(word.casefold() for words in lists for word in re.split("[ _/]", words))
    return tuple(dict.fromkeys(plain(word) for words in lists for word in words.split()))


# In each list, an earlier word wins over a later one.
STAMPS = _words(
    "timestamp datetime dt open_time ts_event local_time gmt_time time_stamp date_and_time timestamp_utc datetime_utc",
    "trade_datetime transact_time sip_timestamp window_start Zeitstempel Datum/Zeit Datum/Uhrzeit horodatage",
    "date/heure fecha/hora fecha_y_hora data/hora data/ora дата/время дата_и_время 日期时间 时间戳 日時 일시 ts",
)
DATES = _words(
    "date trade_date trading_date trading_day dates DTYYYYMMDD Datum Handelstag fecha data tarih tanggal ngày dato",
    "séance дата 日期 交易日期 交易日 日付 年月日 日付け 날짜 일자 day month",
)
TIMES = _words(
    "time trade_time time_m time_utc Zeit Uhrzeit heure hora horário ora orario tijd tid czas godzina saat время",
    "时间 時間 交易时间 成交时间 時刻 시간 시각 체결시간",
)
LAST_RESORT_TIMES = _words("unix unix_time unix_timestamp epoch timestamp_ms time_ms close_time index")
YEARS = _words("year yyyy Jahr année año anno jaar rok год 年 년 연도")
MONTHS = _words("month Monat mois mes mese maand miesiąc месяц 月 월")
DAYS = _words("day Tag jour día giorno dag dzień день 日 일")
HOURS = _words("hour hours hr hh Stunde heure hora ora час 时 時 시")
MINUTES = _words("minute minutes min minuto минута 分 분")
SECONDS = _words("second seconds sec ss Sekunde seconde segundo secondo секунда 秒 초")
MILLISECONDS = _words("millisecond milliseconds millis msec ms")

CLOSES = _words(
    "close close_price closing_price close/last Schluss Schlusskurs clôture cours_de_clôture fermeture cierre",
    "precio_de_cierre fechamento preço_de_fechamento fecho chiusura prezzo_di_chiusura slot slotkoers slutkurs",
    "stängningskurs zamknięcie kurs_zamknięcia kapanış закрытие цена_закрытия закр 收盘 收盘价 收盤 收盤價 終値 종가",
)
# What sites call the close, beside an open.
LATEST = _words("price Zuletzt dernier último laatste ostatnio şimdi цена")
_ENGLISH_TRADES = _words("last last_price px_last trade_price")
_OTHER_TRADES = _words(
    "Kurs Preis Letzter cours prix precio preço cotação prezzo koers prijs cena",
    "fiyat 价格 價格 成交价 成交價 最新价 価格 約定値 株価 現在値 가격 체결가 현재가",
)
ADJUSTED = _words(
    "adj_close adjusted_close close_adj adjusted adj_close_price cierre_ajustado fechamento_ajustado",
    "clôture_ajustée 调整后收盘价 調整後終値 終値調整値 수정종가",
)
PRICES = (*CLOSES, "price", *_ENGLISH_TRADES, *LATEST, *_OTHER_TRADES, *ADJUSTED, "mid", "midprice")
LAST_RESORT_PRICES = _words("prc dly_prc")  # as traded, so that a return beside them is the better column
BIDS = _words(
    "bid bid_price bid_close close_bid best_bid best_bid_price bid_px bid_px_00 px_bid Geld Geldkurs 买价 買気配"
)
ASKS = _words(
    "ask ask_price ask_close close_ask best_ask best_ask_price ask_px ask_px_00 px_ask offer ofr Brief Briefkurs",
    "卖价 売気配",
)
OPENS = _words(
    "open open_price opening_price px_open Eröffnung Eröffnungskurs Eroeffnung Eröffn Erster ouverture ouv apertura",
    "abertura opening otwarcie açılış открытие цена_открытия откр 开盘 开盘价 開盤 開盤價 始値 시가",
)
HIGHS = _words(
    "high high_price highest_price px_high day_high Hoch Tageshoch Höchstkurs plus_haut haut máximo máxima massimo",
    "hoog hoogste högsta najwyższy maks yüksek максимум макс 最高 最高价 最高價 高値 고가",
)
LOWS = _words(
    "low low_price lowest_price px_low day_low Tief Tagestief Tiefstkurs plus_bas bas mínimo mínima",
    "laag laagste lägsta najniższy düşük минимум мин 最低 最低价 最低價 安値 저가",
)
RETURNS = _words(
    "return returns ret log_return log_returns log_ret ret_pct return_pct r Rendite rendement rendimiento",
    "rentabilidad retorno rendimento getiri доходность 收益率 对数收益率 報酬率 収益率 リターン 수익률",
)
RETURN_SPANS = _words("close_to_close open_to_close")
VARIANCES = _words("rv rv5 realized_variance realised_variance")
TICK_VOLUMES = _words("tickvol tick_volume")
VOLUMES = _words(
    "volume vol size qty quantity real_volume px_volume Volumen Stück Stücke quantité quantidade cantidad volumi",
    "volym wolumen hacim объём 成交量 交易量 成交股數 出来高 売買高 거래량 체결량 tickvol tick_volume",
)
SYMBOLS = _words(
    "symbol ticker sym instrument ts_code sym_root stock_code symbole símbolo ativo sembol тикер инструмент",
    "代码 股票代码 证券代码 代碼 證券代號 銘柄コード コード 종목코드",
)
SPLITS = _words("split splits stock_split stock_splits split_coefficient split_factor split_ratio")
DIVIDENDS = _words("dividend dividends dividend_amount div_cash cash_dividend ex_dividend divamt div")

# The names of values, the names of times or their parts, and all that a header is known by.
FIELDS = frozenset((*PRICES, *BIDS, *ASKS, *OPENS, *HIGHS, *LOWS, *RETURNS, *VARIANCES, *VOLUMES))
TIME_NAMES = frozenset((*STAMPS, *DATES, *TIMES, *YEARS, *MONTHS, *DAYS, *HOURS, *MINUTES, "week", "quarter", "period"))
KNOWN = FIELDS | TIME_NAMES | frozenset(SYMBOLS)

_MONTH_NAMES = (
    "january Januar Jänner janvier enero janeiro gennaio januari styczeń stycznia ocak январь января",
    "february Februar février febrero fevereiro febbraio februari luty lutego şubat февраль февраля",
    "march März Maerz Mrz mars marzo março maart mrt marzec marca mart март марта",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля",
    "may Mai mayo maio maggio mei maj maja mayıs май мая",
    "june Juni juin junio junho giugno czerwiec czerwca haziran июнь июня",
    "july Juli juillet julio julho luglio lipiec lipca temmuz июль июля",
    "august août agosto augustus augusti sierpień sierpnia ağustos август августа",
    "september septembre septiembre setembro settembre wrzesień września eylül сентябрь сентября",
    "october Oktober octobre octubre outubro ottobre październik października ekim октябрь октября",
    "november novembre noviembre novembro listopad listopada kasım ноябрь ноября",
    "december Dezember décembre diciembre dezembro dicembre grudzień grudnia aralık декабрь декабря",
)
_NUMBERED_MONTH_NAMES = [(name, month) for month, names in enumerate(_MONTH_NAMES, 1) for name in _words(names)]
_WEEKDAYS = _words(
    "monday tuesday wednesday thursday friday saturday sunday",
    "Montag Dienstag Mittwoch Donnerstag Freitag Samstag Sonntag lundi mardi mercredi jeudi vendredi samedi dimanche",
    "lunes martes miércoles jueves viernes sábado domingo segunda terça quarta quinta sexta lunedì martedì mercoledì",
    "giovedì venerdì sabato domenica maandag dinsdag woensdag donderdag vrijdag zaterdag zondag",
    "понедельник вторник среда четверг пятница суббота воскресенье пн вт чт пт сб вс 月 火 水 木 金 土 日",
)


@lru_cache(maxsize=256)
def is_weekday(word: str) -> bool:
    """Whether a word is a weekday's name, or two or more of its first letters."""
    prefix = plain(word)
    return prefix in _WEEKDAYS or (len(prefix) > 1 and any(name.startswith(prefix) for name in _WEEKDAYS))


@lru_cache(maxsize=256)
def month_number(word: str) -> int | None:
    """The month, from 1, that a name or three or more of its first letters stand for; None if none or several."""
    prefix = plain(word)
    months = {month for name, month in _NUMBERED_MONTH_NAMES if name.startswith(prefix)}
    return months.pop() if len(prefix) >= _SHORTEST_MONTH_PREFIX and len(months) == 1 else None
