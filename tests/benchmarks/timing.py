"""Running whole processes side by side, on a machine that may be noisy."""

import shlex
import shutil
import statistics
import subprocess
import sys
from typing import NamedTuple

SHEPGRID = f"{shlex.quote(sys.executable)} -m shepgrid"
# A child's peak memory starts from its parent's, so the parent must be small.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1], shell=True, check=True, stdout=sys.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Result(NamedTuple):
    seconds: list[float]
    megabytes: float

    @property
    def median(self):
        return statistics.median(self.seconds)

    def ratio_to(self, other):
        """The median over the rounds, so that a slow spell of the machine counts against both."""
        return statistics.median(own / others for own, others in zip(self.seconds, other.seconds, strict=True))


def measure(command, folder):
    """Seconds and peak megabytes of a shell command."""
    result = subprocess.run([sys.executable, "-Sc", _LAUNCHER, command], cwd=folder, capture_output=True, text=True)
    if result.returncode:
        sys.exit(f"{command} failed:\n{result.stderr}")
    seconds, peak = map(float, result.stdout.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def side_by_side(commands, folder, rounds):
    """Run each command in turn, `rounds` times over."""
    runs = [{name: measure(command, folder) for name, command in commands.items()} for _ in range(rounds)]
    return {name: Result([run[name][0] for run in runs], max(run[name][1] for run in runs)) for name in commands}


def installed(*programs):
    for program in programs:
        if not shutil.which(program):
            print(f"Skipping what needs {program}, which is not installed.", file=sys.stderr)
            return False
    return True
