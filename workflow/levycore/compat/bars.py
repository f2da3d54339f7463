"""`Bars` that an earlier release pickled."""

from typing import Any

from levycore.market.bars.instants import has_zone, instants
from levycore.market.bars.partial import as_frame


def bars_state(state: dict[str, Any]) -> dict[str, Any]:
    fields = dict(state)
    fields.setdefault("short", fields.pop("_short", {}))
    arrays = fields.pop("_partial", None)
    index = getattr(fields["trades"], "index", ())
    if arrays is not None and has_zone(index) and len(index):
        # Those that came before the first common bar may have been cut off.
        later = arrays.rows(arrays.time > instants(index).min())
        fields["partial"] = as_frame(later, index)
    return fields
