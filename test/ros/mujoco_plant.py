"""Arms in MuJoCo, behind ros2_control's topics and a mock of its controller manager.

Their friction, payload, sensors and command delay are known only here. Time is simulated, and each
tick waits a while for the arms' answers, so that a busy machine slows a test down and does not fail
it.
"""

import time
import xml.etree.ElementTree as ElementTree
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np
from builtin_interfaces.msg import Time
from harness import LATCHED
from mock_manager import BROADCASTER, EFFORT, POSITION, TIMEOUT_CONTROLLER, Manager
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from timeout_library import Timeout

ROOT = Path(__file__).parents[2]
TICK = 0.005  # s between joint states
STEP = 0.001  # s between MuJoCo's steps
SMOOTHING = 0.1  # rad/s, over which the Coulomb friction builds up

# How long a tick waits for an arm, in s of the wall clock, and after how many ticks without an
# answer it waits no more.
WAIT, GIVE_UP = 0.25, 24

STATIONARY_ARMS = str(ROOT / "test/fixtures/stationary_arms.yaml")


@dataclass(frozen=True)
class Design:
    urdf: Path
    joints: tuple
    tool: str
    start: tuple  # rad
    scenario: str = STATIONARY_ARMS
    payload: float = 0.3  # kg
    viscous: tuple | float = 1.5  # N m s/rad
    coulomb: float = 1.0  # N m
    frictionloss: tuple | float = 0.0  # N m: MuJoCo's own dry friction, which sticks and slips
    rotors: tuple | float = 0.0  # kg m²
    encoder_step: float = 0.0  # rad
    velocity_noise: float = 0.0  # rad/s
    true_urdf: Path | None = None

    def load(self):
        """The model with the payload at its tool, and with only its `joints` free."""
        robot = ElementTree.parse(self.true_urdf or self.urdf).getroot()
        for joint in robot.findall("joint"):
            if joint.get("name") not in self.joints:
                joint.set("type", "fixed")
        additions = f"""<robot>
          <mujoco><compiler fusestatic="false"/></mujoco>
          <link name="payload"><inertial>
            <mass value="{self.payload}"/><inertia ixx="0" iyy="0" izz="0" ixy="0" ixz="0" iyz="0"/>
          </inertial></link>
          <joint name="grip" type="fixed">
            <parent link="{self.tool}"/><child link="payload"/>
          </joint>
        </robot>"""
        robot.extend(ElementTree.fromstring(additions))
        model = mujoco.MjModel.from_xml_string(ElementTree.tostring(robot, encoding="unicode"))
        model.opt.timestep, model.opt.integrator = STEP, mujoco.mjtIntegrator.mjINT_RK4
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT
        model.dof_damping[:], model.dof_armature[:] = self.viscous, self.rotors
        model.dof_frictionloss[:] = self.frictionloss
        return model


TWO_LINK = Design(ROOT / "urdf/two_link.urdf", ("shoulder", "elbow"), "tool", (-0.1, 2.0))
OFFSET = Design(ROOT / "test/fixtures/offset_arm.urdf", ("lift", "bend"), "tcp", (-0.4, 1.7))
SEVEN_JOINT = Design(
    ROOT / "urdf/seven_joint.urdf",
    tuple(f"joint{number}" for number in range(1, 8)),
    "tool",
    (0.2, -0.4, 0.1, -2.1, -0.2, 1.7, 0.7),
    scenario="seven_joints",
    payload=1.0,
    viscous=0.1,
    coulomb=0.3,
    rotors=(0.6, 0.6, 0.46, 0.46, 0.2, 0.2, 0.2),
    encoder_step=0.00038,
    velocity_noise=0.07,
    true_urdf=ROOT / "urdf/seven_joint_true.urdf",
)


@dataclass
class Command:
    time: float  # of the plant
    sent: int  # ns, on the sender's system clock
    sender: int  # publishers count from 0, in the order of their first commands
    torque: np.ndarray
    is_applied: bool


