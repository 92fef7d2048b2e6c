#!/usr/bin/python3
"""Checks record.pml exhaustively with Spin: the protocol must pass, and each shortcut must fail.

Larger sizes take minutes, and can be given by hand: check.py "N=4" "N=3 WRITERS=3 READER=0"
"""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

MODEL = Path(__file__).with_name("record.pml").resolve()
MEMORY_MIB = 3000

SOUND = [
    "N=4 READER=0",
    "N=4 WRITERS=1",
    "N=3 GENERATIONS=2 READER=0",
]
SHORTCUTS = [
    "NO_FENCE READER=0",
    "SMALL_QUORUM N=4 READER=0",
    "IGNORE_FLOORS N=4 WRITERS=1",
    "OVERWRITE N=4 READER=0",
    "READ_UNCOMMITTED",
    "SERVE_WITHOUT_COMMIT WRITERS=3 READER=0",
    "WIPED_KEEPS_VOTE READER=0",
    "DAMAGED_IS_NOT_HELD READER=0",
    "FALL_BACK READER=0",
    "MOVE_WITHOUT_LAST_REVISION GENERATIONS=2 READER=0",
    "RELEASE_EARLY GENERATIONS=2 READER=0",
]


def search(settings, optimise):
    """Returns the assertion that was broken, or None, and the number of states."""
    with tempfile.TemporaryDirectory() as folder:
        def run(*command):
            return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

        run("spin", *(f"-D{setting}" for setting in settings.split()), "-a", str(MODEL))
        run("cc", optimise, "-w", "-DSAFETY", "-DNOREDUCE", f"-DMEMLIM={MEMORY_MIB}", "-o", "pan", "pan.c")
        report = run("./pan", "-n", "-m100000", "-w22")
    broken = re.search(r"assertion violated (.*) \(at depth", report)
    if not broken and ("errors: 0" not in report or re.search("not completed|depth too small", report)):
        sys.exit(f"{settings}: the search did not finish\n{report}")
    return broken and broken[1], int(float(re.search(r"(\S+) states, stored", report)[1]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*")
    sizes = parser.parse_args().sizes
    wrong = 0
    for settings in sizes or SOUND:
        broken, states = search(settings, "-O1")
        print(f"{settings}: {f'BROKEN: {broken}' if broken else 'holds'} ({states:,} states)", flush=True)
        wrong += bool(broken)
    for settings in [] if sizes else SHORTCUTS:
        broken, states = search(settings, "-O0")
        print(f"{settings}: {'fails, as it must' if broken else 'WAS NOT CAUGHT'} ({states:,} states)", flush=True)
        wrong += not broken
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
