"""Measure speed and memory, as ratios within this one run: python benchmarks/run.py [PART ...]"""

import importlib
import os
import sys

PARTS = (
    "engine",
    "ordinary",
    "scaling",
    "learning",
    "reading",
    "studies",
    "everyday",
    "search",
    "panels",
    "commands",
)


def main() -> int:
    os.environ["MGKIT_PROGRESS"] = "0"
    missed = 0
    print("| measure | found | target |\n|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for what, value, at_least, at_most in importlib.import_module(part).measure():
            target = f"≥ {at_least:.3g}" if at_least else f"≤ {at_most:.3g}" if at_most else ""
            is_met = (at_least or 0) <= value <= (at_most or value)
            missed += not is_met
            found = f"{value:.3g}" if value < 1000 else f"{value:,.0f}"
            print(f"| {what} | {found} | {target}{'' if is_met else ', missed'} |", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
