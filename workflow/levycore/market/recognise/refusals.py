"""Why a header cannot be used, or cannot obey a setting."""

from levycore.clocks import NO_CLOCK, VOLUME
from levycore.market.options import (
    PRICES_ALONE,
    DataError,
    HoldsQuotes,
    MayHoldRows,
    NotATable,
    ReadOptions,
)
from levycore.market.recognise import vendors
from levycore.market.recognise.layouts import Layout, format_header, normalised


def _holds_quotes(source: str, layout: Layout) -> str:
    return (
        f"{source} holds quotes, which are not trades: its header is "
        f"{format_header(layout.header)}. Export trades; if each row is one trade, set "
        "`price_column`, and `rows` to ticks."
    )


def unusable(source: str, layout: Layout, options: ReadOptions) -> DataError:
    """The refusal of a header that `recognise` could make nothing of."""
    if layout.repeated and "price" in layout.positions:
        return DataError(
            f"{source}: several columns are named {layout.repeated!r}, in the header "
            f"{format_header(layout.header)}. Keep one table in a file, or put each column's "
            "symbol in the row above it."
        )
    if layout.describes_quotes:
        return HoldsQuotes(_holds_quotes(source, layout))
    lacking = []
    if not layout.timed:
        lacking.append("time")
    if "price" not in layout.positions:
        lacking.append("price")
    has_named_times = layout.key("time") not in (None, *vendors.UNNAMED)
    kind = MayHoldRows if layout.names_symbols and has_named_times else NotATable
    for role in lacking:
        chosen = getattr(options, f"{role}_column")
        if chosen:
            return kind(
                f"{source} has no column {chosen!r}, only {format_header(layout.header)}. Correct "
                f"`{role}_column`."
            )
    hint = ""
    if lacking == ["price"] and options.clock == NO_CLOCK:
        hint = " If each column has a symbol's closes, correct `symbols` instead."
    if lacking == ["time"] and layout.names_symbols:
        hint = " If the file holds one day, put that in its name, as in 2024-03-08.csv."
    return kind(
        f"{source}: the header ({format_header(layout.header)}) has no column that is known as a "
        f"{' or a '.join(lacking)}. Set "
        f"{' and '.join(f'`{role}_column`' for role in lacking)}.{hint}"
    )


def require_settings_met(source: str, layout: Layout, options: ReadOptions) -> None:
    """Refuse a setting that this table cannot obey."""
    header = format_header(layout.header)
    if layout.describes_quotes and options.rows != "ticks":
        raise DataError(_holds_quotes(source, layout))
    for role in ("symbol", "date", "time", "trades", "event", "high", "low"):
        chosen = getattr(options, f"{role}_column")
        is_half_a_range = role in ("high", "low") and normalised(chosen or "") in layout.keys
        if chosen and role not in layout.positions and not is_half_a_range:
            raise DataError(
                f"{source} has no column {chosen!r}, only {header}. Correct `{role}_column`."
            )
    for role, other in (("high", "low"), ("low", "high")):
        if getattr(options, f"{role}_column") and role not in layout.positions:
            raise DataError(
                f"{source}: a {role} is of no use without a {other}, and the header ({header}) has "
                f"none that is known. Set `{other}_column` too."
            )
    if layout.clock == VOLUME and "trades" not in layout.positions:
        may_count = layout.counted or not layout.sums_trades
        otherwise = ", or set `clock` to trades" if may_count else ""
        raise DataError(
            f"{source}: the header ({header}) has no volume. Export it or name it with "
            f"`trades_column`{otherwise}. {PRICES_ALONE}"
        )
    needs = {
        "trade_events": "event",
        "venues": "venue",
        "keep_conditions": "condition",
        "drop_conditions": "condition",
    }
    for setting, role in needs.items():
        if getattr(options, setting) and role not in layout.positions:
            if role == "event":
                remedy = "Name it with `event_column`"
            else:
                remedy = f"Export one named {role}"
            raise DataError(
                f"{source}: `{setting}` needs single trades with a column of their {role}, and "
                f"the header is {header}. {remedy}, or remove the setting."
            )
