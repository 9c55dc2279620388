//! What a scenario gets for the keys that it leaves out, in each version of the format.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Scratch, number, record, simulate};

/// `init.yaml` is what `init --urdf` wrote in version 1, and `recorded.yaml` what a run of
/// `unnamed.yaml` then recorded.
fn version_1(name: &str) -> String {
    fs::read_to_string(format!("{}/test/fixtures/version_1/{name}", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

const SIMULATED: &str = "simulate --set duration=1";
const ON_HARDWARE: &str = "plan --prepare --backend hardware --set safety.stop_service=brakes";

const BARE: &str = "
plant: { urdf: small_arm.urdf, space: joints }
leader: { path: [0.4 + 0.1*cos(t), 1.2] }
";

/// Has the scenario with this text as `arm.yaml`.
fn folder_with(scenario: &str) -> Scratch {
    let folder = Scratch::new();
    folder.write("arm.yaml", scenario);
    folder
}

/// The `scenario.yaml` that a command records for the scenario with this text.
fn recorded(command: &str, scenario: &str) -> String {
    let folder = folder_with(scenario);
    folder.run(&format!("{command} arm.yaml --out run")).assert_says(0, &[]);
    folder.read("run/scenario.yaml")
}

fn keys(scenario: &str) -> Value {
    json!(serde_yaml::from_str::<serde_yaml::Value>(scenario).unwrap())
}

/// Every value of `expected` is in `found`, which may have further keys.
#[track_caller]
fn assert_has(found: &Value, expected: &Value) {
    match expected {
        Value::Object(keys) => keys.iter().for_each(|(key, value)| assert_has(&found[key], value)),
        _ => assert_eq!(found, expected),
    }
}

#[test]
fn an_arm_needs_only_its_urdf_and_a_path() {
    let expected = json!({
        "version": 2, "rate": 500,
        "graph": { "agents": 1, "pinned": [1] },
        "plant": { "rotor_inertia": [0.0036, 0.0015], "command_delay": 0.002 },
        "control": {
            "gain": 20, "lambda": [5, 1], "relay": true, "look_ahead": true,
            "velocity": "estimated", "observer": 40,
        },
        "learning": { "kernel": "physical", "strategy": "distributed" },
        "network": { "rate": null }, "ros": { "priority": null },
        "safety": {
            "max_torque": [6, 2.45], "max_torque_rate": 300, "max_joint_speed": 1,
            "max_tracking_error": 0.05,
        },
    });
    for version in ["", "version: 1", "version: 2"] {
        assert_has(&keys(&recorded(SIMULATED, &format!("{version}{BARE}"))), &expected);
    }
    let fast = keys(&recorded(SIMULATED, &format!("rate: 1000{BARE}")));
    assert_has(&fast, &json!({ "network": { "rate": 100 }, "ros": { "priority": 40 } }));
}

#[test]
fn the_defaults_are_what_init_used_to_write_out() {
    let folder = Scratch::new();
    folder.run("init --urdf seven_joint.urdf").assert_says(0, &[]);
    let short = folder.read("seven_joint.yaml");
    let sections = Vec::from_iter(keys(&short).as_object().unwrap().keys().cloned());
    assert_eq!(sections, ["version", "duration", "rate", "plant", "leader", "safety", "agents"]);
    assert_eq!(keys(&short)["safety"], Value::Null);

    let long = recorded(SIMULATED, &version_1("init.yaml"));
    for text in [&short, &short.replace("version: 2", "")] {
        assert_eq!(recorded(SIMULATED, text), long.replace("version: 1", "version: 2"));
    }
}

#[test]
fn unlike_arms_get_values_of_their_own_and_their_run_repeats() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/unlike_arms.yaml");
    let overrides = ["duration=1", "agents.2.max_torque_rate=900"];
    let (folder, first) = record(example, &overrides);
    let again = folder.run("simulate run --json");
    assert_eq!(again.json()["position_error"], first.json()["position_error"]);
    let expected = json!({
        "safety": { "max_torque": null },
        "agents": {
            "1": { "max_torque": [150, 150, 56.1, 28, 28, 28], "max_torque_rate": 7500 },
            "2": { "max_torque_rate": 900 },
        },
    });
    let found = keys(&folder.read("run/scenario.yaml"));
    assert_has(&found, &expected);
    assert_eq!(found["agents"]["2"]["max_torque"].as_array().unwrap().len(), 7);
}

#[test]
fn an_arm_is_stopped_at_its_default_limits() {
    for (change, cause) in [
        ("leader.path=[0.4 + 0.5*sin(3*t), 1.2]", "speed limit"),
        ("plant.start=[[0.8, 1.2, 0, 0]]", "max_tracking_error"),
    ] {
        folder_with(BARE).run_with("simulate arm.yaml", &[change]).assert_says(1, &[cause]);
    }
}

#[test]
fn a_file_of_version_1_keeps_its_meaning() {
    let (unnamed, then) = (version_1("unnamed.yaml"), version_1("recorded.yaml"));
    for text in [&unnamed, &format!("version: 1\n{unnamed}"), &then] {
        let now = keys(&recorded(SIMULATED, text));
        assert_has(&now, &keys(&then));
        let unset = json!({
            "control": { "observer": null },
            "safety": { "max_torque": null, "max_joint_speed": null },
        });
        assert_has(&now, &unset);
    }
}

#[test]
fn on_hardware_a_file_of_version_1_has_the_arms_limits_unless_it_gives_its_own() {
    let arms_own = json!({
        "plant": { "rotor_inertia": 0 },
        "control": { "relay": false },
        "safety": {
            "max_torque": [6, 2.45], "max_torque_rate": 300, "max_joint_speed": 1,
            "max_tracking_error": 0.05,
        },
    });
    for name in ["unnamed.yaml", "recorded.yaml"] {
        let first = recorded(ON_HARDWARE, &version_1(name));
        assert_has(&keys(&first), &arms_own);
        // A restarted node reads this file.
        assert_eq!(recorded(ON_HARDWARE, &first), first);
    }
    let given = json!({
        "max_torque": 5, "max_torque_rate": 700, "max_joint_speed": 2, "max_tracking_error": 0.3,
    });
    let text = format!("{}safety: {given}", version_1("unnamed.yaml"));
    assert_has(&keys(&recorded(ON_HARDWARE, &text))["safety"], &given);
}

#[test]
fn the_papers_scenarios_spell_out_what_an_arms_defaults_would_change() {
    for name in ["manipulators", "convoy", "manipulators_tuned", "manipulators_friction"] {
        let error = |version| {
            // Only these two limits have no number in the paper's scenarios.
            let overrides = ["duration=1", "safety.max_torque=150", "safety.max_joint_speed=100"];
            simulate(name, &[&overrides[..], &[version]].concat())["steady_error"].clone()
        };
        assert_eq!(error("version=1"), error("version=2"), "{name}");
    }
}

#[test]
fn check_shows_the_settings_in_force() {
    let page = |scenario: &str| {
        let (folder, overrides) = (folder_with(scenario), ["duration=1", "control.gain=25"]);
        let json = folder.run_with("check arm.yaml --json", &overrides).json();
        assert_eq!(json["settings"]["control"]["gain"], 25.0);
        let page = folder.run_with("check arm.yaml", &overrides).stdout;
        Vec::from_iter(page.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" ")))
    };
    let (new, old) = (page(BARE), page(&version_1("unnamed.yaml")));
    for (lines, line) in [
        (&new, "control.gain 25"),
        (&new, "control.relay true by default"),
        (&new, "safety.max_torque [6, 2.45] N·m by default"),
        (&old, "control.relay false by default"),
        (&old, "safety.max_tracking_error 2.5 m on hardware: 0.05 m"),
        (&old, "safety.max_joint_speed the URDF's on hardware: 1 rad/s"),
    ] {
        assert!(lines.iter().any(|it| it == line), "{line:?} is not in {lines:#?}");
    }
}

#[test]
fn the_defaults_of_hardware_and_gazebo_track_within_a_fraction_of_a_millimetre() {
    for name in ["manipulators_hardware", "manipulators_gazebo"] {
        let summary = simulate(name, &[]);
        assert!(number(&summary["position_error"]) < 0.0003, "{summary}");
        assert_eq!(summary["warnings"], json!([]));
    }
}
