"""No simulation runs in the ROS domain of a real arm."""

import signal

from bench import AGENT, GUARD, apart, lab
from harness import WITH_HISTORY, overrides, wait_until
from hosts import make_hosts, on
from mas_gp.msg import AgentState, GuardStatus, LeaderState
from mujoco_plant import TICK
from runs import ENDLESS, await_time, start_node
from std_msgs.msg import Float64MultiArray

REFUSAL = ("will not simulate beside the guarded arms of another run", "ROS_DOMAIN_ID")
ONE_ARM = overrides(*apart(1))
SIM = ["manipulators", *ONE_ARM, *overrides("plant.start=reference")]
GAZEBO = ["manipulators_gazebo", "--backend", "gazebo", *ONE_ARM]
REAL_GUARD = ["mas_gp", "guard", "manipulators_hardware", "--backend", "hardware", "--agent", 1]
REAL_GUARD += overrides("safety.stop_service=brakes/engage")
COMMANDS = "/arm1/effort_controller/commands"


def test_a_simulation_is_refused_and_the_arm_tracks_on(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.form_up()
        refused = [
            processes.mas_gp("up", *SIM, "--out", "second"),
            processes.mas_gp("up", *SIM, "--shared", "false", "--no-record"),
            processes.mas_gp("gazebo", *GAZEBO, "--world", "none.sdf"),
            processes.mas_gp("spawner", *GAZEBO, "--agent", 1, "--parameters", "none.yaml"),
            *(start_node(processes, name, *SIM) for name in ("plant", "leader", "agent 1")),
            *(start_node(processes, name, *GAZEBO) for name in ("guard 1", "leader", "agent 1")),
        ]
        for process in refused:
            process.wait().assert_says(1, *REFUSAL, f"process {bench.nodes['guard', arm].pid}")
        assert not (processes.folder / "second").exists()
        bench.run(0.5)
        assert bench.state(arm).mode == AgentState.TRACKING
        assert arm.senders() == [GUARD, AGENT]

        # An agent that stands in for its guard counts too, even while it cannot be discovered.
        for node in (bench.nodes["guard", arm], bench.nodes["leader", None]):
            node.signal(signal.SIGKILL)
            node.wait()
        bench.nodes["agent", arm].signal(signal.SIGSTOP)
        processes.mas_gp("up", *SIM, "--no-record").wait().assert_says(1, *REFUSAL, "agent1")
        up = ["mas_gp", "up", *SIM, *overrides("duration=0.1"), "--no-record"]
        processes.start("env", "ROS_DOMAIN_ID=7", *up).wait().assert_says(0)


def test_a_guard_on_another_machine_is_found_before_anything_is_sent(processes, request):
    make_hosts()
    observer = request.getfixturevalue("observer")
    statuses = observer.collect(GuardStatus, "/arm1/guard")
    commands = observer.collect(Float64MultiArray, COMMANDS)
    leader = observer.collect(LeaderState, "/leader/state", WITH_HISTORY)
    processes.start(*on(1), *REAL_GUARD)
    observer.spin_until(lambda: statuses, "the guard")

    simulations = (["up", *SIM, "--no-record"], ["leader", *GAZEBO])
    for process in [processes.start(*on(2), "mas_gp", *command) for command in simulations]:
        observer.spin_until(lambda p=process: not p.is_running(), "the refusal")
        process.wait().assert_says(1, *REFUSAL)
    assert (commands, leader) == ([], [])


def test_a_simulation_ends_when_a_guard_appears(processes, observer):
    run = processes.mas_gp("up", *SIM, *ENDLESS, "--no-record")
    await_time(observer, 0.1, agent=1)
    statuses = observer.collect(GuardStatus, "/arm1/guard")
    guard = processes.start(*REAL_GUARD)
    run.wait().assert_says(1, *REFUSAL)
    wait_until(lambda: "until the simulation in this ROS domain" in guard.stderr, "its warning")
    observer.spin_until(lambda: "no joint states yet" in guard.stderr, "a guard without an arm")
    observer.spin_until(lambda: statuses, "its status")
    assert {status.mode for status in statuses} <= {GuardStatus.WAITING, GuardStatus.NO_CONTROLLER}


def test_gazebos_nodes_end_when_a_guard_appears_and_call_no_brakes(processes):
    with lab(processes, [TICK], apart(1), backend="gazebo") as bench:
        (arm,) = bench.arms
        bench.start_all()
        bench.await_ready(bench.arms)
        # Its arm has another name, but the leader's topic is shared.
        processes.start(*REAL_GUARD, *overrides("agents.1.namespace=/left"))
        for node in bench.nodes.values():
            node.wait().assert_says(1, *REFUSAL)
        bench.run(4 * TICK)
        assert not arm.is_braked
        assert arm.torque.any()
