"""Runs the `mas_gp` that is on the PATH."""

import json
import subprocess


def mas_gp(*arguments, overrides=()):
    """The JSON object of a command that must succeed."""
    sets = [word for assignment in overrides for word in ("--set", assignment)]
    command = ["mas_gp", *map(str, arguments), *sets, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
