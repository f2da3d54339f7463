# The paper's Section 6, in its order. Numbers in brackets are its equations'.


rule summarise_bars:
    """Section 6.1: the statistics of Tables 3 and 4, and the account of the data."""
    input:
        bars=bars_of(PLAN.pairs),
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/series.pickle",
    log:
        "logs/summarise_bars.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        symbols=SETTINGS["symbols"],
        minutes=MINUTES,
        levycore_code=code("summarise_bars"),
    script:
        script_file("summarise_bars")


rule fit_copula:
    """Step 1: each pair's clock by the likelihood (22), for Table 1. A job fits a batch."""
    input:
        bars=batch_bars,
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/copula/{batch}.pickle",
    log:
        "logs/fit_copula/{batch}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(2 + ALL_FITS / len(PLAN.batches) / FITS_A_MINUTE),
    params:
        pairs=batch_pairs,
        minutes=MINUTES,
        families=settings("copula", "jumps"),
        levycore_code=code("fit_copula"),
    script:
        script_file("fit_copula")


rule accept_fits:
    """Stop if no pair can be fitted."""
    input:
        clocks=results_of(rules.fit_copula),
    output:
        accepted="results/work/fitted",
    log:
        "logs/accept_fits.log",
    retries: 0
    localrule: True
    conda:
        CONDA
    params:
        levycore_code=code("accept_fits"),
    script:
        script_file("accept_fits")


rule fit_brownian:
    """Step 2: each pair's Brownian motions by moments, for Table 2."""
    input:
        bars=batch_bars,
        accepted=rules.accept.output.accepted,
        clocks=rules.fit_copula.output.results,
    output:
        results="results/work/brownian/{batch}.pickle",
    log:
        "logs/fit_brownian/{batch}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(2 + ALL_FITS / len(PLAN.batches) / FITS_A_MINUTE),
    params:
        levycore_code=code("fit_brownian"),
    script:
        script_file("fit_brownian")


rule simulate:
    """Step 3: Z, T and X by the series (9) and (10) of Theorem 5.1."""
    input:
        fits=pair_fits,
    output:
        simulated=temp("results/work/simulated/{pair}.pickle"),
    log:
        "logs/simulate/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pair=pair_symbols,
        options=options(SimulationOptions),
        levycore_code=code("simulate"),
    script:
        script_file("simulate")


rule nonparametric:
    """Section 6.5: the Lévy copulas of Figure 7, estimated and exact."""
    input:
        bars=pair_bars,
        accepted=rules.accept.output.accepted,
        simulated=rules.simulate.output.simulated,
    output:
        results="results/work/nonparametric/{pair}.pickle",
    log:
        "logs/nonparametric/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pair=pair_symbols,
        levycore_code=code("nonparametric"),
    script:
        script_file("nonparametric")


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
    wildcard_constraints:
        pair=CHOSEN_PAIR,
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        kinds=FIGURE_KINDS,
        levycore_code=code("pair_figures"),
    script:
        script_file("pair_figures")


rule numbered_figures:
    """Figures 1 to 7, under the paper's numbers."""
    input:
        cases=expand(
            rules.nonparametric.output.results,
            pair=sorted({pair for pair, _, _ in NUMBERED.values()}),
        ),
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
        script_file("numbered_figures")