class Arm:
    """One arm and its driver. Like ros2_control, it keeps the last torque for ever, and its effort
    controller subscribes as soon as it is configured but applies nothing until it is active.
    A command of another length deactivates it. As a timeout controller, it has the real logic."""

    def __init__(self, plant, number, design, delay, waits, has_manager):
        self.plant, self.number, self.design, self.delay = plant, number, design, delay
        self.model = design.load()
        self.data = mujoco.MjData(self.model)
        self.data.qpos[:] = design.start
        self.torque = np.zeros(len(design.joints))
        self.commands = []
        self.motion = []  # per tick: the time, the tip's [x, z, vx, vz], q and q'
        self.is_publishing, self.brakes_work, self.is_braked = True, True, False
        self.brake_time, self._brakes_hold_at = 0.0, np.inf  # s of the wall clock
        # Whether the robot holds itself, as a Franka or a UR does while it is not under torque.
        self.holds_itself = lambda: False
        # Faults of the driver or the wiring: what becomes of the readings, and of a torque.
        self.misread = lambda position, velocity: (position, velocity)
        self.misapply = lambda torque: torque
        self.unanswered = GIVE_UP
        self._waits = waits
        self._random = np.random.default_rng(number)
        self._late = deque()
        self._last_numbers = []
        self._tool = self.model.body(design.tool).id

        node, namespace = plant.node, f"/arm{number}"
        self._states = node.create_publisher(
            JointState, f"{namespace}/joint_states", qos_profile_sensor_data
        )
        node.create_service(Trigger, f"{namespace}/brakes/engage", self._on_brakes)
        self.manager = Manager(node, namespace, design.joints, has_manager)
        self._subscription, self._sent = None, deque(maxlen=2)
        self.timeout = None

    def _follow_manager(self):
        state = self.manager.state_of("effort_controller")
        if state in ("inactive", "active") and not self._subscription:
            topic = f"{self.manager.namespace}/effort_controller/commands"
            self._subscription = self.plant.node.create_subscription(
                Float64MultiArray, topic, self._on_command, 100
            )
        kind = state and self.manager.controllers["effort_controller"].type
        if kind == TIMEOUT_CONTROLLER and state != "unconfigured":
            self._run_timeout(state == "active")
        if state != "active":
            self._late.clear()
            # Only these types zero the torque when they are deactivated.
            if kind in (EFFORT, TIMEOUT_CONTROLLER):
                self.torque = np.zeros_like(self.torque)

    def _run_timeout(self, is_active):
        if not self.timeout:
            node, name = self.plant.node, f"{self.manager.namespace}/effort_controller"
            self.timeout = Timeout(len(self.torque))
            node.create_subscription(
                Float64MultiArray, f"{name}/arm", self.timeout.set_arm, LATCHED
            )
            self._holding = node.create_publisher(
                Float64MultiArray, f"{name}/holding", qos_profile_sensor_data
            )
        self.timeout.set_active(is_active)
        if is_active:
            torque = self.timeout.update(self.misread(*self._read_sensors())[0], TICK)
            if torque.any() or not self._waits:
                self._late.append((self.plant.time + self.delay, torque))
        if self.plant.ticks % 4 == 0 and (torque := self.timeout.report()) is not None:
            self._holding.publish(Float64MultiArray(data=torque))

    def _on_command(self, message, info):
        # A publisher numbers its messages, which tells it from another one on the same topic.
        number = info["publication_sequence_number"]
        senders = [index for index, last in enumerate(self._last_numbers) if last == number - 1]
        if self.commands and self.commands[-1].sender in senders:
            senders = [self.commands[-1].sender]
        if not senders:
            senders = [len(self._last_numbers)]
            self._last_numbers.append(None)
        self._last_numbers[senders[0]] = number

        sent, torque = info["source_timestamp"], np.array(message.data)
        if self.timeout:
            self.timeout.command(message)
        elif (
            len(torque) != len(self.torque)
            and self.manager.state_of("effort_controller") == "active"
        ):
            self.manager.controllers["effort_controller"].state = "inactive"
        is_applied = self.manager.state_of("effort_controller") == "active"
        self.commands.append(Command(self.plant.time, sent, senders[0], torque, is_applied))
        if is_applied and not self.timeout:
            self._late.append((self.plant.time + self.delay, torque))
        # A command from before this tick's joint state is no answer to it, but a sign of life.
        self.unanswered = 0 if sent >= self.plant.published else min(self.unanswered, 1)

    def _on_brakes(self, _, response):
        if self.brakes_work:
            self._brakes_hold_at = time.monotonic() + self.brake_time
            self._close_brakes()
        self.speed_when_braked = np.linalg.norm(self.motion[-1][3:5])
        response.success, response.message = self.brakes_work, "" if self.brakes_work else "jammed"
        return response

    def _close_brakes(self):
        if time.monotonic() >= self._brakes_hold_at:
            self.is_braked, self._brakes_hold_at = True, np.inf

    def publish(self, stamp):
        data, jacobian = self.data, np.zeros((3, self.model.nv))
        mujoco.mj_kinematics(self.model, data)
        mujoco.mj_comPos(self.model, data)
        mujoco.mj_jacBody(self.model, data, jacobian, None, self._tool)
        tip, speed = data.xpos[self._tool, ::2], (jacobian @ data.qvel)[::2]
        self.motion.append(np.concatenate([[self.plant.time], tip, speed, data.qpos, data.qvel]))
        broadcasters = len(self.manager.active(BROADCASTER))
        if not (self.is_publishing and broadcasters):
            self.unanswered = GIVE_UP
            return

        # In another order, among other joints, wrapped, and without effort.
        position, velocity = self.misread(*self._read_sensors())
        rows = list(zip(self.design.joints, position, velocity, strict=True))[::-1]
        rows.insert(1, ("gripper", 0.0, 0.0))
        name, position, velocity = zip(*rows, strict=True)
        message = JointState(
            name=name, position=position, velocity=velocity, effort=[np.nan] * len(rows)
        )
        message.header.stamp = stamp
        self._states.publish(message)
        # A second broadcaster's copy comes more than a period late.
        if broadcasters > 1 and len(self._sent) == self._sent.maxlen:
            self._states.publish(self._sent[0])
        self._sent.append(message)
        self.unanswered += 1

    def _read_sensors(self):
        position, step = self.data.qpos, self.design.encoder_step
        position = np.round(position / step) * step if step else position
        velocity = self._random.normal(self.data.qvel, self.design.velocity_noise)
        return (position + np.pi) % (2 * np.pi) - np.pi, velocity

    def move(self):
        self._follow_manager()
        self._close_brakes()
        is_held = self.is_braked or self.holds_itself() or self.manager.active(POSITION)
        for step in range(round(TICK / STEP)):
            while self._late and self._late[0][0] <= self.plant.time + (step + 0.5) * STEP:
                self.torque, self._waits = self._late.popleft()[1], False
            if is_held or self._waits:
                self.data.qvel[:] = 0
                continue
            friction = self.design.coulomb * np.tanh(self.data.qvel / SMOOTHING)
            self.data.qfrc_applied = self.misapply(self.torque) - friction
            mujoco.mj_step(self.model, self.data)

    def since(self, start):
        """The rows of `motion` from this time on."""
        return np.array(self.motion[round(start / TICK) :])

    def angles(self, start):
        """q per tick, from this time on."""
        return self.since(start)[:, 5 : 5 + self.model.nq]

    def tool_at(self, angles):
        """Where the tool is in the world, for each row of joint positions."""
        data, places = mujoco.MjData(self.model), []
        for row in angles:
            data.qpos[:] = row
            mujoco.mj_kinematics(self.model, data)
            places.append(data.xpos[self._tool].copy())
        return np.array(places)

    def turns(self, start=0.0):
        """The first command of each sender's turn, from this time on."""
        commands = sorted((c for c in self.commands if c.time >= start), key=lambda c: c.sent)
        pairs = zip([None, *commands], commands, strict=False)
        return [now for last, now in pairs if last is None or last.sender != now.sender]

    def senders(self, start=0.0):
        return [command.sender for command in self.turns(start)]


