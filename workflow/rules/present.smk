# Reading a fit's result and writing its row take a tenth of the time of the fit.
GATHERING = minutes(1 + ALL_FITS // (10 * FITS_A_MINUTE))

for stage in GATHERED_STAGES:

    rule:
        """The tables that a stage declares, from the results of all its jobs."""
        name:
            f"tables_of_{stage}"
        input:
            results=results_of(getattr(rules, stage)),
        output:
            table_files(stage),
        log:
            f"logs/tables/{stage}.log",
        conda:
            CONDA
        resources:
            mem_mb=memory(2000),
            runtime=GATHERING,
        params:
            stage=stage,
            minutes=MINUTES,
            levycore_code=code("table", stage),
        script:
            "../scripts/table.py"


rule pair_figures:
    """The paper's kinds of figure, for a chosen pair."""
    input:
        cases=rules.nonparametric.output.results,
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
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        kinds=FIGURE_KINDS,
        levycore_code=code("pair_figures"),
    script:
        "../scripts/pair_figures.py"


rule check_figures:
    """The checks of a chosen pair."""
    input:
        cases=rules.check_models.output.results,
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
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        levycore_code=code("check_figures"),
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
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        cases=list(NUMBERED.values()),
        levycore_code=code("numbered_figures"),
    script:
        "../scripts/numbered_figures.py"


rule dependence_maps:
    """All pairs in one clustered heat map."""
    input:
        clocks=results_of(rules.fit_copula),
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
        mem_mb=memory(1500),
        runtime=GATHERING,
    params:
        symbols=SETTINGS["symbols"],
        minutes=MINUTES,
        levycore_code=code("dependence_maps"),
    script:
        "../scripts/dependence_maps.py"


rule overview_figures:
    """The data, and the findings in one picture."""
    input:
        bars=bars_of(PLAN.chosen.values()),
        fits=f"results/work/brownian/{PLAN.batch_of(next(iter(PLAN.chosen)))}.pickle",
        checks=results_of(rules.check_models),
        forecasts=results_of(rules.backtest),
        comparison=rules.compare.output.comparison,
    output:
        pdf=expand("results/figures/{name}.pdf", name=OVERVIEW),
        png=[captioned(f"results/figures/{name}.png", name, "Figures", figure=name) for name in OVERVIEW],
    log:
        "logs/overview_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pairs=[list(pair) for pair in PLAN.chosen.values()],
        levycore_code=code("overview_figures"),
    script:
        "../scripts/overview_figures.py"
