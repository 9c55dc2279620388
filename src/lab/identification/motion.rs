//! Whether recordings move each joint enough to learn its friction and inertia.

use mas_gp_core::learning::JointLabeller;
use mas_gp_core::model::{Arm, ArmJoint};

use super::name_joints;
use super::training::WindowMeans;

/// A joint must move faster than this many rad/s, for this many s, and over this many rad.
const LEAST_SPEED: f64 = 0.02;
const LEAST_TIME: f64 = 0.5;
const LEAST_TRAVEL: f64 = 0.05;

const ADVICE: &str =
    "move each joint both ways, slowly and fast, through the range that it will work in";

/// Below this, in its own unit, a joint counts as at rest.
pub fn least_speed(joint: &ArmJoint) -> f64 {
    LEAST_SPEED * joint.scale()
}

/// For how long a joint moves in this direction, +1 or −1, in s.
fn time_moving(arm: &Arm, windows: &[WindowMeans], joint: usize, direction: f64) -> f64 {
    let least = least_speed(&arm.joints[joint]);
    let count = windows.iter().filter(|it| it.velocity[joint] * direction > least).count();
    count as f64 * JointLabeller::PERIOD
}

pub fn moves(arm: &Arm, windows: &[WindowMeans], joint: usize) -> bool {
    let positions = windows.iter().map(|window| window.position[joint]);
    let travel = positions.clone().fold(f64::MIN, f64::max) - positions.fold(f64::MAX, f64::min);
    let time = time_moving(arm, windows, joint, 1.0) + time_moving(arm, windows, joint, -1.0);
    travel >= LEAST_TRAVEL * arm.joints[joint].scale() && time >= LEAST_TIME
}

/// Fails if no joint moves, and warns of those that do not, or in one direction only.
pub fn check(arm: &Arm, windows: &[WindowMeans]) -> Result<Vec<String>, String> {
    let moves = |joint| moves(arm, windows, joint);
    if !(0..arm.joints.len()).any(moves) {
        return Err(format!(
            "too little motion: no joint travels {LEAST_TRAVEL} rad and moves for {LEAST_TIME} s; {ADVICE}"
        ));
    }
    let still = name_joints(arm, |joint| !moves(joint)).map(|joints| {
        format!("too little motion of {joints} to learn friction and inertia there; {ADVICE}")
    });
    let is_one_way = |joint| {
        moves(joint) && [1.0, -1.0].iter().any(|&way| time_moving(arm, windows, joint, way) == 0.0)
    };
    let one_way = name_joints(arm, is_one_way).map(|joints| {
        format!("the motion of {joints} is in one direction only, so friction cannot be told from weight; {ADVICE}")
    });
    Ok(still.into_iter().chain(one_way).collect())
}
