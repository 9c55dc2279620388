"""`backend:=gazebo`, on the real Gazebo and gz_ros2_control."""

import contextlib
import math
import re
import subprocess
import time
from pathlib import Path
from signal import SIGKILL, SIGTERM

import pytest
from ament_index_python import get_package_prefix
from arms import IN_A_PLANE, TWO_ARMS, gantry, unlike_arms
from harness import overrides, wait_until
from mas_gp.msg import AgentState
from runs import AGENTS, read_bag
from sensor_msgs.msg import JointState

LAUNCH = ["ros2", "launch", "mas_gp", "manipulators.launch.py", "backend:=gazebo", "out:=run"]
ONE_ARM = "graph={agents: 1, edges: [], pinned: [1]}"
# A start takes a minute on two cores.
START = 400
# These programs of other packages can hang on Ctrl-C, and are then killed. Our nodes must not.
MAY_HANG = "state_publisher|clock_bridge"

pytestmark = pytest.mark.usefixtures("headless")


def await_formation(run, arms):
    def has_formed():
        said = run.stdout + run.stderr
        assert run.is_running(), said
        assert "stopped" not in said, said
        return said.count(": in formation") == arms

    wait_until(has_formed, "the formation", timeout=START)


def command_lines():
    """Of all processes in this test's namespace."""
    lines = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            lines.append(file.read_text().replace("\0", " "))
    return lines


def assert_gazebo_is_gone():
    assert not [line for line in command_lines() if "gz sim" in line or "world.sdf" in line]


def faults_in(log):
    """The lines that tell of a fault, except where launch ends a program that may hang."""
    hung = re.findall(rf"process\[((?:{MAY_HANG})[^]]*)\] failed to terminate", log)
    killed = rf"process has died \[pid \d+, exit code -(?:{SIGTERM:d}|{SIGKILL:d}),"

    def is_excused(line):
        ending = re.match(rf"\[ERROR\] \[(\S+)\]: (process\S+ failed to terminate|{killed})", line)
        return ending and ending[1] in hung

    faults = re.findall(".*(?:ERROR|stopped|took the arm over).*", log)
    return [line for line in faults if not is_excused(line)]


def test_only_a_hang_and_its_kill_are_excused():
    hang = "[ERROR] [{0}]: process[{0}] failed to terminate '2' seconds after receiving 'SIGINT'"
    death = "[ERROR] [{0}]: process has died [pid 7, exit code {1}, cmd 'x']."
    excused = [hang.format("state_publisher1-3"), death.format("state_publisher1-3", -9)]
    faults = [
        death.format("state_publisher1-3", -11),
        death.format("clock_bridge-2", -9),
        hang.format("guard1-9"),
    ]
    assert faults_in("\n".join(excused + faults)) == faults


@pytest.mark.parametrize("start", range(1, 11))
def test_a_start_brings_six_arms_into_formation(processes, start):
    run = processes.start(*LAUNCH)
    await_formation(run, 6)
    time.sleep(15)
    assert not list(Path("/dev/shm").glob("fast*"))
    assert not re.findall(".*(?:WARN|ERROR).*", run.stdout + run.stderr)
    run.ctrl_c()
    outcome = run.wait()
    assert outcome.status == 0
    assert not faults_in(outcome.stdout + outcome.stderr)
    assert_gazebo_is_gone()

    summary = processes.mas_gp("report", "run", "--json").wait().json()
    print({key: summary[key] for key in ("steady_error", "position_error", "duration", "warnings")})
    assert summary["position_error"] < 0.08
    bag = read_bag(processes.folder / "run")
    for agent in AGENTS:
        states = bag[f"/arm{agent}/state"]
        phase = agent * math.pi / 3
        place = (0.2 * math.cos(phase), 1 + 0.2 * math.sin(phase))
        waiting = [state for state in states if state.mode == state.DISARMED and not state.samples]
        sag = max(math.dist(state.state[:2], place) for state in waiting)
        assert sag < 0.08, f"arm {agent} fell by {sag} m before it was held"
        print(f"arm {agent}: sag {sag:.3f} m")


def test_a_users_arm_learns_the_friction_and_payload_that_only_gazebo_has(processes):
    urdf = Path(get_package_prefix("my_arm"), "share/my_arm/urdf/my_arm.urdf")
    arm = [f"plant.urdf={urdf}", "plant.joints=[lift, bend]", "plant.tool=tcp"]
    settings = [ONE_ARM, *arm, "plant.held_joints={wrist: 0.7}"]
    unknown = {}
    for name, more in {"loaded": [], "bare": ["plant.friction=null", "plant.payload=null"]}.items():
        options = ["--backend", "gazebo", "--out", name, "--json", *overrides(*settings, *more)]
        run = processes.mas_gp("up", *options)
        await_formation(run, 1)
        time.sleep(5)
        run.ctrl_c()
        assert run.wait().json()["position_error"] < 0.05
        states = read_bag(processes.folder / name)["/arm1/state"]
        estimates = [
            math.hypot(*state.estimate) for state in states if state.mode == state.TRACKING
        ]
        unknown[name] = sum(estimates) / len(estimates)
    print(f"the mean learned acceleration, in m/s²: {unknown}")
    assert unknown["loaded"] > max(1, 5 * unknown["bare"])


