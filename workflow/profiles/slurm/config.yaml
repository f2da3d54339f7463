# The study on Slurm. docs/cluster.md goes from login node to results.
executor: slurm
# Jobs in the queue at once. With one core each, a job asks for the memory of its largest rule and no more.
jobs: 50
cores: 1
# A job that fails or is cancelled runs again, with more memory and time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# Each rule states its own memory and time. Name an account or a partition here if your site wants one.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short

# Most rules take seconds, so they are submitted together, and run one after another.
groups:
  ingest: symbols
  clean: symbols
  fit_copula: batches
  fit_brownian: batches
  share_busiest: batches
  placebo: pairs
  rank_candidates: pairs
  fit_increments: pairs
  simulate: pairs
  nonparametric: pairs
  check_models: pairs
  pair_figures: pairs
  check_figures: pairs
  backtest: pairs
  summarise_bars: summary
  paper_tables_3_and_4: summary
  paper_table_1: summary
  describe: summary
  fit_joint: summary
  tables_of_fit_joint: summary
  forecast_figures: summary
  tables_of_backtest: summary
  audit: summary
  published_figures: summary
  tables_of_fit_copula: summary
  tables_of_placebo: summary
  placebo_figures: summary
  tables_of_fit_brownian: summary
  tables_of_rank_candidates: summary
  tables_of_fit_increments: summary
  tables_of_nonparametric: summary
  tables_of_check_models: summary
  recompute_print: summary
  compare: summary
  save_fits: summary
  numbered_figures: summary
  dependence_maps: summary
  manifest: summary
  overview_figures: summary
  tidy: summary
  report: summary
group-components:
  pairs: 3
  summary: 20
