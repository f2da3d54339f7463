rule table:
    """One table, from the records of all batches or chosen pairs."""
    input:
        records=table_records,
    output:
        table_files("{table}"),
    log:
        "logs/table/{table}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        minutes=MINUTES,
        code=code("table"),
    script:
        "../scripts/table.py"


rule pair_figures:
    """The paper's kinds of figure, for a chosen pair."""
    input:
        paths=rules.simulate.output.path,
        copulas=rules.nonparametric.output.cases,
    output:
        expand(
            "results/figures/pairs/{{pair}}/{minutes}min_{kind}.{format}",
            minutes=MINUTES,
            kind=FIGURE_KINDS,
            format=FORMATS,
        ),
    log:
        "logs/pair_figures/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        kinds=FIGURE_KINDS,
        code=code("pair_figures"),
    script:
        "../scripts/pair_figures.py"


rule check_figures:
    """The checks of a chosen pair."""
    input:
        cases=rules.check_models.output.cases,
    output:
        pdf=expand("results/figures/pairs/{pair}/{minutes}min_check.pdf", minutes=MINUTES, allow_missing=True),
        png=[
            captioned(
                f"results/figures/pairs/{{pair}}/{m}min_check.png", "check", "Checks", pair="{pair}", minutes=str(m)
            )
            for m in MINUTES
        ],
    log:
        "logs/check_figures/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        code=code("check_figures"),
    script:
        "../scripts/check_figures.py"


rule numbered_figures:
    """Figures 1 to 7, under the paper's numbers."""
    input:
        [
            "results/figures/pairs/{}/{}min_{}.{}".format(*case, ending)
            for ending in FORMATS
            for case in NUMBERED.values()
        ],
    output:
        pdf=expand("results/figures/{name}.pdf", name=NUMBERED),
        png=[
            captioned(f"results/figures/{name}.png", case[2], "Figures", figure=name)
            for name, case in NUMBERED.items()
        ],
    log:
        "logs/numbered_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        cases=list(NUMBERED.values()),
        code=code("numbered_figures"),
    script:
        "../scripts/numbered_figures.py"


rule dependence_maps:
    """All pairs in one clustered heat map."""
    input:
        rows=table_rows("copula"),
    output:
        pdf=expand("results/figures/dependence_{minutes}min.pdf", minutes=MINUTES),
        png=[
            captioned(f"results/figures/dependence_{m}min.png", "dependence", "Figures", figure=f"dependence_{m}min")
            for m in MINUTES
        ],
    log:
        "logs/dependence_maps.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        symbols=SETTINGS["symbols"],
        minutes=MINUTES,
        code=code("dependence_maps"),
    script:
        "../scripts/dependence_maps.py"
