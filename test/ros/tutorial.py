"""Types the commands of docs/tutorial.md, and compares what they print with the page."""

import re
from dataclasses import dataclass
from pathlib import Path

import pytest
from harness import wait_until

ROOT = Path(__file__).parents[2]
NUMBER = r"\d+(?:\.\d+)?"
# A demo in a busy machine, or a start of Gazebo.
LONGEST = 400


def blocks(page, step, language="sh"):
    """The code of one numbered step of a page in docs/."""
    text = (ROOT / "docs" / page).read_text()
    (section,) = re.findall(rf"^## {step}\. .*?(?=^## )", text, re.S | re.M)
    return re.findall(rf"```{language}\n(.*?)```", section, re.S)


def pattern(line):
    """Any number stands for a number of the line, and any text for its `...`."""
    stand_ins = {r"\.\.\.": ".*", r"\s+": r"\s+", NUMBER: f"({NUMBER})"}
    parts = re.split(f"({'|'.join(stand_ins)})", line.strip())
    return "".join(
        next((new for old, new in stand_ins.items() if re.fullmatch(old, part)), re.escape(part))
        for part in parts
    )


def shows(printed, line, tolerance=None):
    """With a relative `tolerance`, the numbers must agree too."""
    shown = pytest.approx([float(it) for it in re.findall(NUMBER, line)], rel=tolerance)
    found = [[float(it) for it in match.groups()] for match in re.finditer(pattern(line), printed)]
    return bool(found) if tolerance is None else shown in found


@dataclass
class Command:
    text: str  # empty where the page goes on with an earlier command's output
    before: list  # the lines that it prints before Ctrl-C, if it needs one
    after: list

    def start(self, processes):
        process = processes.start("bash", "-c", f"exec {self.text}")
        self.await_cue(process)
        return process

    def await_cue(self, process):
        def is_given():
            printed = process.stderr + process.stdout
            assert process.is_running(), printed
            return all(shows(printed, line) for line in self.before)

        wait_until(lambda: not self.before or is_given(), self.before, timeout=LONGEST)

    def finish(self, process, tolerance=None):
        if self.before:
            process.ctrl_c()
        outcome = process.wait(LONGEST)
        printed = outcome.stderr + outcome.stdout
        assert outcome.status == 0, printed
        assert [line for line in self.after if not shows(printed, line, tolerance)] == [], printed
        return printed

    def run(self, processes, tolerance=None):
        return self.finish(self.start(processes), tolerance)


def commands(step):
    found = []
    for block in blocks("tutorial.md", step, "console"):
        for text, shown in re.findall(r"(?:^\$ (.*)\n)?((?:^(?!\$ ).*\n)+)", block, re.M):
            before, _, after = shown.rpartition("^C\n")
            found.append(Command(text, before.splitlines(), after.splitlines()))
    return found


def imitate_checkout(folder):
    for name in ("scripts", "examples"):
        (folder / name).symlink_to(ROOT / name)
