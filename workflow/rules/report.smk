rule manifest:
    """What the results were made from."""
    input:
        made=made_files(PLAN.files),
        series=rules.describe.output.series,
    output:
        manifest="results/manifest.json",
    log:
        "logs/manifest.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1 + 1e-9 * sum(size for size, _ in file_stamps(USER_FILES)) // 2),
    params:
        files=given(USER_FILES),
        stamps=file_stamps(USER_FILES),
        settings=settings(*SETTINGS),
        levycore_code=fingerprint(*PACKAGE.rglob("*.py")),
    script:
        "../scripts/manifest.py"


rule tidy:
    """Move aside what an earlier study made and this one does not, once this one has its first table."""
    input:
        manifest=rules.manifest.output.manifest,
        copula="results/tables/copula.csv",
        fits=rules.save_fits.output.folder,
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
        levycore_code=code("tidy"),
    script:
        "../scripts/tidy.py"


rule report:
    """The study, told in order."""
    input:
        manifest=rules.manifest.output.manifest,
        tidy=rules.tidy.output,
        tables=[f"results/work/tables/{name}.pickle" for name in all_tables()],
        series=rules.describe.output.series,
        comparison=rules.compare.output.comparison,
        audits=rules.audit.output.audits,
        clocks=results_of(rules.fit_copula),
        increments=results_of(rules.fit_increments),
        forecasts=results_of(rules.backtest),
        overview=rules.overview_figures.output.png,
        bands=rules.forecast_figures.output.png,
        checks=results_of(rules.check_models),
        numbered=rules.numbered_figures.output.png,
        published=rules.published_figures.output.png,
        maps=rules.dependence_maps.output.png,
        pairs=expand(rules.pair_figures.output + rules.check_figures.output, pair=PLAN.chosen),
    output:
        page=REPORT,
    log:
        "logs/report.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(2000),
        runtime=GATHERING,
    params:
        settings=settings(*SETTINGS),
        levycore_code=code("report"),
    script:
        "../scripts/report.py"
