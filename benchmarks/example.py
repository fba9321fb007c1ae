"""The built-in example from command to report, on a temporary Prefect server: python benchmarks/example.py"""

import os
import subprocess
import sys
import tempfile
import time

from measure import row

if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
        for work in ("The example, Prefect's first start on the machine", "The example, afterwards"):
            start = time.perf_counter()
            command = [sys.executable, "-m", "orsaflow", "run"]
            subprocess.run(
                command, cwd=folder, env=environment | {"PREFECT_HOME": folder}, check=True, capture_output=True
            )
            seconds = time.perf_counter() - start
            row(work, f"{seconds:.1f} s", "30 s", seconds < 30)
