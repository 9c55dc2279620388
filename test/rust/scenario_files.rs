//! `init`, `schema`, and the files that a scenario names.

use std::fs;
use std::process::Command;

use crate::support::{numbers, run_in};

#[test]
fn init_writes_a_scenario_that_runs_like_the_built_in_one_and_never_overwrites() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments);
    let simulate = |scenario| run(&["simulate", scenario, "--set", "duration=1", "--json"]).json();
    run(&["init", "manipulators"]).assert_says(0, &[]);
    assert_eq!(
        simulate("manipulators.yaml")["steady_error"],
        simulate("manipulators")["steady_error"]
    );

    let file = folder.path().join("manipulators.yaml");
    fs::write(&file, "# mine\nrate: fast").unwrap();
    run(&["init", "manipulators"]).assert_says(2, &["exists already", "--out"]);
    assert_eq!(fs::read_to_string(&file).unwrap(), "# mine\nrate: fast");
    run(&["simulate", "manipulators.yaml"]).assert_says(2, &["manipulators.yaml, line 2: rate"]);
    run(&["init", "convoi"]).assert_says(2, &["did you mean convoy?"]);
}

#[test]
fn the_schema_has_the_keys_and_admits_no_others() {
    let schema = run_in(tempfile::tempdir().unwrap().path(), &["schema"]).json();
    assert!(schema["properties"]["graph"].is_object());
    assert_eq!(schema["additionalProperties"], false);
}

#[test]
fn a_recorded_run_can_be_repeated_and_warm_starts_another() {
    let folder = tempfile::tempdir().unwrap();
    let simulate =
        |arguments: &[&str]| run_in(folder.path(), &[&["simulate", "--json"], arguments].concat());
    let cold = simulate(&["manipulators", "--set", "duration=2", "--out", "first"]).json();
    assert_eq!(simulate(&["first"]).json()["samples"], cold["samples"]);

    let warm = simulate(&["first", "--set", "learning.dataset=first"]).json();
    let stored = |run: &serde_json::Value| numbers(&run["samples"]).iter().sum::<f64>();
    let kept = numbers(&warm["kept"]).iter().sum::<f64>();
    assert!(kept >= stored(&cold) && kept - stored(&cold) < stored(&cold) / 2.0, "{cold} {warm}");

    fs::write(folder.path().join("empty"), "").unwrap();
    simulate(&["first", "--set", "learning.dataset=empty"]).assert_says(0, &["holds no samples"]);
    simulate(&["empty", "--set", "duration=1"]).assert_says(2, &["empty, line 1", "mas_gp init"]);

    let foreign = simulate(&["toy", "--set", "learning.dataset=first"]);
    foreign.assert_says(2, &["agent1.csv", "another plant"]);
}

#[test]
fn package_names_resolve_through_the_sourced_workspace() {
    let prefix = tempfile::tempdir().unwrap();
    let share = prefix.path().join("share/my_arm");
    fs::create_dir_all(&share).unwrap();
    fs::write(share.join("arm.urdf"), include_str!("../../urdf/two_link.urdf")).unwrap();
    let plan = |urdf: &str| {
        Command::new(env!("CARGO_BIN_EXE_mas_gp"))
            .args(["plan", "--set", &format!("plant.urdf=package://{urdf}")])
            .env("AMENT_PREFIX_PATH", format!("/nowhere:{}", prefix.path().display()))
            .output()
            .unwrap()
    };
    assert!(plan("my_arm/arm.urdf").status.success());
    let refusal = String::from_utf8(plan("other/arm.urdf").stderr).unwrap();
    assert!(refusal.contains("plant.urdf") && refusal.contains("AMENT_PREFIX_PATH"), "{refusal}");
}
