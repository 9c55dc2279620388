//! Which processes `plan` lists.

use serde_json::{Value, json};

use crate::support::{Outcome, Scratch};

const HARDWARE: &str = "--backend hardware --set safety.stop_service=brakes";

/// Runs `mas_gp plan`, and asserts that it leaves nothing behind.
fn plan(arguments: &str) -> Outcome {
    let folder = Scratch::new();
    let outcome = folder.run(&format!("plan --json {arguments}"));
    assert_eq!(folder.count_entries("."), 0);
    outcome
}

fn processes(arguments: &str) -> Vec<Value> {
    plan(arguments).json()["processes"].as_array().unwrap().clone()
}

fn names(arguments: &str) -> String {
    let all = processes(arguments);
    Vec::from_iter(all.iter().map(|process| process["name"].as_str().unwrap())).join(" ")
}

fn named<'a>(processes: &'a [Value], name: &str) -> &'a Value {
    processes.iter().find(|process| process["name"] == name).unwrap_or_else(|| panic!("no {name}"))
}

#[test]
fn a_simulated_run_ends_with_its_recorder_or_with_any_failure() {
    assert_eq!(names("toy"), "recorder plant leader agent1 agent2 agent3 agent4");
    let all = processes("toy --set learning.strategy=CET --out /runs/a --rviz");
    let expected = "agent toy --set learning.strategy=CET --agent 3 --backend sim --out /runs/a";
    assert_eq!(named(&all, "agent3")["arguments"], json!(expected.split(' ').collect::<Vec<_>>()));
    let ends = ["recorder", "agent3", "coordinator", "rviz"]
        .map(|name| named(&all, name)["ends_run"].clone());
    assert_eq!(ends, ["always", "on_failure", "on_failure", "never"]);
}

#[test]
fn on_hardware_no_death_takes_the_others_down() {
    let all = processes(&format!("{HARDWARE} --spawn-controllers --rviz"));
    assert!(all.iter().all(|process| process["ends_run"] == "never"));
    assert_eq!(named(&all, "guard6")["arguments"][1], "manipulators_hardware");
    let restarts = |name| named(&all, name)["restarts"].as_u64().unwrap();
    assert!(restarts("agent1") > 0 && restarts("guard1") > 0 && restarts("leader") == 0);
    let recorded = processes(&format!("{HARDWARE} --out /runs/a"));
    assert_eq!(named(&recorded, "agent1")["arguments"][1], "/runs/a/scenario.yaml");
}

#[test]
fn the_shared_nodes_run_with_agent_1_unless_told_otherwise() {
    let on = |more: &str| names(&format!("{HARDWARE} --agents {more}"));
    assert_eq!(on("2,1,2"), "recorder leader guard1 agent1 guard2 agent2");
    assert_eq!(on("3 --spawn-controllers"), "guard3 agent3 spawner3");
    assert_eq!(on("1 --shared false"), "guard1 agent1");
    assert_eq!(on("3 --shared true"), "recorder leader guard3 agent3");
}

#[test]
fn gazebo_gets_a_description_and_a_spawner_for_every_arm() {
    let all = processes("--backend gazebo --agents 1 --set agents.2.namespace=left");
    let ends = ["gazebo", "spawner6", "guard1"].map(|name| named(&all, name)["ends_run"].clone());
    assert_eq!(ends, ["always", "on_failure", "never"]);
    assert_eq!(
        named(&all, "clock_bridge")["arguments"][0],
        "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
    );
    let arguments = named(&all, "state_publisher2")["arguments"].as_array().unwrap();
    assert!(arguments.contains(&"__ns:=/left".into()));
}

#[test]
fn what_a_backend_cannot_do_is_refused() {
    for (arguments, phrase) in [
        ("toy --backend gazebo", "plant.kind"),
        ("manipulators --backend hardware --set learning.labels=ideal", "ideal labels"),
        ("--backend hardware --set learning.strategy=exact", "the true f"),
        ("--backend hardware --set learning.strategy=offline", "learning.dataset"),
        ("--backend hardware --spawn-controllers --set safety.dry_run=true", "lets the arm fall"),
        ("--backend gazebo --set plant.gravity_compensated=true", "nothing compensates gravity"),
        ("--backend gazebo --set agents.1.command_topic=/torques", "/arm1/CONTROLLER/commands"),
        ("--agents 7", "agent 7 does not exist"),
    ] {
        plan(arguments).assert_says(2, &[phrase]);
    }
}

#[test]
fn a_real_arms_stop_command_must_exist_unless_it_gets_no_torque() {
    let with = |more: &str| plan(&format!("--backend hardware {more}"));
    with("--set safety.stop_command=[brkae]").assert_says(2, &["`brkae` is not found"]);
    for enough in [
        "",
        "--set safety.stop_command=[brkae] --set safety.dry_run=true",
        "--set safety.stop_command=[sh]",
    ] {
        with(enough).assert_says(0, &[]);
    }
}

#[test]
fn an_openarm_is_driven_only_with_its_own_gains_at_zero() {
    let folder = Scratch::new();
    let with = |hardware: Option<String>, more: &str| {
        let control = hardware.map_or(String::new(), |hardware| {
            format!(
                r#"<ros2_control name="arm" type="system"><hardware>{hardware}</hardware>
                <joint name="openarm_joint1"><command_interface name="effort"/></joint>
                </ros2_control>"#
            )
        });
        let urdf = include_str!("../../urdf/two_link.urdf")
            .replace(r#""shoulder""#, r#""openarm_joint1""#)
            .replace("</robot>", &format!("{control}</robot>"));
        folder.write("openarm.urdf", urdf);
        plan(&format!("{HARDWARE} --set plant.urdf={:?} {more}", folder.path("openarm.urdf")))
    };
    let plugin = "<plugin>openarm_hardware/OpenArm_v10HW</plugin>";
    let gain = |name: String| format!(r#"<param name="{name}"> 0.0 </param>"#);
    let zeros = (1..=7).map(|joint| gain(format!("kp{joint}")) + &gain(format!("kd{joint}")));
    let zeros = format!("{plugin}{}", String::from_iter(zeros));

    with(None, "").assert_says(2, &["plant.urdf", "no <ros2_control>", "kp1 to kp7"]);
    with(Some(plugin.into()), "").assert_says(2, &["kp1 is not 0"]);
    with(Some(zeros.replace(r#"kd7"> 0.0"#, r#"kd7">0.5"#)), "").assert_says(2, &["kd7 is not 0"]);
    with(Some(plugin.repeat(2)), "")
        .assert_says(2, &["plant.urdf", "<ros2_control> cannot be read"]);
    with(Some(zeros), "").assert_says(0, &[]);
    with(Some("<plugin>mock_components/GenericSystem</plugin>".into()), "").assert_says(0, &[]);
    with(None, "--set safety.dry_run=true").assert_says(0, &[]);
}
