"""How a fit ended. It stands apart so that jobs which only read fits need not load scipy."""

from typing import Literal

Status = Literal["ok", "doubtful", "boundary", "failed"]
CONVERGED = ("ok", "doubtful")
