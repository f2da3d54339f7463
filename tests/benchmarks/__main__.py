import sys
from importlib import import_module

NAMES = [
    "study",
    "market",
    "memory",
    "tests",
    "speed",
    "ingest",
    "trades",
    "splits",
    "growth",
    "laws",
    "signed",
    "returns",
    "many",
    "coverage",
    "losses",
    "goodness",
    "verdicts",
    "placebo",
    "windows",
    "sizes",
    "forecasts",
    "clocks",
    "horizons",
    "money",
]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(NAMES)}")
    print(f"\n## {name}", flush=True)
    import_module(f"benchmarks.{name}").main()
