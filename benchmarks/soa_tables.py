"""Reads every table that pymort ships, checks those that are read against pymort's cells, and counts the refusals.

python benchmarks/soa_tables.py
"""

import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.soa import NUMBERS, verdicts


def main() -> None:
    outcomes = defaultdict(list)
    for number in NUMBERS:
        for sheet, verdict, warnings in verdicts(number):
            alarmed = any(warning.startswith("Alarm") for warning in warnings)
            outcomes["with sheet" if sheet else "as it is", verdict + ", with an alarm" * alarmed].append(number)
    print(f"{len(NUMBERS):,} files")
    for (how, verdict), numbers in sorted(outcomes.items()):
        print(f"{len(numbers):5,} {how}: {verdict} ({', '.join(map(str, numbers[:12]))})")


if __name__ == "__main__":
    main()
