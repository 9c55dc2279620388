//! A leader of the user's own.

use crate::support::{error_without_warnings, number, run, simulate};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/waypoints.yaml");

#[test]
fn the_arms_follow_the_example_waypoints_without_a_warning() {
    let outcome = run("simulate", EXAMPLE, &[]);
    let error = number(&outcome.json()["position_error"]);
    assert!(error < 0.01, "{error}");
    assert_eq!(outcome.json()["warnings"], serde_json::json!([]));
}

#[test]
fn a_second_arm_follows_the_papers_references() {
    let urdf = concat!("plant.urdf=", env!("CARGO_MANIFEST_DIR"), "/test/fixtures/offset_arm.urdf");
    let arm = [urdf, "plant.joints=[lift, bend]", "plant.tool=tcp", "plant.start=reference"];
    let error = number(&simulate("manipulators_tuned", &arm)["steady_error"]);
    assert!(error < 0.001, "{error}");
}

#[test]
fn seven_joints_follow_the_example_waypoints_in_joint_space() {
    let file =
        concat!("leader.waypoints=", env!("CARGO_MANIFEST_DIR"), "/examples/joint_waypoints.csv");
    let error = error_without_warnings("seven_joints", &["leader.path=null", file]);
    assert!(error < 0.001, "{error}");
}

#[test]
fn check_tells_of_arms_that_meet_after_the_duration_and_simulate_runs_them() {
    let arms = [
        "duration=2",
        "graph={agents: 2, edges: line, pinned: [1]}",
        "agents.2.base.xyz=[3, 0, 0]",
        "safety.clearance=0.1",
        "leader.path=['1.5', '-0.5']",
        "formation=['(2*i - 3)*(0.5 - 0.01*t)', '0']",
    ];
    let fault = "at t = 45.02 s, the links of arms 2 and 1 come within";
    run("check", "manipulators_hardware", &arms).assert_says(0, &[fault, "come to rest"]);
    let simulated = run("simulate", "manipulators_hardware", &arms);
    assert!(simulated.status == Some(0) && !simulated.stderr.contains(fault));
}
