"""A lab in a test: MuJoCo's arms, the nodes of the hardware backend, and an operator."""

import json
import time
from contextlib import contextmanager

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from harness import TIMEOUT, observers, overrides
from mas_gp.msg import AgentState, GuardStatus, LeaderState
from mujoco_plant import STATIONARY_ARMS, TICK, TWO_LINK, Plant
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_srvs.srv import SetBool

SCENARIO = STATIONARY_ARMS
# That scenario's limits, in N m/s, rad/s and m.
MAX_TORQUE_RATE, MAX_JOINT_SPEED, MAX_TRACKING_ERROR = 2000, 4, 0.25
# The leader and the formation repeat after this many s.
LAP = 4 * np.pi
# Where in that lap a test stops an arm depends on the machine's speed, so these hold for all of it.
# The tip comes to rest within this many m and s, perhaps after swinging back.
STOPPING_DISTANCE, SETTLING_TIME = 0.15, 3
# In m/s. The turning point of that swing can pass for rest, and the tip goes back at about 0.1.
# In formation it is never slower than 0.2.
REST_SPEED = 0.15

# The senders on an arm's command topic, in the order of their first commands.
GUARD, AGENT, SUCCESSOR = 0, 1, 2

SIM_TIME = ["--ros-args", "-p", "use_sim_time:=true"]

NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def line(arms):
    """Arms in a row, of which only the first hears the leader."""
    return [f"graph={{agents: {arms}, edges: line, pinned: [1]}}"]


def apart(arms):
    """Arms that each hear the leader, and nobody else."""
    return [f"graph={{agents: {arms}, edges: [], pinned: {{every: 1}}}}"]


