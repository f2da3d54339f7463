rule simulate:
    """Z, T and X by Theorem 5.1."""
    input:
        fits=pair_fits,
    output:
        path=expand("results/work/paths/{pair}/{minutes}.npz", minutes=MINUTES, allow_missing=True),
        steps=temp(expand("results/work/steps/{pair}/{minutes}.npz", minutes=MINUTES, allow_missing=True)),
    log:
        "logs/simulate/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        pair=pair_symbols,
        options=settings(*SIMULATION_KEYS),
        code=code("simulate"),
    script:
        "../scripts/simulate.py"


rule nonparametric:
    """Estimated and exact Lévy copulas."""
    input:
        bars=pair_bars,
        fits=pair_fits,
        steps=rules.simulate.output.steps,
    output:
        cases="results/work/nonparametric/{pair}.json",
    log:
        "logs/nonparametric/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        pair=pair_symbols,
        code=code("nonparametric"),
    script:
        "../scripts/nonparametric.py"


rule check_models:
    """Both fitted models against the data."""
    input:
        bars=pair_bars,
        paper=pair_fits,
        increments=rules.fit_increments.output.records,
    output:
        cases="results/work/checks/{pair}.json",
    log:
        "logs/check_models/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        pair=pair_symbols,
        seed=SETTINGS["seed"],
        code=code("check_models"),
    script:
        "../scripts/check_models.py"
