rule stand_in:
    """Synthetic files, for a run without data."""
    output:
        expand("results/stand_in/{symbol}_{minutes}min.csv", symbol=PLAN.symbols, minutes=MINUTES),
    log:
        "logs/stand_in.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        symbols=SETTINGS["symbols"],
        minutes=MINUTES,
        window=PLAN.window,
        calendar=SETTINGS["calendar"],
        seed=SETTINGS["seed"],
        code=code("stand_in"),
    script:
        "../scripts/stand_in.py"


rule download:
    """One job for all symbols, since they share one rate limit."""
    output:
        expand("results/work/download/{symbol}.csv", symbol=PLAN.symbols),
    log:
        "logs/download.log",
    localrule: True
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(600),
    params:
        symbols=SETTINGS["symbols"],
        window=PLAN.window,
        url=SETTINGS["download_url"],
        code=code("download"),
    script:
        "../scripts/download.py"


rule ingest:
    """Read and check one symbol's files."""
    input:
        files=lambda wildcards: declarable(symbol_files(wildcards.symbol)),
    output:
        rows=expand("results/work/rows/{symbol}/{minutes}.npz", minutes=MINUTES, allow_missing=True),
    log:
        "logs/ingest/{symbol}.log",
    conda:
        CONDA
    resources:
        mem_mb=ingest_memory,
        runtime=growing(20),
    params:
        symbol=lambda wildcards: PLAN.symbols[wildcards.symbol],
        sources=symbol_sources,
        rivals=symbol_rivals,
        stamps=symbol_stamps,
        options=read_options,
        code=code("ingest"),
    script:
        "../scripts/ingest.py"


rule clean:
    """Bars and returns in regular hours."""
    input:
        rows=rules.ingest.output.rows,
    output:
        bars=expand("results/work/bars/{symbol}/{minutes}.npz", minutes=MINUTES, allow_missing=True),
    log:
        "logs/clean/{symbol}.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        options=settings("calendar", "start", "end", "end_of_day", "overnight"),
        code=code("clean"),
    script:
        "../scripts/clean.py"


rule describe:
    """The paper's Tables 3 and 4, and the account of the data."""
    input:
        bars=bars_of(PLAN.pairs),
    output:
        trades=table_files("trades"),
        returns=table_files("returns"),
        cleaning=table_files("cleaning"),
        inputs=table_files("inputs"),
        series="results/work/series.json",
    log:
        "logs/describe.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        order=SETTINGS["symbols"],
        code=code("describe"),
    script:
        "../scripts/describe.py"
