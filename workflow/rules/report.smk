rule manifest:
    """What the results were made from."""
    input:
        data=lambda wildcards: declarable(all_files(wildcards)),
        series=rules.describe.output.series,
    output:
        manifest="results/manifest.json",
    log:
        "logs/manifest.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(1500),
        runtime=growing(20),
    params:
        files=all_files,
        settings=settings(*SETTINGS),
        code=fingerprint(*PACKAGE.rglob("*.py")),
    script:
        "../scripts/manifest.py"


rule report:
    """The study, told in order."""
    input:
        notebook=str(WORKFLOW / "notebooks/study.py"),
        manifest=rules.manifest.output.manifest,
        tables=[table_rows(name) for name in TABLES],
        numbered=rules.numbered_figures.output.png,
        published=rules.published_figures.output.png,
        maps=rules.dependence_maps.output.png,
        pairs=expand(rules.pair_figures.output + rules.check_figures.output, pair=PLAN.chosen),
    output:
        page="results/report.html",
    log:
        "logs/report.log",
    conda:
        CONDA
    resources:
        mem_mb=growing(2000),
        runtime=growing(20),
    params:
        code=fingerprint(WORKFLOW / "scripts/report.py", WORKFLOW / "notebooks/study.py"),
    script:
        "../scripts/report.py"
