//! Formations of the arms' tools in the world.

use serde_json::json;

use crate::support::{error_without_warnings, number, run};

const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/unlike_arms.yaml");

#[test]
fn arms_of_six_and_seven_joints_keep_a_formation() {
    let error = error_without_warnings(EXAMPLE, &[]);
    assert!(error < 0.001, "{error}");
}

#[test]
fn arms_of_three_to_five_joints_follow_the_position_alone() {
    for count in 3..=5 {
        let joints = ["pan", "lift", "elbow", "wrist1", "wrist2"][..count].join(", ");
        let error = error_without_warnings(EXAMPLE, &[&format!("agents.1.joints=[{joints}]")]);
        assert!(error < 0.001, "{count} joints: {error}");
    }
}

#[test]
fn unlike_arms_stop_short_of_a_waypoint_out_of_reach() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "x,y,z\n0,0,0.3\n0,0.2,0.4\n0,-3,0.3\n0,0,0.3\n").unwrap();
    let waypoints = format!("leader.waypoints={}", file.path().display());
    let outcome = run("simulate", EXAMPLE, &["leader.path=null", &waypoints]);
    outcome.assert_says(0, &["1 of 4 waypoints were moved", "line 4"]);
    let summary = outcome.json();
    assert_eq!(summary["warnings"], json!([]));
    assert!(number(&summary["position_error"]) < 0.002, "{summary}");
}
