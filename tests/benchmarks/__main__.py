import sys
from importlib import import_module

# The study comes first, since it reports the peak memory of any child process so far.
NAMES = ["study", "speed", "ingest", "growth", "coverage", "goodness", "windows"]

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"There is no benchmark {name!r}. Choose from: {', '.join(NAMES)}")
    print(f"\n## {name}", flush=True)
    import_module(f"benchmarks.{name}").main()
