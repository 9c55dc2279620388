//! The checks before a run, in joint space and in tool space.

use mas_gp_core::support::Result;

use super::tests::{
    FEWER_JOINTS, SEVEN_JOINTS, SIX_JOINTS, TWO_ARMS, assert_warns, chain_of, one_arm,
};
use crate::design::tests::assert_refused;

/// The tool of [`SIX_JOINTS`] points down here.
const DOWN: &str = "plant.rest=[0, -1.2, 1.6, -1.9708, -1.5708, 0]";

fn along(space: &str, path: &str, overrides: &[&str]) -> Result<Vec<String>> {
    one_arm(space, &[&[&*format!("leader.path=[{path}]")], overrides].concat())?.check()
}

#[test]
fn a_path_of_the_wrong_length_is_told_the_outputs_and_the_other_space() {
    let joints = ["leader.path", "7, not 3", "`joint7` (rad)", "change plant.space to `tool`"];
    assert_refused(along("joints", "0.4, 0, 0.3", &[SEVEN_JOINTS]), &joints);
    let tool = ["3, not 6", "x, y and z in the world", "change plant.space to `joints`"];
    assert_refused(along("tool", "0, 0, 0, 0, 0, 0", &[SIX_JOINTS]), &tool);
    let offsets = along("tool", "0.4, 0, 0.3", &[SIX_JOINTS, "formation=[0, 0]"]);
    assert_refused(offsets, &["formation", "3, not 2", "plant.space"]);
}

#[test]
fn a_tool_must_stay_in_reach() {
    assert_refused(along("tool", "2, 0, 0.3", &[SIX_JOINTS]), &["t = 0.00 s", "out of reach"]);
    for joints in FEWER_JOINTS {
        let outwards = along("tool", "0.4 + 0.1*t, 0, 0.3", &[SIX_JOINTS, joints]);
        assert_refused(outwards, &["leader.path", "stretched"]);
    }
}

#[test]
fn a_singularity_between_two_samples_is_found() {
    // The wrist is straight when the pan passes zero, at which all other joints move smoothly.
    let sideways = "plant.rest=[0.4, -1.2, 1.6, -0.4, 0.4, 0]";
    let keys = [SIX_JOINTS, sideways, "safety.singularity_margin=0.002", "duration=0.2"];
    assert!(along("tool", "0.5, 0.5 - 0.1*t, 0.3", &keys).is_ok());
    assert_refused(along("tool", "0.5, 0.5 - 2.1*t, 0.3", &keys), &["t = 0.12 s", "singularity"]);

    // The samples lie 5 cm to either side of the first axis.
    let (_file, urdf) = chain_of(4, "continuous", 1.0);
    let keys = [&urdf, "plant.joints=[j1, j2, j4]", "plant.rest=[0, -0.3, 1.5]", "duration=0.04"];
    assert_refused(along("tool", "0.15 - 5*t, 0, 0.4", &keys), &["t = 0.04 s", "singularity"]);
}

#[test]
fn a_jump_to_another_solution_is_refused() {
    // Once the first joint is half a turn from rest, the spare joint is drawn the other way round.
    let (_file, urdf) = chain_of(4, "continuous", 1.0);
    let keys = [&urdf, "plant.rest=[0, 0.5, 0, 1]"];
    assert_refused(along("tool", "0.2*cos(t), 0.2*sin(t), 0.33", &keys), &["jump", "plant.rest"]);
}

#[test]
fn a_tool_that_winds_a_joint_past_its_limit_is_refused() {
    let circling =
        |duration| along("tool", "0.5*cos(t), 0.5*sin(t), 0.3", &[SIX_JOINTS, DOWN, duration]);
    assert_eq!(circling("duration=5").unwrap(), [""; 0]);
    assert_refused(circling("duration=8"), &["joint limit", "`pan`", "another plant.rest"]);
}

#[test]
fn a_fast_tool_gives_a_warning_that_names_the_joint() {
    let fast = along("tool", "0.5*cos(4*t), 0.5*sin(4*t), 0.3", &[SIX_JOINTS, DOWN, "duration=1"]);
    assert_warns(fast, "turns `pan` at 4.00 rad/s");
}

