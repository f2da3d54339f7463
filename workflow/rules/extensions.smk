# What the paper does not have: placebos, other models, checks of fit, and forecasts.


rule share_busiest:
    """The share of busiest bars that each pair has in common. A job takes a batch."""
    input:
        bars=batch_bars,
        accepted=rules.accept.output.accepted,
        clocks=rules.fit_copula.output.results,
    output:
        results="results/work/dependence/{batch}.pickle",
    log:
        "logs/share_busiest/{batch}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(GATHERING_MINUTES / len(PLAN.batches)),
    params:
        levycore_code=code("share_busiest"),
    script:
        script_file("share_busiest")


rule placebo:
    """Table 1's fit to a chosen pair whose stocks are made unrelated, and to each period."""
    input:
        bars=pair_bars,
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/placebo/{pair}.pickle",
    log:
        "logs/placebo/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(2),
    params:
        pair=pair_symbols,
        minutes=MINUTES,
        families=settings("copula", "jumps"),
        period_days=SETTINGS["period_days"],
        seed=SETTINGS["seed"],
        levycore_code=code("placebo"),
    script:
        script_file("placebo")


rule placebo_figures:
    """The chosen pairs' coefficients against their placebos, and through time."""
    input:
        cases=results_of(rules.placebo),
    output:
        pdf=expand("results/figures/{name}.pdf", name=PLACEBO_FIGURES),
        png=[
            captioned(f"results/figures/{name}.png", name, "Figures", figure=name)
            for name in PLACEBO_FIGURES
        ],
    log:
        "logs/placebo_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        levycore_code=code("placebo_figures"),
    script:
        script_file("placebo_figures")


rule rank_candidates:
    """Other copulas and jump laws, for a chosen pair."""
    input:
        bars=pair_bars,
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/candidates/{pair}.pickle",
    log:
        "logs/rank_candidates/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(3),
    params:
        pair=pair_symbols,
        minutes=MINUTES,
        copulas=SETTINGS["candidate_copulas"],
        laws=SETTINGS["candidate_jumps"],
        levycore_code=code("rank_candidates"),
    script:
        script_file("rank_candidates")


rule fit_increments:
    """The fit that treats bars as increments, for a chosen pair."""
    input:
        bars=pair_bars,
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/increments/{pair}.pickle",
    log:
        "logs/fit_increments/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pair=pair_symbols,
        minutes=MINUTES,
        margin=SETTINGS["increments_margin"],
        families=settings("copula", "jumps"),
        levycore_code=code("fit_increments"),
    script:
        script_file("fit_increments")


rule fit_joint:
    """The increments of all the symbols as one model, and its checks, for three or more."""
    input:
        bars=bars_of([SETTINGS["symbols"]]),
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/joint.pickle",
    log:
        "logs/fit_joint.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500 + 3 * len(PLAN.symbols)),
        runtime=minutes(GATHERING_MINUTES),
    params:
        symbols=SETTINGS["symbols"],
        minutes=PLAN.joint_minutes,
        margin=SETTINGS["increments_margin"],
        jumps=SETTINGS["jumps"],
        seed=SETTINGS["seed"],
        levycore_code=code("fit_joint"),
    script:
        script_file("fit_joint")


rule check_models:
    """Both fitted models against the data."""
    input:
        bars=pair_bars,
        accepted=rules.accept.output.accepted,
        paper=pair_fits,
        increments=rules.fit_increments.output.results,
    output:
        results="results/work/checks/{pair}.pickle",
    log:
        "logs/check_models/{pair}.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pair=pair_symbols,
        seed=SETTINGS["seed"],
        levycore_code=code("check_models"),
    script:
        script_file("check_models")


rule check_figures:
    """The checks of a chosen pair."""
    input:
        cases=rules.check_models.output.results,
    output:
        pdf=expand(
            "results/figures/pairs/{pair}/{minutes}min_check.pdf",
            minutes=MINUTES,
            allow_missing=True,
        ),
        png=[
            captioned(
                f"results/figures/pairs/{{pair}}/{m}min_check.png",
                "check",
                "Checks",
                pair="{pair}",
                minutes=str(m),
            )
            for m in MINUTES
        ],
    log:
        "logs/check_figures/{pair}.log",
    wildcard_constraints:
        pair=CHOSEN_PAIR,
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        levycore_code=code("check_figures"),
    script:
        script_file("check_figures")


