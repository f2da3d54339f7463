# The study on Slurm. docs/cluster.md goes from login node to results.
executor: slurm
# Jobs in the queue at once, and cores for each.
jobs: 50
cores: 2
# A job that fails or is cancelled runs again, with more memory and time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# Each rule states its own memory and time. Name an account or a partition here if your site wants one.
# default-resources:
#   slurm_account: my-project
#   slurm_partition: short

# Most rules take seconds, so they are submitted together.
groups:
  ingest: symbols
  clean: symbols
  fit_copula: batches
  fit_brownian: batches
  rank_candidates: pairs
  fit_increments: pairs
  simulate: pairs
  nonparametric: pairs
  check_models: pairs
  pair_figures: pairs
  check_figures: pairs
  describe: summary
  audit: summary
  published_figures: summary
  table: summary
  compare: summary
  save_fits: summary
  numbered_figures: summary
  dependence_maps: summary
  manifest: summary
  report: summary
group-components:
  symbols: 10
  batches: 2
  pairs: 9
  summary: 20