#[test]
fn joints_keep_their_limits_and_speeds_from_one_joint_to_twelve() {
    for count in [1, 12] {
        let (_file, urdf) = chain_of(count, "revolute", 2.0);
        let last = |formula: &str| along("joints", &("0, ".repeat(count - 1) + formula), &[&urdf]);
        assert_eq!(last("sin(t)").unwrap(), [""; 0]);
        assert_refused(last("t/2"), &["t = 3.92 s", &format!("`j{count}`"), "-1.950 to 1.950"]);
        assert_refused(last("45"), &["t = 0.00 s", "not in degrees"]);
        assert_warns(last("0.5*sin(5*t)"), &format!("turns `j{count}` at 2.50 rad/s"));
        assert_warns(last("1.945*sin(t)"), &format!("nears a limit of `j{count}`"));
    }
    let (_file, endless) = chain_of(1, "continuous", 2.0);
    assert_warns(along("joints", "45", &[&endless]), "in degrees?");
}

#[test]
fn spare_joints_move_smoothly_far_from_their_rest() {
    let keys = [SIX_JOINTS, FEWER_JOINTS[2], "plant.rest=[-0.44, 0.22, -1.65, 0.87, -1.08]"];
    let arm = one_arm("tool", &[&keys[..], &["leader.path=[0, 0, 0]"]].concat()).unwrap();
    let arm = arm.models[0].arm().unwrap();
    let far = [-0.33, -0.41, -0.58, -0.1, 0.5];
    let output = arm.task.output(&arm.at(&far));
    let settled = arm.inverse(&output, &far).unwrap();
    assert!((arm.inverse(&output, &settled).unwrap() - settled).amax() < 1e-3);
    assert!(settled.zip_map(&far, |a, b| a - b).amax() < 0.02, "{settled:?}");
}

#[test]
fn twelve_joints_follow_a_tool_path() {
    let (_file, urdf) = chain_of(12, "revolute", 2.0);
    let circle = "0.5 + 0.1*cos(t), 0.1*sin(t), 0.4";
    assert_eq!(along("tool", circle, &[&urdf]).unwrap(), [""; 0]);
}

#[test]
fn slides_are_checked_in_metres() {
    let (_file, gantry) = chain_of(3, "prismatic", 0.5);
    for (space, z) in [("joints", 0.0), ("tool", 0.4)] {
        let with_y = |y: &str| along(space, &format!("0, {y}, {z}"), &[&gantry]);
        assert_eq!(with_y("0.4*sin(t)").unwrap(), [""; 0]);
        assert_warns(with_y("0.1*sin(25*t)"), "moves `j2` at 2.50 m/s");
        let error = with_y("0.1*t").unwrap_err().to_string();
        assert!(
            error.contains("`j2` would be at 0.486 m") && !error.contains("degrees"),
            "{error}"
        );
    }
}

#[test]
fn clearance_is_checked_in_three_dimensions() {
    // Two forearms that cross when seen from above.
    let crossing = |height: f64| {
        let base = format!("{{xyz: [0.6, -0.6, {height}], rpy: [0, 0, 1.5708]}}");
        let bases = format!("agents={{1: {{base: {{xyz: [0, 0, 0]}}}}, 2: {{base: {base}}}}}");
        along("joints", "0, 0, 0, 0, 0, 0", &[SIX_JOINTS, TWO_ARMS, &bases])
    };
    assert_eq!(crossing(0.25).unwrap(), [""; 0]);
    assert_refused(crossing(0.06), &["arms 1 and 2", "safety.clearance"]);

    // Tools that approach each other, and slides that bring distant arms together.
    let apart = "agents={1: {base: {xyz: [-0.7, 0, 0]}}, 2: {base: {xyz: [0.7, 0, 0]}}}";
    let closing = "formation=['(2*i - 3)*(0.151 - t/50)', 0, 0]";
    let tools = along("tool", "0, 0, 0.3", &[SEVEN_JOINTS, TWO_ARMS, apart, closing]);
    assert_refused(tools, &["t = 5.06 s", "safety.clearance"]);
    let (_file, rail) = chain_of(1, "prismatic", 1.0);
    let slides = along("joints", "0", &[&rail, TWO_ARMS, apart, "formation=['(3 - 2*i)*t/11']"]);
    assert_refused(slides, &["t = 7.16 s", "safety.clearance"]);
}
