"""mas_gp/TimeoutController on the real ros2_control and in Gazebo, when an arm's nodes are gone.

The arms have no brakes, and a payload that nothing is told of. Each arm's `up` has its own host,
and ends while the arm is moving. The manual's figures are from

    MAS_GP_TEST_MOMENTS=20 MAS_GP_TEST_SECONDS=60 scripts/test -rP test/ros/stack/test_left_alone.py
"""

import itertools
import os
import random
import signal
import subprocess
import time

import mujoco
import numpy as np
import pytest
from ament_index_python import get_package_prefix
from bench import apart
from harness import LATCHED, overrides, wait_until
from hosts import make_hosts, on, shell
from lab import driver_urdf
from mas_gp.msg import AgentState
from mujoco_plant import SEVEN_JOINT, TWO_LINK
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from std_srvs.srv import SetBool, Trigger

MOMENTS = int(os.environ.get("MAS_GP_TEST_MOMENTS", 1))
SECONDS = float(os.environ.get("MAS_GP_TEST_SECONDS", 3))
LONGEST_TEST = 600 + 100 * MOMENTS
PATIENCE = 600  # s
ENDINGS = ["sigkill", "cut", "ctrl-c"]


class Inbox:
    """A subscription that is read without spinning, which would cost more than the arms do."""

    def __init__(self, node, kind, topic, depth):
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._kind, self._subscription = kind, node.create_subscription(kind, topic, print, qos)

    def take(self):
        """The messages that have come, each with the time at which it was sent, in ns."""
        taken = iter(lambda: self._subscription.handle.take_message(self._kind, False), None)
        return [(info["source_timestamp"], message) for message, info in taken]


class WatchedArm:
    def __init__(self, site, number):
        self.site, self.number, self.up, self.ended = site, number, None, None
        self.track = []  # per joint state: when it was sent, its stamp, and the tool's place
        self._model = site.design.load()
        self._data = mujoco.MjData(self._model)
        self._joints = Inbox(site.reader, JointState, f"/arm{number}/joint_states", 4000)
        self._state = Inbox(site.reader, AgentState, f"/arm{number}/state", 1)

    def read(self):
        design = self.site.design
        for sent, message in self._joints.take():
            self._data.qpos[:] = [message.position[message.name.index(j)] for j in design.joints]
            mujoco.mj_kinematics(self._model, self._data)
            stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
            self.track.append((sent, stamp, *self._data.body(design.tool).xpos))

    def since(self, moment):
        """The stamps and the tool's places, from the last joint state before this moment on."""
        rows = np.array(self.track)
        rows = rows[np.flatnonzero(rows[:, 0] <= moment)[-1] :]
        return rows[:, 1], rows[:, 2:]

    def travel(self, moment):
        _, places = self.since(moment)
        return np.linalg.norm(places - places[0], axis=1).max()

    def start(self):
        """Gives the moment of the start."""
        site, began = self.site, time.time_ns()
        own = ["--agents", self.number, "--shared", "false", "--spawn-controllers", "--no-record"]
        self.up = site.processes.start(*on(self.number), "mas_gp", "up", *site.scenario, *own)
        return began

    def is_held(self):
        assert self.up.is_running(), self.up.stderr
        return "holds the arm" in self.up.stderr

    def is_tracking(self):
        """A busy machine may have stopped the arm, so this also enables it."""
        self._state.take()
        (_, state), *_ = self.site.wait(self._state.take, "the agent's state")
        if state.mode in (AgentState.DISARMED, AgentState.STOPPED):
            self.site.call(SetBool, f"/arm{self.number}/enable", data=True)
        return state.mode == AgentState.TRACKING

    def end(self, ending):
        pids = [*self.up.children().values(), self.up.pid]
        if ending == "cut":
            # The command takes a while, so the last torque that came through gives the moment.
            topic = f"/arm{self.number}/effort_controller/commands"
            commands = Inbox(self.site.reader, Float64MultiArray, topic, 1)
            self.site.wait(commands.take, "a torque")
            shell(f"ip link set port{self.number} nomaster")
            taken = commands.take()
            self.ended = taken[-1][0] if taken else time.time_ns() - 10**7
            return
        self.ended = time.time_ns()
        if ending == "ctrl-c":
            self.up.ctrl_c()
        for pid in pids if ending == "sigkill" else []:
            os.kill(pid, signal.SIGKILL)

    def has_waited(self):
        stamps = [stamp for sent, stamp, *_ in self.track[::100] if sent > self.ended]
        return stamps and stamps[-1] - stamps[0] >= SECONDS

    def finish(self, ending):
        """Gives the tool's speed at the ending, and its largest distance from there since."""
        self.site.wait(self.has_waited, f"{SECONDS} s to pass")
        stamps, places = self.since(self.ended - self.site.stride)
        last = len(stamps) - len(self.since(self.ended)[0])
        speed = np.linalg.norm(places[last] - places[0]) / (stamps[last] - stamps[0])
        travel = self.travel(self.ended)
        if ending == "cut":
            self.site.pace(is_free=False)
            back = time.time_ns()
            shell(f"ip link set port{self.number} master lab")
            self._state.take()
            self.site.wait(self._state.take, "the link")
            self.site.sleep(1)
            self.up.ctrl_c()
            self.site.wait(lambda: not self.up.is_running(), "the run to end")
            assert self.travel(back) < 0.01, self.up.stderr
        if ending == "ctrl-c":
            self.up.wait().assert_says(0, "the arm is secured: its controller holds it")
        self.ended, self.track = None, self.track[-100:]
        return speed, travel