class Plant:
    """With `waits`, an arm stays put until its first command, as on brakes. With `system_clock`
    there is no /clock, and the stamps are the system's."""

    def __init__(self, driver, design, delays, waits=True, system_clock=False, manager=True):
        self._driver, self.node = driver, driver.node
        self._clock = None if system_clock else self.node.create_publisher(Clock, "/clock", 10)
        self.is_on_system_clock, self.is_clock_heard = system_clock, True
        self.ticks, self.published, self.stamp = 0, 0, Time()
        self.arms = [
            Arm(self, i + 1, design, delay, waits, manager) for i, delay in enumerate(delays)
        ]

    @property
    def time(self):
        return self.ticks * TICK

    def tick(self):
        began, self.published = time.monotonic(), time.time_ns()
        nanoseconds = round(self.time * 1e9) if self._clock else self.published
        self.stamp = Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)
        if self._clock and self.is_clock_heard:
            self._clock.publish(Clock(clock=self.stamp))
        for arm in self.arms:
            arm.publish(self.stamp)

        while (left := began + self._timeout() - time.monotonic()) > 0:
            # rclpy builds a new wait set whenever the timeout changes, and that is slow.
            self._driver.spin_once(min(left, TICK))
        if any(arm.unanswered for arm in self.arms):
            self._catch_up()
        for arm in self.arms:
            arm.move()
        self.ticks += 1

    def _timeout(self):
        """How long this tick may take. Where nothing answers, the wall clock sets the pace."""
        if self._clock and any(0 < arm.unanswered < GIVE_UP for arm in self.arms):
            return WAIT
        return 0 if self._clock and not any(arm.unanswered for arm in self.arms) else TICK

    def _catch_up(self):
        """Takes all commands that wait, or they would act later and later."""
        taken = None
        while taken != (taken := sum(len(arm.commands) for arm in self.arms)):
            self._driver.spin_once(0)
