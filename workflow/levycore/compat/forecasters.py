"""Forecasters that earlier releases saved or pickled.

Those of formats 3 and 4 become today's model, without the parts that came later.
"""

from levycore.compat import format_2
from levycore.forecast.forecaster import Forecaster


def migrate(model: Forecaster) -> None:
    """Changes the model in place, as it is built or unpickled."""
    if not model.time_of_day:
        object.__setattr__(model, "__class__", format_2.Forecaster)
    elif model.form == 3:
        object.__setattr__(model, "recent_after_closure", True)
