"""How `ros2 launch` ends the nodes of real arms, with MuJoCo as the plant."""

import os
import signal

from bench import REST_SPEED, apart, lab
from harness import is_alive
from mujoco_plant import TICK


def launch(bench, *options):
    arguments = ["backend:=hardware", "record:=false", "overrides:=" + " ".join(bench.settings)]
    return bench.processes.start(
        "ros2", "launch", *options, "mas_gp", "manipulators.launch.py", *arguments
    )


def test_only_a_second_ctrl_c_lets_go(processes):
    with lab(processes, [TICK], apart(1)) as bench:
        (arm,) = bench.arms
        arm.brakes_work = False
        run = launch(bench, "--noninteractive")
        bench.await_ready(bench.arms)
        # Without a terminal launch passes a Ctrl-C on, and here it is late with that.
        run.signal(signal.SIGSTOP)
        run.ctrl_c()
        bench.run_until(lambda: hasattr(arm, "speed_when_braked"), "a call of the brakes")
        bench.assert_stays_held(arm)
        run.signal(signal.SIGCONT)
        bench.run_until(lambda: "to process[guard1" in run.stdout, "launch's own signal")
        bench.assert_stays_held(arm)
        bench.run_until(lambda: "Ctrl-C once more" in run.stdout, "advice")

        run.ctrl_c()
        assert "arm 1 could not be secured" in bench.await_exit(run).stdout
        assert not arm.torque.any()


def test_when_launch_is_terminated_the_arms_come_to_rest(processes):
    with lab(processes, [TICK] * 2, apart(2)) as bench:
        sound, jammed = bench.arms
        jammed.brakes_work = False
        run = launch(bench)
        bench.form_up()
        nodes = run.children()
        guard = nodes.pop("guard 2")
        run.signal(signal.SIGTERM)
        bench.run_until(lambda: not any(map(is_alive, nodes.values())), "the other nodes to end")
        assert sound.is_braked
        assert sound.speed_when_braked < REST_SPEED

        os.kill(guard, signal.SIGINT)
        bench.assert_stays_held(jammed)
        os.kill(guard, signal.SIGINT)
        bench.run_until(lambda: not is_alive(guard) and not jammed.torque.any(), "a limp arm")