class Bench:
    def __init__(self, processes, plant, operator, settings, backend):
        self.processes, self.backend = processes, backend
        self.plant, self.arms = plant, plant.arms
        design = plant.arms[0].design
        self.scenario = design.scenario
        self.settings = [
            f"plant.urdf={json.dumps(str(design.urdf))}",
            f"plant.joints={json.dumps(design.joints)}",
            f"plant.tool={design.tool}",
            "plant.command_delay=0",
            "plant.friction=null",
            "plant.payload=null",
            "safety.stop_service=brakes/engage",
            *settings,
        ]
        self.nodes = {}
        self._observer, self.operator = operator, operator.node
        self._newest = {}
        self._diagnostics = None

    def start(self, kind, arm=None, on=(), own=()):
        """Starts a node. `on` is the command that runs it on another host, and `own` are settings
        that the other nodes do not get."""
        command = [kind, self.scenario, "--backend", self.backend, *overrides(*self.settings, *own)]
        command += ["--agent", arm.number, "--out", "run"] if arm else []
        command += [] if self.plant.is_on_system_clock else SIM_TIME
        self.nodes[kind, arm] = self.processes.start(*on, "mas_gp", *command)
        return self.nodes[kind, arm]

    def start_all(self):
        self.start("leader")
        for arm in self.arms:
            self.start("guard", arm)
            self.start("agent", arm)

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.plant.tick()

    def run_until(self, condition, what):
        deadline = time.monotonic() + TIMEOUT
        while not (value := condition()):
            assert time.monotonic() < deadline, f"waited {TIMEOUT} s for {what}"
            self.run(0.05)
        return value

    def up(self, *arguments):
        return self.processes.mas_gp(
            "up", self.scenario, "--backend", "hardware", *arguments, *overrides(*self.settings)
        )

    def await_exit(self, process):
        self.run_until(lambda: not process.is_running(), f"{process.command} to end")
        self.run(0.05)
        return process.wait()

    def listen(self):
        for _ in range(2 * len(self._newest) + 2):
            self._observer.spin_once(0)

    def newest(self, kind, topic):
        """The topic's newest message; None before the first."""
        if topic not in self._newest:
            self._newest[topic] = None
            self.operator.create_subscription(
                kind, topic, lambda message: self._newest.update({topic: message}), NEWEST
            )
        self.listen()
        return self._newest[topic]

    def _heard(self, kind, topic):
        return self.run_until(lambda: self.newest(kind, topic), topic)

    def state(self, arm):
        return self._heard(AgentState, f"/arm{arm.number}/state")

    def status(self, arm):
        return self._heard(GuardStatus, f"/arm{arm.number}/guard")

    def diagnosis(self, arm, is_wanted):
        """The arm's next entry on /diagnostics that is wanted, and its values."""
        # All agents share the topic, so its newest message may always be another's.
        if self._diagnostics is None:
            self._diagnostics = self._observer.collect(DiagnosticArray, "/diagnostics")
        self._diagnostics.clear()

        def look():
            self.listen()
            for status in (status for array in self._diagnostics for status in array.status):
                values = {entry.key: entry.value for entry in status.values}
                if status.hardware_id == f"/arm{arm.number}" and is_wanted(status, values):
                    return status, values
            return None

        return self.run_until(look, "a diagnosis")

    def await_mode(self, arm, *modes):
        self.run_until(lambda: self.state(arm).mode in modes, f"arm {arm.number} in {modes}")

    def await_guard(self, arm, mode):
        self.run_until(lambda: self.status(arm).mode == mode, f"guard {arm.number} in {mode}")

    def ask(self, arms, enable=True):
        """Calls the arms' enable services at once, and gives the responses."""
        clients = [self.operator.create_client(SetBool, f"/arm{a.number}/enable") for a in arms]
        calls, asked = [None] * len(arms), [0.0] * len(arms)

        def have_answered():
            for index, client in enumerate(clients):
                # A request is lost if it goes to a killed agent that is still in the graph.
                is_due = not (calls[index] and calls[index].done())
                if is_due and time.monotonic() > asked[index] + 3 and client.service_is_ready():
                    calls[index] = client.call_async(SetBool.Request(data=enable))
                    asked[index] = time.monotonic()
            self.listen()
            return all(call and call.done() for call in calls)

        self.run_until(have_answered, "the enable services")
        for client in clients:
            self.operator.destroy_client(client)
        return [call.result() for call in calls]

    def refusal(self, arm):
        """Why the arm will not be enabled."""
        (response,) = self.ask([arm])
        assert not response.success, response.message
        return response.message

    def await_ready(self, arms):
        """Waits until the arms are held, and their agents hear the leader."""
        for arm in arms:
            self.await_guard(arm, GuardStatus.HOLDING)
            self.run_until(lambda arm=arm: self.state(arm).leader_state, "the leader's state")

    def enable(self, *arms):
        """Enables the arms as soon as they let it."""
        waiting = list(arms or self.arms)
        self.await_ready(waiting)

        def are_enabled():
            responses = zip(waiting, self.ask(waiting), strict=True)
            waiting[:] = [arm for arm, response in responses if not response.success]
            return not waiting

        self.run_until(are_enabled, "the arms to be enabled")

    def form_up(self, *arms):
        self.enable(*arms)
        self.run(0.5)
        for arm in arms or self.arms:
            self.await_mode(arm, AgentState.TRACKING, AgentState.STOPPED)
            assert self.state(arm).mode == AgentState.TRACKING

    def leader_times(self, arm, start):
        """The t of the scenario's formulas, per tick from this time on."""
        leader = self._heard(LeaderState, "/leader/state")
        return arm.since(start)[:, 0] + leader.time - leader.stamp.sec - leader.stamp.nanosec * 1e-9

    def errors(self, arm, start):
        """The tip's [x, z, vx, vz] minus its reference's, per tick from this time on."""
        # Waiting for the leader may move the plant on, so the motion is taken after that.
        t, motion = self.leader_times(arm, start), arm.since(start)
        phase = 1.5 * t + arm.number * np.pi / 3
        reference = [
            np.sin(0.5 * t) + 0.2 * np.cos(phase),
            np.cos(0.5 * t) + 0.2 * np.sin(phase),
            0.5 * np.cos(0.5 * t) - 0.3 * np.sin(phase),
            -0.5 * np.sin(0.5 * t) + 0.3 * np.cos(phase),
        ]
        return motion[:, 1:5] - np.transpose(reference)

    def error_over(self, seconds, arms=None):
        """Runs on, and gives the largest ‖ϑ‖ of all the arms together."""
        start = self.plant.time
        self.run(seconds)
        stacked = np.hstack([self.errors(arm, start) for arm in arms or self.arms])
        return np.linalg.norm(stacked, axis=1).max()

    def travel(self, arm, start):
        """Runs until the tip has come to rest, and gives how far it is from where it was."""
        self.run(0.3)
        while np.abs(arm.since(self.plant.time - 0.3)[:, 3:5]).max() > 0.01:
            assert self.plant.time < start + 2 * SETTLING_TIME, "the arm does not come to rest"
            self.run(0.1)
        tips = arm.since(start)[:, 1:3]
        return np.linalg.norm(tips[-1] - tips[0])

    def assert_stays_held(self, arm):
        """For longer than a guard takes to let go, which it counts on the wall clock."""
        start, end = self.plant.time, time.monotonic() + 1.5
        self.run(SETTLING_TIME)
        self.run_until(lambda: time.monotonic() > end, "a while")
        sent = len(arm.commands)
        self.run_until(lambda: len(arm.commands) > sent + 10, "more commands")
        assert all(command.torque.any() for command in arm.commands if command.time >= start)
        assert self.travel(arm, start) < STOPPING_DISTANCE
        assert self.travel(arm, start + SETTLING_TIME) < 0.02

    def assert_within_limits(self):
        for arm in self.arms:
            if not arm.commands:
                continue
            torques = np.array([command.torque for command in arm.commands])
            assert torques.shape[1] == len(arm.design.joints)
            assert np.isfinite(torques).all()
            assert (np.abs(torques) <= arm.model.jnt_actfrcrange[:, 1]).all()

            # The plant may take a command in a tick late, and a hand-over drops the torque at once.
            times = np.array([command.time for command in arm.commands])
            allowed = MAX_TORQUE_RATE * (np.diff(times) + 2 * TICK)
            is_kept = np.abs(np.diff(torques, axis=0)).max(axis=1) <= allowed
            # An inactive controller applies nothing, so its commands may jump too.
            is_applied = [command.is_applied for command in arm.commands[1:]]
            jumps = np.flatnonzero(~is_kept & torques[1:].any(axis=1) & np.array(is_applied, bool))
            assert not jumps.size, arm.commands[max(jumps[0] - 3, 0) : jumps[0] + 3]

            for joint, (low, high) in enumerate(arm.model.jnt_range):
                angles = arm.angles(0)[:, joint]
                assert low == high or low < angles.min() <= angles.max() < high


@contextmanager
def lab(processes, delays, settings=(), design=TWO_LINK, backend="hardware", **plant):
    """A bench with an arm per command delay. At its end, every command is checked."""
    with observers("mujoco", "operator") as (driver, operator):
        arms = Plant(driver, design, delays, **plant)
        bench = Bench(processes, arms, operator, settings, backend)
        yield bench
        bench.assert_within_limits()
