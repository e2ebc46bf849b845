"""Run the studies and benchmarks, and rewrite the measured figures of the README and the manual.

Usage: python -m tests.reproduce [PART ...] [--workers N] [--trial]
"""

import argparse
import sys
import time

from tests.reproduce import blocks
from tests.reproduce.bench import ROOT, Bench, UnavailableError
from tests.reproduce.parts import PARTS


def reproduce(name, part, bench, pages):
    """Rewrite the part's blocks, and return the claims of its pages that no longer hold."""
    started = time.perf_counter()
    try:
        measured = part.measure(bench)
    except UnavailableError as error:
        print(f"{name}: left as it was, because {error}.")
        return []
    assert set(measured.blocks) == set(part.BLOCKS), f"{name} must give each of its BLOCKS"
    texts = {f"{name}.{block}": text for block, text in measured.blocks.items()}
    if bench.is_trial:
        print(*texts.values(), sep="\n\n")
    else:
        blocks.rewrite(pages, texts)
    print(f"{name}: done in {time.perf_counter() - started:.0f} s.", flush=True)
    return [f"{name}: {claim}" for claim, holds in measured.claims.items() if not holds]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--workers", type=int, help="for the studies; by default one for each core")
    parser.add_argument("--trial", action="store_true", help="run small, print, and write no page")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    bench = Bench(workers=arguments.workers, is_trial=arguments.trial)
    broken = []
    for name in arguments.parts or PARTS:
        broken += reproduce(name, PARTS[name], bench, blocks.pages_of(ROOT))
    # A trial is too small to judge a claim.
    if broken and not bench.is_trial:
        sys.exit("\n  ".join(["The new figures contradict these claims; rewrite them:", *broken]))


if __name__ == "__main__":
    main()
