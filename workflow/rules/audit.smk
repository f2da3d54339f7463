rule audit:
    """What follows from the printed tables alone."""
    output:
        clock=table_files("audit_clock"),
        brownian=table_files("audit_brownian"),
    log:
        "logs/audit.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        code=code("audit"),
    script:
        "../scripts/audit.py"


rule published_figures:
    """Figures 1 to 7 from the printed parameters."""
    output:
        pdf=expand("results/figures/published/{name}.pdf", name=NUMBERED),
        png=[
            captioned(f"results/figures/published/{name}.png", "published", "From the print", figure=name)
            for name in NUMBERED
        ],
    log:
        "logs/published_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        options=settings(*SIMULATION_KEYS),
        code=code("published_figures"),
    script:
        "../scripts/published_figures.py"


rule compare:
    """This run beside the print, if it has the paper's symbols and dates."""
    input:
        copula=table_rows("copula"),
        brownian=table_rows("brownian"),
        trades=table_rows("trades"),
        returns=table_rows("returns"),
    output:
        table_files("comparison"),
    log:
        "logs/compare.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        code=code("compare"),
    script:
        "../scripts/compare.py"