def await_simulated(observer, seconds):
    """Waits until Gazebo has simulated this much more."""
    states = observer.collect(AgentState, "/arm1/state", 1)
    observer.spin_until(
        lambda: time.sleep(0.2) or (states and states[-1].time > states[0].time + seconds),
        f"{seconds} s in Gazebo",
        timeout=START,
    )


@pytest.mark.parametrize("space", ["joints", "plane", "tool"])
def test_arms_of_seven_joints_arm_and_track(processes, observer, tmp_path, space):
    settings = {
        "joints": [TWO_ARMS],
        "plane": [ONE_ARM, *IN_A_PLANE],
        "tool": unlike_arms(tmp_path),
    }
    run = processes.start(
        *LAUNCH, "scenario:=seven_joints", "overrides:=" + " ".join(settings[space])
    )
    await_formation(run, 1 if space == "plane" else 2)
    await_simulated(observer, 4)
    if space == "tool":
        heard = observer.collect(JointState, "/arm2/joint_states")
        joints = observer.spin_until(lambda: heard, "joint states")[0]
        fingers = [
            q for name, q in zip(joints.name, joints.position, strict=True) if "finger" in name
        ]
        assert fingers == pytest.approx([0.03, 0.03], abs=0.001)
    run.ctrl_c()
    outcome = run.wait()
    outcome.assert_says(0, "leaves sensor_noise out", "smoothing", "flywheel")
    assert not re.findall(".*(?:gazebo: |stopped|took the arm over).*", outcome.stdout)
    summary = processes.mas_gp("report", "run", "--json").wait().json()
    print({key: summary[key] for key in ("position_error", "joint_error", "duration")})
    assert summary["position_error"] < 0.008


def test_learning_pays_on_gazebos_friction(processes, observer):
    """`plant.friction` becomes the joints' <dynamics>, which the agent is not told."""
    errors = {}
    for strategy in ("distributed", "none"):
        settings = overrides(ONE_ARM, "plant.friction.viscous=0.1", f"learning.strategy={strategy}")
        options = ["--backend", "gazebo", "--out", strategy, "--json", *settings]
        run = processes.mas_gp("up", "seven_joints", *options)
        await_formation(run, 1)
        await_simulated(observer, 22)
        run.ctrl_c()
        errors[strategy] = 1000 * run.wait().json()["position_error"]
    learned, unlearned = errors.values()
    print(f"the tool's error: {learned:.2f} mm with learning, {unlearned:.2f} mm without")
    assert learned < unlearned / 2


def test_the_first_scenario_of_a_gantry_runs_unedited(processes, observer, tmp_path):
    processes.mas_gp("init", "--urdf", gantry(tmp_path), "--space", "tool").wait().assert_says(0)
    run = processes.mas_gp("up", "gantry.yaml", "--backend", "gazebo", "--out", "run", "--json")
    await_formation(run, 1)
    await_simulated(observer, 4)
    run.ctrl_c()
    summary = run.wait().json()
    print({key: summary[key] for key in ("position_error", "duration", "warnings")})
    assert summary["warnings"] == []
    assert summary["position_error"] < 0.004


def test_a_reset_ends_the_run_and_says_why(processes):
    run = processes.mas_gp("up", "--backend", "gazebo", "--out", "run", *overrides(ONE_ARM))
    await_formation(run, 1)
    service = ["gz", "service", "-s", "/world/mas_gp/control", "--timeout", "10000"]
    types = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
    subprocess.run([*service, *types, "--req", "reset: {all: true}"], check=True)
    run.wait().assert_says(1, "Gazebo was reset")
    assert (processes.folder / "run/report.html").exists()
    assert_gazebo_is_gone()


@pytest.mark.parametrize("cue", ["recording in", "waits for its controller", "holds the arm"])
def test_ctrl_c_ends_a_start_up(processes, cue):
    run = processes.start(*LAUNCH)
    wait_until(lambda: cue in run.stdout and "[agent6" in run.stdout, cue, timeout=START)
    run.ctrl_c()
    pressed = time.monotonic()
    outcome = run.wait()
    print(f"it ended after {time.monotonic() - pressed:.1f} s")
    assert outcome.status == 0
    assert not re.findall(rf"process\[(?!{MAY_HANG}).*failed to terminate", outcome.stdout)
    assert "took the arm over" not in outcome.stdout
    assert_gazebo_is_gone()