class Site:
    """The arms of one group move at the same time, while the others wait out their minute."""

    stride = 5 * 10**7  # ns, over which a speed is taken

    def __init__(self, processes, observer, design, scenario, count):
        self.processes, self.observer, self.design = processes, observer, design
        self.scenario = [*scenario, *overrides(*apart(count))]
        self.reader = type(observer)("reader", observer.node.context).node
        self.arms = [WatchedArm(self, number) for number in range(1, count + 1)]

    def wait(self, condition, what):
        def read():
            self.observer.spin_once(0.02)
            for arm in self.arms:
                arm.read()

        return wait_until(condition, what, read, PATIENCE)

    def sleep(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, "a while")

    def call(self, kind, name, **request):
        client = self.observer.node.create_client(kind, name)
        self.wait(client.service_is_ready, name)
        response, end = client.call_async(kind.Request(**request)), time.monotonic() + 5
        self.wait(lambda: response.done() or time.monotonic() > end, name)
        self.observer.node.destroy_client(client)
        return response.done()

    def pace(self, is_free):
        """Lets a simulator run as fast as it can, or slowly enough for agents."""

    def take_over(self, group):
        for arm in group:
            self.wait(arm.is_held, "the guard")

    def measure(self, ending, groups):
        results, chance, left = [], random.Random(0), MOMENTS
        for group in itertools.cycle(groups):
            results += [arm.finish(ending) for arm in group if arm.ended]
            if len(results) == MOMENTS:
                break
            group = group[:left]
            left -= len(group)
            if group:
                self.pace(is_free=False)
                self.take_over(group)
            for arm in group:
                self.wait(arm.is_tracking, "the formation")
                self.sleep(chance.uniform(0.5, 2))
                self.wait(arm.is_tracking, "the formation")
                arm.end(ending)
            for arm in group if ending == "ctrl-c" else []:
                self.wait(lambda arm=arm: not arm.up.is_running(), "the guard to end")
            if group:
                self.pace(is_free=True)

        print("m/s and m:", np.round(results, 4).tolist())
        speeds, travels = np.transpose(results)
        print(f"{ending}, {len(results)} moments at {speeds.min():.2f} to {speeds.max():.2f} m/s:")
        print(f"the tool stayed within {100 * travels.max():.1f} cm for {SECONDS:.0f} s")
        assert travels.max() < 0.05


class Drivers(Site):
    def __init__(self, processes, observer):
        scenario = ["seven_joints", "--backend", "hardware", *overrides("rate=200")]
        super().__init__(processes, observer, SEVEN_JOINT, scenario, min(MOMENTS, 7))
        program = f"{get_package_prefix('controller_manager')}/lib/controller_manager"
        urdf = String(data=driver_urdf(SEVEN_JOINT, has_payload=True))
        for arm in self.arms:
            topic = f"/arm{arm.number}/robot_description"
            observer.node.create_publisher(String, topic, LATCHED).publish(urdf)
            options = ["--ros-args", "-r", f"__ns:=/arm{arm.number}", "-p", "update_rate:=200"]
            processes.start(f"{program}/ros2_control_node", *options)
        processes.mas_gp("leader", *self.scenario)

    def take_over(self, group):
        for arm in group:
            is_first, began = arm.up is None, arm.start()
            self.wait(arm.is_held, "the guard")
            if is_first:
                release = f"/arm{arm.number}/brakes/release"
                self.wait(lambda release=release: self.call(Trigger, release), "the brakes")
            else:
                self.sleep(0.5)
                print(f"the takeover moved the tool by {1e3 * arm.travel(began):.1f} mm")
                assert arm.travel(began) < 0.005


class Gazebo(Site):
    stride = 2 * 10**8

    def __init__(self, processes, observer):
        scenario = ["manipulators_gazebo", "--backend", "gazebo"]
        super().__init__(processes, observer, TWO_LINK, scenario, min(MOMENTS, 5))
        # Packets that wait for a cut host's address fill their sender's socket. That would block
        # /clock and the leader, and so spoil the other arms' trials.
        short_queue = "ntable change name arp_cache queue 1 dev"
        shell(f"ip {short_queue} lab")
        for arm in self.arms:
            shell(f"ip -n host{arm.number} {short_queue} eth")
        plan = processes.mas_gp("plan", *self.scenario, "--prepare", "--json").wait().json()
        for each in plan["processes"]:
            if each["role"] not in ("agent", "guard", "recorder"):
                processes.start(each["program"], *each["arguments"])
        self._is_free = False

    def pace(self, is_free):
        if is_free != self._is_free:
            self._is_free = is_free
            # Our own node may still change the pace.
            self.sleep(3 if is_free else 0)
            service = ["gz", "service", "-s", "/world/mas_gp/set_physics", "--timeout", "20000"]
            types = ["--reqtype", "gz.msgs.Physics", "--reptype", "gz.msgs.Boolean"]
            request = ["--req", f"real_time_factor: {10 if is_free else 0.25}"]
            call = subprocess.Popen([*service, *types, *request], stdout=subprocess.DEVNULL)
            self.wait(lambda: call.poll() is not None, "Gazebo's pace")

    def take_over(self, group):
        for arm in group:
            arm.start()
        super().take_over(group)


@pytest.fixture
def network(monkeypatch):
    """It must come before the observer."""
    monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    make_hosts(range(1, 8))


@pytest.mark.usefixtures("network")
@pytest.mark.parametrize("ending", ENDINGS)
def test_on_ros2_control_the_tool_stays_within_5_cm(processes, observer, ending):
    site = Drivers(processes, observer)
    site.measure(ending, [[arm] for arm in site.arms])


@pytest.mark.usefixtures("network", "headless")
@pytest.mark.parametrize("ending", ENDINGS)
def test_in_gazebo_the_tool_stays_within_5_cm(processes, observer, ending):
    site = Gazebo(processes, observer)
    site.measure(ending, [site.arms])
