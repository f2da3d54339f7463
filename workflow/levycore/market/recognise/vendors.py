"""All that is known of vendors' files.

Supporting another vendor means adding names or an entry here. Names of columns and event types are
in lower case, without spaces or punctuation. Earlier names win.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field


def _adjusted(*names: str) -> list[str]:
    """The ways to call a column adjusted, as in adjClose, price_adjusted and close_qfq."""
    before = ("adj", "adjusted", "adjustment", "splitadj", "splitadjusted")
    after = ("adj", "adjusted", "qfq", "hfq")
    found = []
    for name in names:
        found += [word + name for word in before] + [name + word for word in after]
    return found


START_STAMPS = ["windowstart", "opentime", "timebarstart", "starttime", "barstart", "t"]
END_STAMPS = ["closetime", "endtime", "barend", "windowend", "timebarend"]
PLAIN_STAMPS = [
    "timestamp",
    "datetime",
    "siptimestamp",
    "time",
    "ts",
    "timeutc",
    "timestamputc",
    "datetimeutc",
    "tsevent",
    "tsrecv",
    "timem",
    "transacttime",
    "dt",
]
# What pandas calls an index that has no name.
UNNAMED = ["indexlevel0", "unnamed0", "", "index"]
# After the price, these are more likely a duration and a stock index than the time.
STAMPS_IF_LEADING = ["dt", "index"]
# A vendor's own name for the count also tells us that it labels bars by their start.
VENDOR_COUNTS = [
    "transactions",  # Polygon/Massive
    "tradecount",  # Alpaca
    "barcount",  # Interactive Brokers
    "totaltrades",  # Algoseek
    "numevents",  # Bloomberg's API
    "numtrds",  # Bloomberg through xbbg
    "numberticks",  # Bloomberg in Excel
    "numberoftrades",  # Sierra Chart, Binance, Xetra
    "oftrades",  # Sierra Chart's "# of Trades"
    "notrades",  # Refinitiv's "No. Trades"
]
TRADE_SIZES = ["size", "lastsize", "tradesize", "lastquantity", "lastqty", "quantity", "qty"]
# The size of one trade comes first, since beside it "volume" is the day's total. Beside a volume,
# "amount" is money.
VOLUMES = [
    *TRADE_SIZES,
    "tradevolume",
    "volume",
    "vol",
    "v",
    "totalvolume",
    "shares",
    "sharevolume",
    "volumetraded",
    "tradedvolume",
    "basevolume",
    *("tottrdqty", "ttltrdqnty", "ttltradgvol"),  # India's exchanges
    "dlyvol",  # CRSP
]
TICK_VOLUMES = ["tickvol", "tickvolume"]
ADJUSTED_VOLUMES = [*_adjusted("volume", "vol"), "adjvo"]
# Names that are a volume if nothing else is.
OTHER_VOLUMES = [*ADJUSTED_VOLUMES, "amount", "s", *TICK_VOLUMES]
# As in "Volume BTC". The coin's column is preferred to that of the money.
VOLUME_IN_A_UNIT = r"volume[a-z]{3,5}"
VOLUME_IN_MONEY = r"volume(usd[tc]?|eur|gbp|jpy|quote)"
# Some exchanges give a sale's size here as a negative number.
SIGNED_VOLUME = "amount"
CLOSES = ["close", "closeprice", "closelast", "priceclose"]
PRICES = [
    *CLOSES,
    "lasttradeprice",
    "last",
    "lastprice",
    "price",
    "tradeprice",
    "p",
    "c",
    "endprice",
]
ADJUSTED_CLOSES = [
    *_adjusted("close", "closeprice", "closingprice", "price", "last"),
    "adjc",
    "adjusted",
]
HIGHS = ["high", "h", "highprice", "pricehigh", "hightradeprice", "maxprice", "askhi", "dlyhigh"]
LOWS = ["low", "l", "lowprice", "pricelow", "lowtradeprice", "minprice", "bidlo", "dlylow"]
ALIASES = {
    "symbol": ["symbol", "ticker", "sym", "security", "symroot", "ric", "mnemonic"],
    "suffix": ["symsuffix"],
    "instrument": [
        "instrumentid",
        "instrumenttoken",
        "securityid",
        "conid",
        "contractid",
        "contract",
        "localsymbol",
        "strike",
        "strikeprice",
        "expiry",
        "expiration",
        "expirydate",
        "expirationdate",
        "maturity",
        "deliverydate",
    ],
    "date": ["date", "dates", "tradedate", "day"],
    "time": [*START_STAMPS, *PLAIN_STAMPS, *END_STAMPS, *UNNAMED],
    "price": [*PRICES, *ADJUSTED_CLOSES],
    "trades": [
        "trades",
        *VENDOR_COUNTS,
        "numtrades",
        "ntrades",
        "tradescount",
        "nooftrades",
        "numtrd",
        "count",
        "n",
    ],
    # Unless it runs the clock, the number of trades takes this role. A volume then takes "trades".
    "count": [],
    "adjusted": ADJUSTED_CLOSES,
    # The plain close, beside one that `price_column` names.
    "plain": [],
    "adjusted_volume": ADJUSTED_VOLUMES,
    # The ratio of a split on the row's day, and 0 or 1 on other days.
    "split": [
        *("stocksplits", "stocksplit", "splits", "split", "splitratio", "splitfactor"),
        *("splitcoefficient", "splitcoef", "splitcoeff", "dlyfacprc"),
    ],
    # A number that changes by a split's ratio on its day.
    "factor": [
        *("adjfactor", "adjustmentfactor", "adjustfactor", "factor"),
        *("cfacpr", "dlycumfacpr", "ajexdi"),  # CRSP, Compustat
    ],
    # Some exchanges adjust it on the day of a split.
    "previous": [
        *("prevclose", "previousclose", "preclose", "priorclose", "prevcloseprice"),
        *("precloseprice", "previouscloseprice", "prvsclsgpric", "昨收", "前收盘", "前收盘价"),
    ],
    "high": [*HIGHS, *_adjusted("high"), "adjh"],
    "low": [*LOWS, *_adjusted("low"), "adjl"],
    "event": [
        "eventtype",
        "eventcode",
        "msgtype",
        "messagetype",
        "updatetype",
        "recordtype",
        "ticktype",
        "mdentrytype",
        "rectype",
        "eventname",
        "evt",
        "action",
        "event",
        "type",
        "typ",
        "kind",
        "msg",
        "message",
    ],
    "correction": ["trcorr", "corr", "correction", "tradecorrectionindicator"],
    "condition": ["trscond", "cond", "conditions", "condition", "salecondition", "qualifiers"],
    "venue": ["ex", "exchange", "exch", "venue", "publisherid", "excntrbid"],
    "origin": ["origin"],
    # A number that stays with a security when its ticker passes to another.
    "security": ["permno"],
    # A row with these stands for all the trades from the first to the last.
    "first_id": ["firsttradeid", "firstid"],
    "last_id": ["lasttradeid", "lastid"],
    # These only show whether the rows of an unknown vendor are trades.
    "size": [*TRADE_SIZES, "amount", "volume", "vol"],
    "total": [
        "volumetraded",
        "totalvolume",
        "cumvolume",
        "cumulativevolume",
        "accvolume",
        "dayvolume",
        "volume",
    ],
    "bid": ["bid", "bidprice", "bestbid", "bidprice1", "bid1"],
    "ask": ["ask", "askprice", "bestask", "askprice1", "ask1", "offer", "ofr"],
}
# Names that hold event types in some files and something else in others, so that their values must
# decide.
MAYBE_EVENTS = r"(type|event).*(name|code|cd|flag)|.*(type|status|(?<!trans)action)|trade(or)?quote"
# A vendor's code for a stock, such as SAPG.DE, need not resemble the symbol that its file is named
# for.
VENDOR_CODES = ["ric", "mnemonic"]
CODE_COLUMNS = r"permno|gvkey|isin|cusip|sedol|.*(?<!b)(?<!m)id|.*(code|class|series|token)"
QUOTED_PRICE = r"(best|close|l1)?(bid|ask|ofr|offer|mid)(price|px\d*)?"
# The part of a JSON record in which Databento nests some of its columns.
JSON_HEADER = "hd"
# Columns, and words in a file's name, that mark an order book's changes or quotes.
BOOK_COLUMNS = r"issnapshot|(price|book)?level|depth|(first|last|final)?updateid"
BOOK_NAMES = r"(?i)quotes?|nbbo|(?<![a-z])((order)?book|depth)(?![a-z])"
BAR_ONLY = ["open", "high", "low", "o", "h", "l", "vwap", "vw", "firsttradeprice", "startprice"]
# In a wide table these are fields, unless they are in capitals like the symbols LOW and OPEN.
FIELD_NAMES = ["open", "high", "low", "close", "adjclose", "price", "volume"]
FIELDS = {name for names in (*ALIASES.values(), VOLUMES, BAR_ONLY) for name in names}
# Among symbols in capitals, these still name the stamps.
NEVER_SYMBOLS = ["date", "time", "datetime", "timestamp"]
SYNTHETIC_MARK = "synthetic"
# Files that come with a delivery and hold no trades.
COMPANIONS = {r"_orderbook_\d+\.": "LOBSTER's order book", r"(?i:readme)": "notes"}

TRADE = ""
QUOTES = "quotes"
ORDERS = "order events"
CANCELLED = "cancelled trades"
CORRECTIONS = "reports of corrections"
OFFICIAL = "reports of official opens and closes"
# Each pattern of codes is a trade, or gives the reason that the cleaning table shows.
Codes = Mapping[str, str]
TRADE_WORDS = r"trades?(nb)?|trd|(all)?last|exec(ution|uted)?|fill|match|print|deal"
# One of these shows that a column holds event types, whatever its name.
OTHER_EVENT_WORDS = r"quote\w*|nbbo|\w*cancel\w*|bust(ed)?|add|modify|delete"
COMMON_EVENTS: Codes = {
    r"(best)?(bid|ask|offer|mid)(best|price)?|quote\w*|nbbo|q": QUOTES,
    r"\w*cancel+ed(trade)?|tradecancel": CANCELLED,
    # E, F and T are ITCH's executions in part, in full and of hidden orders.
    rf"{TRADE_WORDS}|[eft]": TRADE,
    # These describe a trade: its side, its order or its instrument.
    (
        r"buy|sell|bought|sold|[bs]|(at|above|below)(bid|ask)|between|"
        r"market|limit|[ml]|maker|taker"
    ): TRADE,
    r"(buy|sell)(er|side)?(initiated)?|neutral|unknown|lit|dark|hidden|visible": TRADE,
    r"regular|normal|(odd|round)lot|block|(common)?stock|stk|equity|cs|etf|spot|fut(ures?)?": TRADE,
}
# Code 1 has the first report's time and the corrected values; code 12, the wrong values.
CORRECTION_CODES: Codes = {
    r"0*[012]?|false|corrected": TRADE,
    r"0*[789]|cancell?ed": CANCELLED,
    r"1[012]|incorrect": CORRECTIONS,
}


@dataclass(frozen=True)
class Headerless:
    """How a file without a header shows its vendor: by its name, and by one of its first rows."""

    header: str
    file_name: str
    row: str


@dataclass(frozen=True)
class Vendor:
    """The conventions of one vendor's files.

    The vendor is known by its `marks`, columns that are all in the header. None leaves a matter to
    the file.
    """

    name: str = ""
    marks: str = ""
    headerless: tuple[Headerless, ...] = ()
    # Columns that take the place of the common names.
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    rows: str | None = None
    timezone: str | None = None
    bar_label: str | None = None
    bar_minutes: int | None = None
    time_digits: str | None = None
    # Whole-number prices are in units of one over this.
    price_scale: int = 1
    events: Codes = field(default_factory=lambda: COMMON_EVENTS)
    # What one sale condition looks like in a cell that may hold several, and those that are no
    # trades.
    condition: str = r"[^\s,;\[\]'\"]+"
    reports: tuple[str, ...] = ()
    # Conditions of trades that count, but whose price is not the market's at that time.
    unpriced: tuple[str, ...] = ()


NEW_YORK = "America/New_York"
# From this stamp on, Massive gives a daily bar this hour of the evening before, in New York.
FIRST_EVENING_STAMP = "2026-12-06T21:00"
# Average price (B, W), cash, next day, seller's option, price variation, derivatively priced,
# contingent (V, 7).
UNPRICED = tuple("BWCNRH4V7")
_NUMBER = r"[\d.]+(e[+-]?\d+)?"
_LOBSTER_FILE = r"_\d{4}-\d\d-\d\d_\d+_\d+_message_\d+"
_LOBSTER_ROW = r"[\d.]+,\d,.*"
_BINANCE_TRADE = r"\d+,[\d.]+,[\d.]+,\d+\.\d+,\d{13,16}(,([Tt]rue|[Ff]alse))+"
_KLINES = (
    "open_time,open,high,low,close,volume,close_time,quote_volume,count,"
    "taker_volume,taker_quote,ignore"
)


def _taq(marks: str, timezone: str | None) -> Vendor:
    return Vendor(
        "TAQ",
        marks,
        rows="ticks",
        timezone=timezone,
        condition=r"\S",
        reports=("Q", "M", "9"),
        unpriced=UNPRICED,
    )


def _databento(marks: str) -> Vendor:
    events = {
        "t": TRADE,
        "f": "fills, which repeat a trade for each resting order",
        "[acmrn]": ORDERS,
    }
    return Vendor("Databento", marks, rows="ticks", price_scale=10**9, events=events)


VENDORS = [
    _taq("timem", NEW_YORK),
    _taq("date time cond ex", NEW_YORK),
    _taq("date time corr size", NEW_YORK),
    _taq("date time cond size", None),
    _taq("salecondition tradecorrectionindicator", NEW_YORK),
    # R's highfrequency stores instants, which an export writes in either UTC or New York time.
    _taq("dt ex size", None),
    _taq("cond corr", None),
    _taq("trscond", None),
    Vendor(
        "LOBSTER",
        "type orderid direction",
        (
            Headerless("time,type,order id,size,price,direction", _LOBSTER_FILE, _LOBSTER_ROW),
            Headerless(
                "time,type,order id,size,price,direction,participant", _LOBSTER_FILE, _LOBSTER_ROW
            ),
        ),
        rows="ticks",
        timezone=NEW_YORK,
        time_digits="seconds",
        price_scale=10**4,
        events={
            "[45]": TRADE,
            "[123]": ORDERS,
            "6": "cross trades of auctions",
            "7": "trading halts",
        },
    ),
    _databento("tsevent action"),
    _databento("tsrecv action"),
    # Its sampled quotes have the last trade's price on every row, and no action.
    Vendor(
        "Databento",
        "tsrecv rtype",
        columns={"event": ["rtype"]},
        price_scale=10**9,
        events={"0": TRADE},
    ),
    Vendor("Refinitiv", "ric notrades", bar_label="start"),
    Vendor(
        "Refinitiv",
        "ric type price",
        rows="ticks",
        events={
            "trade": TRADE,
            "quote": QUOTES,
            "correction": CORRECTIONS,
            "auction|mktcondition|settlementprice|openinterest|index": (
                "auction and market status reports"
            ),
        },
        # In ODD[IRGCOND], the brackets name the field that the condition came from.
        condition=r"[^\s;\[\]]+(?![^\[]*\])",
    ),
    Vendor(
        "Polygon",
        "siptimestamp conditions",
        rows="ticks",
        reports=("15", "16", "38"),
        unpriced=("2", "7", "10", "20", "21", "29", "52", "53"),
    ),
    Vendor(
        "Alpaca",
        "conditions tape",
        columns={"correction": ["u", "update"]},
        reports=("Q", "M"),
        unpriced=UNPRICED,
    ),
    Vendor(
        "Alpaca",
        "t x p s c z",
        columns={"condition": ["c"], "venue": ["x"], "correction": ["u"]},
        reports=("Q", "M"),
        unpriced=UNPRICED,
    ),
    Vendor("Xetra", "mnemonic endprice", timezone="UTC", bar_label="start", bar_minutes=1),
    Vendor(
        "Binance",
        "opentime closetime",
        (Headerless(_KLINES, "", rf"\d+000(,{_NUMBER}){{5}},\d+999,.*"),),
    ),
    Vendor(
        "Binance",
        "id qty isbuyermaker",
        (
            Headerless(
                "id,price,qty,quote_qty,time,is_buyer_maker,is_best_match", "", _BINANCE_TRADE
            ),
            Headerless("id,price,qty,quote_qty,time,is_buyer_maker", "", _BINANCE_TRADE),
        ),
        rows="ticks",
    ),
    Vendor(
        "Kraken",
        headerless=(
            Headerless(
                "time,open,high,low,close,volume,trades",
                r"_\d+\.",
                rf"\d{{9}}0(,{_NUMBER}){{5}},\d+",
            ),
        ),
        bar_label="start",
    ),
    # A volume with a fraction cannot be a number of trades.
    Vendor(
        "Kraken",
        headerless=(
            Headerless("time,price,volume", "", r"\d{10}(\.\d+)?,[\d.]+,\d+\.(\d*[1-9]0*|\d{8})"),
        ),
        rows="ticks",
    ),
]
