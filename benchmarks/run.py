"""Every benchmark, as the table of docs/speed.md: python benchmarks/run.py [NAME...]"""

import subprocess
import sys
from pathlib import Path

NAMES = ("study", "book", "longevity", "capital_backtest", "loans", "sweep", "nested", "experience", "models", "growth")

if __name__ == "__main__":
    print("| Work | Measured | Target | |\n|---|---|---|---|", flush=True)
    scripts = (Path(__file__).with_name(f"{name}.py") for name in sys.argv[1:] or NAMES)
    failed = [script.name for script in scripts if subprocess.run([sys.executable, script]).returncode]
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
