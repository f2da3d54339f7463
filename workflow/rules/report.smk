# The tables, and the report that gathers everything.


STAGES_OF_ALL_PAIRS = ("fit_copula", "fit_brownian", "share_busiest")

for table_rule, tables in TABLE_RULES.items():

    rule:
        """Tables, from the results of all the jobs of a stage."""
        name:
            table_rule
        input:
            results=results_of(getattr(rules, tables.stage)),
            accepted=rules.accept.output.accepted,
            fitted=rules.accept_fits.output if tables.stage in STAGES_OF_ALL_PAIRS else [],
            also=[TABLE_FOR_THE_REPORT.format(spec.name) for spec in TABLES.get(tables.also, [])],
        output:
            table_files(table_rule),
        log:
            f"logs/tables/{table_rule.removeprefix('tables_of_')}.log",
        conda:
            CONDA
        resources:
            mem_mb=memory(2000 + ALL_FITS // FITS_A_MEGABYTE),
            runtime=minutes(GATHERING_MINUTES),
        params:
            tables_of=table_rule,
            minutes=MINUTES,
            levycore_code=code("table"),
        script:
            script_file("table")


rule overview_figures:
    """The data, and the findings in one picture."""
    input:
        bars=bars_of(PLAN.chosen.values()),
        accepted=rules.accept.output.accepted,
        fits=f"results/work/brownian/{PLAN.batch_of(next(iter(PLAN.chosen)))}.pickle",
        checks=results_of(rules.check_models),
        forecasts=results_of(rules.backtest),
        comparison=rules.recompute_print.output.results,
    output:
        pdf=expand("results/figures/{name}.pdf", name=OVERVIEW),
        png=[
            captioned(f"results/figures/{name}.png", name, "Figures", figure=name)
            for name in OVERVIEW
        ],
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
        script_file("overview_figures")


rule tidy:
    """Move aside what an earlier study made and this one does not, once this has a table."""
    input:
        copula=TABLE_FOR_THE_REPORT.format("copula"),
        fits=rules.save_fits.output.done,
    output:
        done="results/work/tidy",
    log:
        "logs/tidy.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        expected=expected_files,
        inputs=given(USER_FILES),
        of_other_rules=derived_outputs,
        levycore_code=code("tidy"),
    script:
        script_file("tidy")


rule report:
    """The study, told in order."""
    input:
        accepted=rules.accept.output.accepted,
        tidy=rules.tidy.output,
        tables=[TABLE_FOR_THE_REPORT.format(name) for name in ALL_TABLES],
        series=rules.summarise_bars.output.results,
        comparison=rules.recompute_print.output.results,
        audits=rules.audit.output.audits,
        dependence=results_of(rules.share_busiest),
        placebos=results_of(rules.placebo),
        placebo_figures=rules.placebo_figures.output,
        increments=results_of(rules.fit_increments),
        joint=rules.fit_joint.output,
        forecasts=results_of(rules.backtest),
        overview=rules.overview_figures.output.png,
        bands=rules.forecast_figures.output.png,
        checks=results_of(rules.check_models),
        numbered=rules.numbered_figures.output.png,
        published=rules.published_figures.output.png,
        maps=rules.dependence_maps.output,
        pairs=expand(rules.pair_figures.output + rules.check_figures.output, pair=PLAN.chosen),
    output:
        page=REPORT,
    log:
        "logs/report.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(2000),
        runtime=minutes(GATHERING_MINUTES),
    params:
        settings=settings(*SETTINGS),
        levycore_code=code("report", *PACKAGE.glob("present/report/*.html")),
    script:
        script_file("report")


rule manifest:
    """What made the results, and their checksums. A run for other targets writes both at its end."""
    input:
        report=rules.report.output.page,
        fits=rules.save_fits.output.done,
    output:
        manifest="results/manifest.json",
        sums="results/SHA256SUMS",
    log:
        "logs/manifest.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        settings=settings(*SETTINGS),
        levycore_code=code("manifest"),
    script:
        script_file("manifest")
