//! What `check` and a run claim, against what the simulator knows.

use std::fs;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::support::{check, check_page, number, record, run, simulate};

const ONE_ARM: &str = "graph={agents: 1, pinned: [1]}";
const LIGHT: [&str; 2] = [ONE_ARM, "rate=200"];

/// The page's opening lines.
fn overview(scenario: &str, overrides: &[&str]) -> String {
    check_page(scenario, overrides).split_once("\n\n").unwrap().0.to_owned()
}

#[test]
fn check_promises_only_what_simulate_keeps() {
    let (mut random, mut promised) = (ChaCha8Rng::seed_from_u64(0), 0);
    let kinds = [("small_arms", 0.3), ("manipulators_tuned", 0.3), ("seven_joints", 2.0)];
    for (seed, (scenario, mass)) in kinds.repeat(3).into_iter().enumerate() {
        let duration = random.random_range(30..45);
        // In the first round it never comes.
        let at = if seed < 3 { 100 } else { random.random_range(21..duration) };
        let drawn = [
            format!("seed={seed}"),
            format!("duration={duration}"),
            format!("plant.payload={{mass: {mass}, at: {at}}}"),
        ];
        let drawn = drawn.each_ref().map(String::as_str);
        let overrides = [&LIGHT[..], &["plant.start=reference"], &drawn].concat();
        let [findings, summary] =
            ["check", "simulate"].map(|it| run(it, scenario, &overrides).json());
        assert_eq!(findings["trial_duration"], summary["duration"]);
        for key in ["position_bound_from", "position_bound_spans", "position_bound_voided"] {
            assert_eq!(findings[key], summary[key], "{scenario} {drawn:?}: {key}");
        }
        let page = overview(scenario, &overrides);
        if !page.contains("not guaranteed") {
            promised += 1;
            let from = number(&summary["position_bound_from"]);
            assert!(page.contains(&format!("from {from:.1} s to {duration} s")), "{page}");
            let error = number(&summary["position_error"]);
            assert!(error < number(&findings["position_bound"]), "{drawn:?}: {page}");
        }
    }
    assert!((3..7).contains(&promised), "{promised}");
}

#[test]
fn a_failure_late_in_the_run_is_found() {
    let heavy = [&LIGHT[..], &["duration=40", "plant.payload={mass: 200, at: 35}"]].concat();
    run("simulate", "seven_joints", &heavy).assert_says(1, &["at t = 35."]);
    assert_eq!(check("seven_joints", &heavy)["position_bound_from"], Value::Null);
    for strategy in ["learning.strategy=distributed", "learning.strategy=none"] {
        let page = overview("seven_joints", &[&heavy[..], &[strategy]].concat());
        assert!(page.contains("FAILS") && page.contains("not guaranteed"), "{page}");
    }
}

#[test]
fn of_a_long_run_check_says_how_much_it_tried_and_promises_no_more() {
    let long = [&LIGHT[..], &["duration=3600", "plant.payload.at=3000"]].concat();
    let findings = check("small_arms", &long);
    assert_eq!(findings["trial_duration"], 1500.0);
    assert_eq!(findings["position_bound_from"], Value::Null);
    let voided = findings["position_bound_voided"].as_array().unwrap();
    assert_eq!(voided.last().unwrap(), "it was not tried beyond 1500 s");
    let page = overview("small_arms", &long);
    assert!(page.contains("only the first 1500 s of 3600 s"), "{page}");
    assert!(page.contains(" s to 1500 s, at a risk"), "{page}");
}

#[test]
fn a_moment_of_calm_is_no_guarantee() {
    let whole = simulate("small_arms", &LIGHT);
    let duration = format!("duration={:.1}", number(&whole["position_bound_from"]) + 1.0);
    let brief = [&LIGHT[..], &[&duration]].concat();
    for command in ["check", "simulate"] {
        assert_eq!(run(command, "small_arms", &brief).json()["position_bound_from"], Value::Null);
    }
    assert!(overview("small_arms", &brief).contains("not guaranteed"));
}

/// The seven-joint arm with a forearm that is 20 mm longer.
fn longer_forearm() -> NamedTempFile {
    let (file, urdf) = (NamedTempFile::new().unwrap(), include_str!("../../urdf/seven_joint.urdf"));
    assert!(urdf.contains(" 0.384 "));
    fs::write(&file, urdf.replace(" 0.384 ", " 0.404 ")).unwrap();
    file
}

#[test]
fn the_error_is_the_true_tools_and_nothing_is_guaranteed_of_it() {
    let file = longer_forearm();
    let longer = format!("plant.true_urdf={}", file.path().display());
    let tool = ["plant.space=tool", "leader.path=['0.45', '0.1*sin(t)', '0.4']", "formation=0"];
    for space in [&[][..], &tool] {
        let overrides = [&LIGHT[..], &[&longer], space].concat();
        let summary = simulate("seven_joints", &overrides);
        assert!((0.0195..0.0205).contains(&number(&summary["position_error"])), "{summary}");
        assert_eq!(summary["position_bound_spans"], json!([]));
        let why = summary["position_bound_voided"].to_string();
        assert!(why.contains("20.0 mm from") && why.contains("true_urdf"), "{why}");
        assert!(overview("seven_joints", &overrides).contains("not guaranteed"));
    }
}

#[test]
fn a_report_from_the_bag_has_the_true_tool_or_says_that_it_cannot() {
    let file = longer_forearm();
    let longer = format!("plant.true_urdf={}", file.path().display());
    let (folder, outcome) = record("seven_joints", &[ONE_ARM, "duration=2", &longer]);
    let summary = outcome.json();
    let report = || folder.run("report run --json").json();
    let recorded = report();
    for key in ["position_error", "position_bound_voided"] {
        assert_eq!(recorded[key], summary[key]);
    }
    drop(file);
    let without = report();
    assert!(without["warnings"].to_string().contains("the true arms cannot be read"), "{without}");
    assert_eq!(without["position_bound"], Value::Null);
}

#[test]
fn an_undeclared_delay_is_blamed_and_the_kernel_is_not() {
    let late = "commands really act after 0.008 s by plant.true_command_delay";
    for (delay, said) in [
        ("plant.true_command_delay=0.008", late),
        ("plant.true_command_delay=0.004", "0.004 s by plant.true_command_delay"),
        ("plant.command_jitter=0.008", "give or take 0.008 s by plant.command_jitter"),
    ] {
        let summary = simulate("manipulators_tuned", &[delay, "duration=20"]);
        let why = summary["position_bound_voided"].to_string();
        assert!(why.contains(said) && !why.contains("kernel"), "{why}");
    }

    let delay = "plant.true_command_delay=0.008";
    let warnings = &simulate("manipulators_friction", &[delay, "duration=5"])["warnings"];
    assert!(warnings.to_string().contains(late) && !warnings.to_string().contains("mas_gp fit"));
    run("simulate", "manipulators", &[delay, "learning.torque_source=commands"])
        .assert_says(1, &["was stopped", late]);
    run("simulate", "toy", &["plant.true_command_delay=0.2", "learning.strategy=none"])
        .assert_says(1, &["diverged", "0.2 s by plant.true_command_delay"]);
}
