"""Which column of a table holds what."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from levycore.clocks import NO_CLOCK, TRADES, VOLUME
from levycore.market.options import ReadOptions, ReadRequest
from levycore.market.recognise import vendors
from levycore.market.recognise.vendors import ALIASES, VENDORS, Vendor

SEPARATOR = r"""[\s_.,:/|'"()-]+"""
# Roles that describe single trades, and mean something else beside a count of them.
EVIDENCE = ("size", "total", "bid", "ask")
OF_TICKS = ("correction", "condition", "instrument", "first_id", "last_id", *EVIDENCE)
OF_ADJUSTMENT = ("adjusted", "plain", "adjusted_volume", "split", "factor", "previous")
# Numbers that a study can do without, so that no fault in them is refused.
OPTIONAL = ("count", "high", "low", "security", *OF_ADJUSTMENT)
NO_ROLE = "?"
# Beside O, H, L and C, more unknown names in capitals than these are symbols, and no fields.
MOST_OTHER_FIELDS = 3
# The role of each further column that may hold event types, followed by its position.
HINT = "hint"
# Likewise for each column that may be the plain close.
MAYBE_PLAIN = "plain?"


@cache
def normalised(header: str) -> str:
    """A header without its case, punctuation, bracketed unit, or the number in "4. close"."""
    header = re.sub(r"^\d\. (?=[a-z])", "", header)
    header = re.sub(r"(?<=\w)\s*[(\[](?!adj).*?[)\]]", "", header.casefold())
    return re.sub(r"[\W_]", "", header)


def format_header(header: Sequence[str]) -> str:
    names = [repr(name[:30]) for name in header[:16]]
    if len(header) > len(names):
        names.append("…")
    return ", ".join(names) or "nothing"


@dataclass(frozen=True)
class Layout:
    """Where each role's column is in a header.

    A wide table has a layout for each symbol in `groups`.
    """

    header: Sequence[str]
    keys: Sequence[str]
    positions: dict[str, int]
    vendor: Vendor
    groups: dict[str, "Layout"] = field(default_factory=dict)
    # The date of every row, where only the file's name gives it.
    day: str | None = None
    # A name that several columns have, so that its role is unclear.
    repeated: str | None = None
    # What the column with the role "trades" holds.
    clock: str = TRADES
    # Whether the header shows that a row sums up several trades.
    sums_trades: bool = False

    def name(self, role: str) -> str:
        return self.header[self.positions[role]] if role in self.positions else ""

    def key(self, role: str) -> str | None:
        return self.keys[self.positions[role]] if role in self.positions else None

    @property
    def roles(self) -> dict[int, str]:
        """The columns to read, by position."""
        layouts = self.groups.values() or [self]
        roles = {}
        for layout in layouts:
            for role, at in layout.positions.items():
                if role.startswith(HINT):
                    roles[at] = "event"
                elif role.startswith(MAYBE_PLAIN):
                    roles[at] = "plain"
                else:
                    roles[at] = role
        return roles

    @property
    def timed(self) -> bool:
        # One day's bars of many symbols need no column of dates.
        dated_by_name = bool(self.day) and "symbol" in self.positions and self.sums_trades
        return dated_by_name or "time" in self.positions or "date" in self.positions

    @property
    def usable(self) -> bool:
        return bool(self.groups) or ("price" in self.positions and self.timed and not self.repeated)

    @property
    def names_symbols(self) -> bool:
        return bool(self.groups) or "symbol" in self.positions

    @property
    def count_role(self) -> str:
        return "trades" if self.clock == TRADES else "count"

    @property
    def counted(self) -> bool:
        return self.count_role in self.positions

    @property
    def passes_over_adjusted(self) -> bool:
        has_one = not set(vendors.ADJUSTED_CLOSES).isdisjoint(self.keys)
        return has_one and self.key("price") in vendors.PRICES and "adjusted" not in self.positions

    @property
    def serves_as_bars(self) -> bool:
        """Whether it has the clock's column, or needs none. Single trades count themselves."""
        return "trades" in self.positions or self.clock == NO_CLOCK

    @property
    def tick_volume(self) -> str | None:
        """The name of a broker's count of ticks."""
        names = (name for name, key in zip(self.header, self.keys) if key in vendors.TICK_VOLUMES)
        return next(names, None)

    @property
    def has_a_volume(self) -> bool:
        names = {*vendors.VOLUMES, *vendors.OTHER_VOLUMES}
        return any(key in names or re.fullmatch(vendors.VOLUME_IN_A_UNIT, key) for key in self.keys)

    @property
    def describes_bars(self) -> bool:
        return any(key in vendors.BAR_ONLY for key in self.keys)

    @property
    def describes_quotes(self) -> bool:
        """Whether there are bids and asks, and no sign of a trade."""
        quoted = [key for key in self.keys if re.fullmatch(vendors.QUOTED_PRICE, key)]
        traded = {*ALIASES["price"], *vendors.VOLUMES, self.key("price")}.difference(quoted)
        shows_trades = not traded.isdisjoint(self.keys) or self.counted or "event" in self.positions
        return len(quoted) > 1 and not shows_trades

    @property
    def stated_label(self) -> str | None:
        """The end of the bar that the time column's name or the vendor's specification gives."""
        if self.key("time") in vendors.START_STAMPS:
            return "start"
        return "end" if self.key("time") in vendors.END_STAMPS else self.vendor.bar_label

    @property
    def customary_label(self) -> str | None:
        return "start" if self.key(self.count_role) in vendors.VENDOR_COUNTS else None

    @property
    def stated_zone(self) -> str | None:
        names = self.name("time") + self.name("date")
        if re.search(r"(utc|gmt)(?!\s*[+−-]\s*0*[1-9])|\[G\]", names, re.IGNORECASE):
            return "UTC"
        return self.vendor.timezone


def _wanted(role: str, keys: Sequence[str], options: ReadOptions, vendor: Vendor) -> list[str]:
    """The names that a role's column may have, from the best to the worst."""
    chosen = getattr(options, f"{role}_column", None)
    if options.clock != TRADES and role == "count":
        return ALIASES["trades"]
    if options.clock == NO_CLOCK and role == "trades":
        return []
    wants_volume = options.clock == VOLUME and role == "trades"
    if wants_volume and (not chosen or normalised(chosen) in ALIASES["trades"]):
        in_a_unit = [key for key in keys if re.fullmatch(vendors.VOLUME_IN_A_UNIT, key)]
        in_a_unit.sort(key=lambda key: bool(re.fullmatch(vendors.VOLUME_IN_MONEY, key)))
        return [*vendors.VOLUMES, *in_a_unit, *vendors.OTHER_VOLUMES]
    chosen_price = normalised(options.price_column or "")
    if role == "adjusted" and chosen_price:
        return [chosen_price] if chosen_price in vendors.ADJUSTED_CLOSES else []
    if role == "plain":
        # A close that is named may be an adjusted one, under a name that we do not know.
        is_unknown = chosen_price and chosen_price not in ALIASES["price"]
        return vendors.PRICES if is_unknown else []
    if role == "adjusted_volume" and options.clock != VOLUME:
        return []
    if role == "adjusted_volume" and options.trades_column:
        return [key for key in ALIASES[role] if key == normalised(options.trades_column)]
    if role == "price" and chosen_price in vendors.ADJUSTED_CLOSES and chosen_price in keys:
        # The highs and lows are on the scale of the plain close.
        return [*vendors.PRICES, chosen_price]
    return [normalised(chosen)] if chosen else vendor.columns.get(role, ALIASES[role])


def _sums_trades(layout: Layout, options: ReadOptions) -> bool:
    if layout.counted:
        return True
    if "ticks" in (options.rows, layout.vendor.rows):
        return False
    priced_at_a_close = layout.key("price") in vendors.CLOSES + vendors.ADJUSTED_CLOSES
    return layout.describes_bars or (layout.clock != TRADES and priced_at_a_close)


def _maybe_plain(layout: Layout) -> dict[str, int]:
    """The positions of the columns that may be the unadjusted close.

    Highs and lows go with the plain close. If no name shows which that is, the values must.
    """
    has_it = layout.key("price") in vendors.PRICES or "plain" in layout.positions
    if has_it or not {"price", "high"} <= layout.positions.keys():
        return {}
    others = set(range(len(layout.keys))).difference(layout.positions.values())
    return {f"{MAYBE_PLAIN}{at}": at for at in sorted(others) if layout.keys[at] != NO_ROLE}


def _describing_ticks(layout: Layout, options: ReadOptions) -> dict[str, int]:
    """The positions, less roles that tell nothing here, plus columns that may hold event types."""
    positions = dict(layout.positions)
    if layout.sums_trades:
        return {role: at for role, at in positions.items() if role not in OF_TICKS}
    for role in EVIDENCE:
        # A volume that runs the clock is still evidence.
        taken = [at for other, at in positions.items() if other not in (role, "trades", "total")]
        if layout.vendor.name or options.rows or positions.get(role) in taken:
            positions.pop(role, None)
    if layout.vendor.events is vendors.COMMON_EVENTS and not options.event_column:
        for at, key in enumerate(layout.keys):
            may_hold_events = key in ALIASES["event"] or re.fullmatch(vendors.MAYBE_EVENTS, key)
            if at not in positions.values() and may_hold_events:
                positions[f"{HINT}{at}"] = at
    return positions


def _assign(
    names: Sequence[str], keys: Sequence[str], options: ReadOptions, vendor: Vendor | None
) -> Layout:
    places = defaultdict(list)
    for at, key in enumerate(keys):
        if key or at == 0:
            places[key].append(at)
    if vendor is None:
        marked = (v for v in VENDORS if v.marks and set(v.marks.split()) <= places.keys())
        vendor = next(marked, Vendor())
    prices = _wanted("price", keys, options, vendor)
    price = next((places[alias][0] for alias in prices if alias in places), len(keys))
    no_stamps: set[str] = set()
    if not options.time_column and {*ALIASES["date"], *vendors.UNNAMED}.intersection(keys[:price]):
        no_stamps = set(vendors.STAMPS_IF_LEADING).difference(keys[:price])
    positions: dict[str, int] = {}
    unclear = []
    for role in ALIASES:
        found = (alias for alias in _wanted(role, keys, options, vendor) if alias in places)
        alias = next((alias for alias in found if role != "time" or alias not in no_stamps), None)
        if alias is None or (role == "venue" and not options.venues):
            continue
        exact_name = getattr(options, f"{role}_column", None) or alias
        exact = [at for at in places[alias] if names[at] == exact_name]
        positions[role] = (exact or places[alias])[0]
        ambiguous = len(places[alias]) > 1 and len(exact) != 1
        if ambiguous and role not in ("event", *EVIDENCE, *OPTIONAL):
            unclear.append(role)
    if ("high" in positions) != ("low" in positions):
        positions = {role: at for role, at in positions.items() if role not in ("high", "low")}
    layout = Layout(names, keys, positions, vendor, clock=options.clock)
    layout = replace(layout, sums_trades=_sums_trades(layout, options))
    positions = _describing_ticks(layout, options) | _maybe_plain(layout)
    repeated = next((layout.name(role) for role in reversed(unclear) if role in positions), None)
    return replace(layout, positions=positions, repeated=repeated)


def _groups(whole: Layout, options: ReadOptions) -> dict[str, Layout]:
    """The symbols of columns such as MSFT_close or ('close', 'MSFT'), each with its own layout."""
    fields: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for at, name in enumerate(whole.header):
        text = name.strip("('\")")
        for cut in re.finditer(SEPARATOR, text):
            before = text[: cut.start()]
            after = text[cut.end() :]
            fields[before][at] = normalised(after)
            fields[after][at] = normalised(before)
    common_roles = ("date", "time", "origin")
    common = {at: whole.keys[at] for role, at in whole.positions.items() if role in common_roles}
    prices = set(_wanted("price", (), options, Vendor()))
    groups = {}
    for symbol, own in fields.items():
        is_field = normalised(symbol) in vendors.FIELD_NAMES and not symbol.isupper()
        if prices.intersection(own.values()) and not is_field:
            keys = [own.get(at, common.get(at, NO_ROLE)) for at in range(len(whole.header))]
            layout = _assign(whole.header, keys, options, Vendor())
            has_volume = not set(vendors.VOLUMES).isdisjoint(keys)
            if layout.usable and (layout.sums_trades or has_volume or "trades" in layout.positions):
                groups[symbol] = layout
    return groups


def _has_a_column_for_each_symbol(whole: Layout, wanted: Sequence[str]) -> bool:
    """Whether a header is that of a wide table of closes, with a column for each symbol.

    A symbol may be spelt like a field, as C, T and LOW are, so one name seldom shows that.
    """
    if whole.key("price") in vendors.CLOSES or len(set(whole.header)) < len(whole.header):
        return False
    price = whole.name("price")
    named = set(whole.keys).intersection(map(normalised, wanted))
    if not price:
        return bool(named)
    # Any one letter is some vendor's field.
    unknown = {key for key in whole.keys if len(key) > 1} - vendors.FIELDS
    if whole.clock != NO_CLOCK:
        # Only so that the refusal fits.
        return price == "C" and bool(named & unknown)
    if price not in ("C", "P"):
        return (price.isupper() or len(price) == 1) and bool(named & unknown)
    tickers = unknown.intersection(normalised(name) for name in whole.header if name.isupper())
    if {"O", "H", "L"} <= set(whole.header):
        return bool(named & unknown) or len(tickers) > MOST_OTHER_FIELDS
    return bool(tickers or named)


def _closes_by_symbol(whole: Layout, options: ReadOptions) -> dict[str, Layout]:
    """The symbols of a table that has stamps, and then one column of closes named for each."""
    wanted = options.symbols if isinstance(options, ReadRequest) else ()
    if not _has_a_column_for_each_symbol(whole, wanted):
        return {}
    chosen = (options.date_column, options.time_column)
    keys = list(whole.keys)
    for at, name in enumerate(whole.header):
        may_be_a_stamp = at == 0 or not name.isupper() or keys[at] in vendors.NEVER_SYMBOLS
        if keys[at] in map(normalised, wanted) or not (may_be_a_stamp or name in chosen):
            keys[at] = NO_ROLE
    found = _assign(whole.header, keys, options, Vendor(rows="bars"))
    stamps = {role: at for role, at in found.positions.items() if role in ("date", "time")}
    return {
        name: replace(found, positions=stamps | {"price": at}, sums_trades=True)
        for at, name in enumerate(whole.header)
        if stamps and at not in stamps.values()
    }


def recognise(header: Sequence[str], options: ReadOptions, vendor: Vendor | None = None) -> Layout:
    names = [name.strip() for name in header]
    keys = [normalised(name) for name in names]
    if {"T", "t"} <= set(names) and not options.symbol_column:
        # Massive's bars of a whole market have the ticker in T, and the time in t.
        keys[names.index("T")] = "ticker"
    layout = _assign(names, keys, options, vendor)
    groups = _closes_by_symbol(layout, options)
    is_sure = groups and options.clock == NO_CLOCK
    if not is_sure and "price" not in layout.positions:
        groups = _groups(layout, options) or groups
    return replace(layout, groups=groups)
