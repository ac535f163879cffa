"""Times reruns of the demo at 100,000 policies, as shares of its cold run. An argument gives another size.

The demo's own `[alm]` settings are taken out, so that it has the default paths and key rates.
"""

import sys
import tempfile
import tomllib
from collections import Counter
from pathlib import Path

from large_book import without_alm_settings
from measure import Measured, close_in_a_new_process, seconds_to_import
from surplusbridge import query, write_demo
from surplusbridge.warehouse.book import Book
from surplusbridge.warehouse.runs import stored_runs

STEPS_SHOWN = 6


def projected_again(root: Path) -> list[str]:
    """The blocks whose policies the latest run projected."""
    book = Book.open(root)
    blocks = query(root, "SELECT DISTINCT block FROM policy_values ORDER BY 1").block
    ran = {
        step["step"].removeprefix("opening: ") for step in stored_runs(book)[-1].manifest.steps if not step["cached"]
    }
    return [block for block in blocks if f"project {block}" in ran]


def a_plan_in_one_block(root: Path) -> tuple[str, str]:
    """The largest that can lapse."""
    plans = query(
        root,
        """SELECT plan, min(block) AS block FROM policy_values GROUP BY plan
        HAVING count(DISTINCT block) = 1 ORDER BY count(*) DESC, plan""",
    )
    products = tomllib.loads((root / "plans.toml").read_text(encoding="utf-8"))
    return next((p, b) for p, b in plans.itertuples(index=False) if products[p]["product"] != "immediate_annuity")


def show(name: str, rerun: Measured, cold: Measured, note: str) -> None:
    print(f"  {name:<24}{rerun.seconds / cold.seconds:7.1%}  {note}")


def main(policies: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        close_in_a_new_process(write_demo(Path(scratch, "small"), policies=200))  # so that no timing compiles kernels
        root = write_demo(Path(scratch, "demo"), policies=policies)
        for file in root.glob("periods/*/assumptions.toml"):
            without_alm_settings(file)
        cold = close_in_a_new_process(root)
        print(f"At {policies:,} policies, as a share of the cold run's {cold.seconds:.1f} s:")
        same = close_in_a_new_process(root)
        show("nothing changed", same, cold, "target under 10%")
        dearer = close_in_a_new_process(root, "--set", "appraisal.cost_of_capital=0.1234")
        for_capital = projected_again(root)
        show("cost of capital", dearer, cold, f"target under 25%; projected again: {', '.join(for_capital) or 'none'}")
        for step, seconds in Counter(dearer.steps).most_common(STEPS_SHOWN):
            print(f"    {step:<28}{seconds:5.1f} s of {dearer.seconds:.1f}")
        plan, block = a_plan_in_one_block(root)
        lapsing = close_in_a_new_process(root, "--set", f'plans."{plan}".lapse.rates=[0.11, 0.07, 0.055]')
        for_lapses = projected_again(root)
        show(f"lapses of {plan}", lapsing, cold, f"projected again: {', '.join(for_lapses) or 'none'}")
    print(f"cost_of_capital_to_imports={dearer.seconds / seconds_to_import():.2f}")
    print(f"unchanged_share={same.seconds / cold.seconds:.3f}")
    print(f"cost_of_capital_share={dearer.seconds / cold.seconds:.3f}")
    print(f"lapse_share={lapsing.seconds / cold.seconds:.3f}")
    if for_capital or for_lapses != [block]:
        raise SystemExit(f"Only the change to lapses should project policies, and only those of {block}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
