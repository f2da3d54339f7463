"""Save the chosen pairs' fits, as files that levycore.load_fit opens."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from levycore.files import write_text
from levycore.origins import SYNTHETIC
from levycore.study.jobs import job
from levycore.study.plan import pair_slug
from levycore.study.store import read_records

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    folder = Path(snakemake.output.folder)
    folder.mkdir(parents=True, exist_ok=True)
    for kind in ("paper", "increments"):
        for record in read_records(snakemake.input[kind]):
            pair = pair_slug((record["symbol1"], record["symbol2"]))
            if "fit" in record and pair in snakemake.params.pairs:
                fit = record["fit"]
                fit["notes"] += ["Fitted to synthetic stand-in data."] * (record["data_origin"] == SYNTHETIC)
                write_text(
                    folder / "{}_{bar_minutes}min_{}.json".format(pair, kind, **record), json.dumps(fit, indent=1)
                )