rule dependence_maps:
    """All pairs' tail-dependence coefficients, in one clustered heat map and as a tree."""
    input:
        pairs=results_of(rules.share_busiest),
        joint=rules.fit_joint.output,
    output:
        pdf=expand("results/figures/dependence_{minutes}min.pdf", minutes=MINUTES),
        png=[
            captioned(
                f"results/figures/dependence_{m}min.png",
                "dependence",
                "Figures",
                figure=f"dependence_{m}min",
            )
            for m in MINUTES
        ],
        tree_pdf=expand("results/figures/tree_{minutes}min.pdf", minutes=PLAN.joint_minutes),
        tree_png=[
            captioned(f"results/figures/tree_{m}min.png", "tree", "Figures", figure=f"tree_{m}min")
            for m in PLAN.joint_minutes
        ],
    log:
        "logs/dependence_maps.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500 + 3 * len(PLAN.symbols)),
        runtime=minutes(GATHERING_MINUTES),
    params:
        symbols=SETTINGS["symbols"],
        minutes=MINUTES,
        levycore_code=code("dependence_maps"),
    script:
        script_file("dependence_maps")


rule backtest:
    """Forecasts of each next bar, and their backtest, for the portfolio or a chosen pair."""
    input:
        bars=held_bars,
        accepted=rules.accept.output.accepted,
    output:
        results="results/work/backtest/{held}.pickle",
        forecasts=expand(
            "results/forecasts/{held}_{minutes}min.csv", minutes=MINUTES, allow_missing=True
        ),
    log:
        "logs/backtest/{held}.log",
    wildcard_constraints:
        held=f"{CHOSEN_PAIR}|portfolio",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500 + 5 * len(PLAN.symbols)),
        runtime=minutes(3 + len(PLAN.symbols) // 50),
    params:
        weights=held_weights,
        minutes=MINUTES,
        options=options(ForecastOptions),
        levycore_code=code("backtest"),
    script:
        script_file("backtest")


rule forecast_figures:
    """Returns inside their band, the loss against each rival, and each holding's risk."""
    input:
        cases=results_of(rules.backtest),
    output:
        pdf=expand(
            "results/figures/{p}/{m}min_{kind}.pdf",
            p=list(map(figure_folder, PLAN.held)),
            m=MINUTES,
            kind=FORECAST_KINDS,
        ),
        png=[
            captioned(
                f"results/figures/{figure_folder(p)}/{m}min_{kind}.png",
                kind,
                "Forecasts",
                pair=p,
                minutes=str(m),
                kind=kind,
            )
            for p, m, kind in product(PLAN.held, MINUTES, FORECAST_KINDS)
        ],
    log:
        "logs/forecast_figures.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1 + len(PLAN.chosen) // 10),
    params:
        levycore_code=code("forecast_figures"),
    script:
        script_file("forecast_figures")


rule save_fits:
    """The chosen pairs' fits and the joint one, for levycore.load_fit."""
    input:
        paper=expand(
            rules.fit_copula.output.results, batch=sorted(set(map(PLAN.batch_of, PLAN.chosen)))
        ),
        increments=results_of(rules.fit_increments),
        joint=rules.fit_joint.output,
    output:
        # A fit that fails has no file, so the output is the folder.
        # The user may keep files there too.
        folder=flag(update(directory("results/fits")), OWN_FILES, PLAN.fit_files()),
        # The user's files can keep the folder in being, so this shows whether the fits are in it.
        done="results/work/saved",
    log:
        "logs/save_fits.log",
    conda:
        CONDA
    resources:
        mem_mb=memory(1500),
        runtime=minutes(1),
    params:
        pairs=list(PLAN.chosen),
        levycore_code=code("save_fits"),
    script:
        script_file("save_fits")
