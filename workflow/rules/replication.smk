# Do the published tables hold: against each other, and against the real days?


rule audit:
    """What follows from the published tables alone."""
    input:
        record=TOKEN,
    output:
        table_files("audit"),
        audits="results/work/audits.pickle",
    log:
        "logs/audit.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        levycore_code=code("audit"),
    script:
        script_file("audit")


rule published_figures:
    """Figures 1 to 7 from the published parameters."""
    input:
        record=TOKEN,
    output:
        pdf=expand("results/figures/published/{name}.pdf", name=NUMBERED),
        png=[
            captioned(
                f"results/figures/published/{name}.png",
                "published",
                "From the published parameters",
                figure=name,
            )
            for name in NUMBERED
        ],
    log:
        "logs/published_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        options=options(SimulationOptions),
        levycore_code=code("published_figures"),
    script:
        script_file("published_figures")


rule recompute_print:
    """The published quantities from this run's bars, if it has the paper's symbols and dates."""
    input:
        bars=bars_of([PLAN.compared]),
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/compared.pickle",
    log:
        "logs/recompute_print.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        symbols=PLAN.compared,
        minutes=MINUTES,
        levycore_code=code("recompute_print"),
    script:
        script_file("recompute_print")


rule compare:
    """Those values beside the published ones."""
    input:
        comparison=rules.recompute_print.output.results,
    output:
        table_files("compare"),
    log:
        "logs/compare.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        levycore_code=code("compare"),
    script:
        script_file("compare")
