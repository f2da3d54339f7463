"""Derive what follows from the paper's printed tables. No market data is needed."""

from typing import TYPE_CHECKING

from levycore.present.tables import Table
from levycore.study.audit import audit_brownian, audit_clock
from levycore.study.jobs import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    Table("audit_clock", audit_clock()).write(snakemake.output.clock)
    Table("audit_brownian", audit_brownian()).write(snakemake.output.brownian)
