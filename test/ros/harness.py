"""Starts the program's nodes, and watches them from rclpy."""

import json
import os
import signal
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

# How long anything may take, in s. It is no target: it only keeps a failure from being a hang.
TIMEOUT = 120

BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
WITH_HISTORY = QoSProfile(depth=400, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def overrides(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def wait_until(condition, what, pause=lambda: time.sleep(0.02), timeout=TIMEOUT):
    """Waits for the first true value of `condition()`, and returns it."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
        pause()
    return value


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


@dataclass
class Outcome:
    status: int
    stdout: str
    stderr: str

    def json(self):
        """The one JSON object of a run that must have succeeded."""
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)

    def assert_says(self, status, *phrases):
        assert self.status == status, self.stderr
        for phrase in phrases:
            assert phrase in self.stderr, self.stderr


class Process:
    """A program in a process group of its own, as a shell would start it."""

    def __init__(self, command, folder, log, terminal):
        self.command = [str(word) for word in command]
        self._stdout, self._stderr = log.with_suffix(".out"), log.with_suffix(".err")
        with self._stdout.open("w") as stdout, self._stderr.open("w") as stderr:
            self._popen = subprocess.Popen(
                self.command,
                cwd=folder,
                stdin=terminal,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        self.pid = self._popen.pid

    @property
    def stderr(self):
        """What it has printed so far."""
        return self._stderr.read_text(errors="replace")

    @property
    def stdout(self):
        return self._stdout.read_text(errors="replace")

    def is_running(self):
        return self._popen.poll() is None

    def signal(self, number):
        os.kill(self.pid, number)

    def ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)

    def wait(self, timeout=TIMEOUT):
        return Outcome(self._popen.wait(timeout), self.stdout, self.stderr)

    def children(self):
        """The process ids of the nodes that `up` has running, by names such as `agent 3`."""
        nodes = {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                parent = int(stat.read_text().rpartition(")")[2].split()[1])
                words = stat.with_name("cmdline").read_text().split("\0")
            except (FileNotFoundError, ProcessLookupError):
                continue
            if parent == self.pid and len(words) > 1:
                number = [words[words.index("--agent") + 1]] if "--agent" in words else []
                nodes[" ".join([words[1], *number])] = int(stat.parent.name)
        return nodes


class Processes:
    def __init__(self, folder):
        self.folder = folder
        self._started = []
        # Without a terminal, `ros2 launch` repeats a Ctrl-C, which can kill an rclcpp node.
        self._keyboard, self._terminal = os.openpty()

    def start(self, *command):
        log = self.folder / f"process{len(self._started)}"
        process = Process(command, self.folder, log, self._terminal)
        self._started.append(process)
        return process

    def mas_gp(self, *arguments):
        return self.start("mas_gp", *arguments)

    def end(self):
        """Kills what is left, and prints what each said, which pytest shows if the test failed."""
        for process in self._started:
            if process.is_running():
                os.killpg(process.pid, signal.SIGKILL)
            outcome = process.wait()
            if said := outcome.stdout[-4000:] + outcome.stderr[-4000:]:
                print(f"\n$ {' '.join(process.command)}\n{said}", end="")
        os.close(self._keyboard)
        os.close(self._terminal)


class Observer:
    """An rclpy node that spins only while the test waits."""

    def __init__(self, name, context):
        # `ros2 param list` would wait for ever on the services of a node that does not spin.
        self.node = rclpy.create_node(name, context=context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def collect(self, message_type, topic, qos=BEST_EFFORT):
        """A list that grows by the topic's messages."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def count_nodes(self):
        """Without the hidden ones, as `ros2 node list` has them."""
        return sum(not name.startswith("_") for name in self.node.get_node_names())

    def spin_once(self, timeout):
        self._executor.spin_once(timeout_sec=timeout)

    def spin_until(self, condition, what, timeout=TIMEOUT):
        return wait_until(condition, what, lambda: self.spin_once(0.02), timeout)

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        self.spin_until(lambda: time.monotonic() > end, f"{seconds} s to pass")

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()


@contextmanager
def observers(*names):
    """Nodes of one DDS participant, which are closed before it is."""
    context = rclpy.Context()
    rclpy.init(context=context, signal_handler_options=SignalHandlerOptions.NO)
    with ExitStack() as stack:
        stack.callback(context.shutdown)
        yield [stack.enter_context(closing(Observer(name, context))) for name in names]
