"""Run a file of tests in a network namespace of its own."""

import subprocess
import sys


def run_in_namespace(tests):
    inner = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", tests]
    return subprocess.run(["unshare", "--map-root-user", "--net", *inner], capture_output=True, text=True)
