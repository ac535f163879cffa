"""Times the demo's last quarter by step, at 100,000 and 1,000,000 policies, beside lifelib's projection alone.

The quarter before it is closed first and is not timed, as in real use. The timed close has reserves, 1,000 scenarios,
the bridge and the report. The demo's own `[alm]` settings are taken out, so that it has the default paths and key
rates. We use every core, and lifelib one.
"""

import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from large_book import without_alm_settings
from measure import Measured, close_in_a_new_process

SCENARIOS = 1000
STEPS_SHOWN = 16
GROUPS = ("read", "check", "project", "paths", "policies", "mortality", "portfolio", "opening:", "movement")


def close_one_quarter(root: Path, policies: int) -> Measured:
    write = (
        f"import sys, surplusbridge; surplusbridge.write_demo(sys.argv[1], policies={policies}, scenarios={SCENARIOS})"
    )
    subprocess.run([sys.executable, "-c", write, root], check=True)
    *earlier, opening, closing = sorted((root / "periods").iterdir())
    for folder in reversed(earlier):  # only their assumptions are still needed
        if (folder / "assumptions.toml").exists() and not (opening / "assumptions.toml").exists():
            shutil.copy(folder / "assumptions.toml", opening)
        shutil.rmtree(folder)
    for folder in (opening, closing):
        without_alm_settings(folder / "assumptions.toml")
    close_in_a_new_process(root, "--period", opening.name)
    return close_in_a_new_process(root, "--period", closing.name)


def by_group(measured: Measured) -> Counter[str]:
    seconds: Counter[str] = Counter()
    for name, taken in measured.steps.items():
        seconds[next((group for group in GROUPS if name.startswith(group)), name).rstrip(":")] += taken
    return seconds


def main() -> None:
    small, large = (int(size) for size in sys.argv[1:] or (100_000, 1_000_000))
    closes = {}
    for size in (small, large):
        with tempfile.TemporaryDirectory() as scratch:
            closes[size] = close_one_quarter(Path(scratch, "demo"), size)
    steps = {size: by_group(measured) for size, measured in closes.items()}
    print("Default settings. Steps run side by side, so their times add up to more than the close's.")
    print(f"{'Seconds':<28}{small:>12,}{large:>12,}")
    for name, seconds in steps[large].most_common(STEPS_SHOWN):
        print(f"  {name:<26}{steps[small][name]:12.1f}{seconds:12.1f}")
    print(f"  {'whole close':<26}{closes[small].seconds:12.1f}{closes[large].seconds:12.1f}")

    from peers import Workload, with_lifelib

    lifelib = with_lifelib(Workload.repeated_to(large))[1]
    print(f"lifelib projects {large:,} term policies in {lifelib:.1f} s.")
    print(f"bridge_share={steps[large]['movement'] / closes[large].seconds:.2f}")
    print(f"peak_memory_gb={closes[large].peak_gb:.2f}")
    print(f"ratio_to_{small}_policies={closes[large].seconds / closes[small].seconds:.1f}")
    print(f"ratio_to_lifelib={closes[large].seconds / lifelib:.2f}")


if __name__ == "__main__":
    main()
