"""Runs each test of this folder in namespaces of its own.

There DDS sees only loopback and its own shared memory, and no process outlives the test. The test
is run by a second pytest inside them, so that it may use rclpy and start processes as it likes.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from harness import Processes, observers

INSIDE = "MAS_GP_TEST_IS_ISOLATED"
LONGEST_TEST = 600  # s, unless its module has a LONGEST_TEST of its own

# The shell stays, as the first process, to collect orphans. /run is where `ip netns` keeps hosts.
SET_UP = """
ip link set lo up
mount -t tmpfs tmpfs /dev/shm
mount -t tmpfs tmpfs /run
"$@"
exit
"""

NO_NAMESPACES = """
These tests need root, or unprivileged user namespaces. On Ubuntu 24.04, allow those with
sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0"""


def isolated(command):
    user = [] if os.geteuid() == 0 else ["--user", "--map-root-user"]
    namespaces = [*user, "--net", "--mount", "--pid", "--mount-proc", "--kill-child"]
    return ["unshare", *namespaces, "bash", "-ec", SET_UP, "isolated", *command]


def run_isolated(item):
    """The test's failure as text, or None; and what it printed."""
    unwanted = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_DOMAIN_ID", "PYTEST_ADDOPTS")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    environment |= {INSIDE: "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    environment["PATH"] += ":/usr/sbin:/sbin"
    # Inside, every user is root, and pytest would take root's scratch folder. A failure's stays.
    scratch = tempfile.mkdtemp(prefix="mas_gp-test-")
    options = ["-qs", "-p", "no:cacheprovider", "--basetemp", scratch]
    command = [sys.executable, "-m", "pytest", *options, item.nodeid]
    longest = getattr(item.module, "LONGEST_TEST", LONGEST_TEST)
    try:
        inner = subprocess.run(
            isolated(command),
            cwd=item.config.rootpath,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=longest,
        )
    except subprocess.TimeoutExpired as expiry:
        return f"still running after {longest} s", (expiry.stdout or b"").decode()
    printed = inner.stdout.decode(errors="replace")
    if inner.returncode == 0:
        shutil.rmtree(scratch)
        return None, printed
    return printed + (NO_NAMESPACES if printed.startswith("unshare:") else ""), ""


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_protocol(item, nextitem):
    if INSIDE in os.environ or not item.path.is_relative_to(Path(__file__).parent):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    began = time.monotonic()
    failure, printed = run_isolated(item)
    report = pytest.TestReport(
        item.nodeid,
        item.location,
        keywords={},
        outcome="passed" if failure is None else "failed",
        longrepr=failure,
        when="call",
        sections=[("Captured stdout call", printed)] if printed else [],
        duration=time.monotonic() - began,
    )
    item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    # The fixtures of an earlier test, from another folder, are torn down as far as the next needs.
    item.session._setupstate.teardown_exact(nextitem)
    return True


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_sessionfinish(session):
    """The second pytest leaves with its verdict, before Python shuts down: with rclpy loaded that
    can crash, which says nothing of the test."""
    yield
    if INSIDE in os.environ:
        sys.stdout.flush()
        os._exit(session.exitstatus)


@pytest.fixture
def processes(tmp_path):
    """Starts programs in a scratch folder, and ends those that are left."""
    started = Processes(tmp_path)
    yield started
    started.end()


@pytest.fixture
def observer():
    """An rclpy node."""
    with observers("observer") as (node,):
        yield node
