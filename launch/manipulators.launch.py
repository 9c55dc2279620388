"""Starts the processes that `mas_gp plan` lists."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    LogInfo,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.conditions import evaluate_condition_expression
from launch.events import matches_action
from launch.events.process import ProcessExited, SignalProcess
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.substitutions import LaunchConfiguration

ARGUMENTS = {
    "scenario": ("", "A YAML file or a built-in name; by default the one that suits the backend"),
    "overrides": ("", "Keys to set, as in 'duration=10 control.lambda=[1, 2]'"),
    "backend": ("sim", "sim, gazebo or hardware"),
    "record": ("true", "Write the bag, the samples and the report"),
    "out": ("", "The folder to record in; by default runs/NAME-TIME"),
    "agents": ("", "Start only these agents, as in 1,2"),
    "shared": (
        "",
        "Start the leader, coordinator, recorder and simulator; by default with agent 1",
    ),
    "rviz": ("false", "Show the arms, references, graph and triggers"),
    "spawn_controllers": ("false", "On hardware, start the controllers that are missing"),
}


class ArmProcess(ExecuteProcess):  # type: ignore[misc]
    """An agent or a guard, which launch asks to end with SIGTERM in place of SIGINT.

    A second SIGINT lets go of an arm that could not be secured, so it must come from a person.
    Launch sends its own when it ends for another reason, and repeats a Ctrl-C if it has no
    terminal. Its timeouts are the plan's `grace`, which for a real arm never expires.
    """

    def _shutdown_process(self, context: LaunchContext, *, send_sigint: bool) -> Any:
        timeouts = super()._shutdown_process(context, send_sigint=False)
        if timeouts is None:
            return None
        request = SignalProcess(signal_number=signal.SIGTERM, process_matcher=matches_action(self))
        return [*timeouts, EmitEvent(event=request)]


def plan(context: LaunchContext) -> list[Action]:
    # Launch handles Ctrl-C itself. Python's default handler would also raise KeyboardInterrupt at
    # an arbitrary point in launch, which sometimes makes it exit with 1.
    signal.signal(signal.SIGINT, lambda *_: None)
    given = context.launch_configurations
    program = Path(get_package_prefix("mas_gp"), "lib", "mas_gp", "mas_gp")
    command = [str(program), "plan", "--prepare", "--json"]
    command += [given["scenario"]] if given["scenario"] else []
    command += [
        f"--{key}={given[key]}" for key in ("backend", "out", "agents", "shared") if given[key]
    ]
    for flag in ("record", "rviz", "spawn_controllers"):
        if evaluate_condition_expression(context, [LaunchConfiguration(flag)]):
            command.append("--" + flag.replace("_", "-"))
    # A new override begins at each `key=`, so that values need no second layer of quotes.
    overrides = re.split(r"[,;]?\s+(?=[\w.\[\]]+=)", given["overrides"].strip())
    command += [f"--set={override}" for override in overrides if override]

    planned = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if planned.returncode == -signal.SIGINT:
        return []
    if planned.returncode != 0:
        raise RuntimeError("nothing was started; mas_gp says why above")
    result = json.loads(planned.stdout)
    notice = [LogInfo(msg=f"recording in {result['out']}")] if result["out"] else []
    return [*notice, *map(start, result["processes"])]


def start(process: dict[str, Any]) -> ExecuteProcess:
    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if event.returncode != 0 and process["restarts"] > 0:
            # Humble's launch cannot limit the number of respawns.
            again = start(process | {"restarts": process["restarts"] - 1})
            return [TimerAction(period=1.0, actions=[again])]
        if process["ends_run"] == "never":
            return []
        if event.returncode != 0:
            # Raising shuts the others down too, and is the only way to make launch exit with 1.
            raise RuntimeError(f"{process['name']} failed, with exit code {event.returncode}")
        return (
            [Shutdown(reason=f"{process['name']} ended")] if process["ends_run"] == "always" else []
        )

    action = ArmProcess if process["role"] in ("agent", "guard") else ExecuteProcess
    return action(
        name=process["name"],
        cmd=[process["program"], *process["arguments"]],
        # With this, a node ends when launch dies, which it does at once on SIGTERM or SIGHUP.
        additional_env=process["environment"] | {"MAS_GP_LAUNCH": str(os.getpid())},
        output="screen",
        on_exit=on_exit,
        sigterm_timeout=str(process["grace"]),
        sigkill_timeout=str(min(process["grace"], 5)),
    )


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=plan)])
