//! Waypoints in another unit.

use mas_gp_core::model::{Arm, ArmJoint};

use super::Slip;
use super::units::{LENGTH, TIME, degrees_in_motion};

/// A waypoint this many lengths of the arm out of reach, or of a slide beyond its end, is in
/// another unit.
const FAR_OUT: f64 = 10.0;
/// Times from this many s up, if they also far outlast the run, are probably in ms.
const MILLISECOND_TIMES: f64 = 1000.0;

/// A joint's position that no limit of the joint refuses.
pub fn far_joint(joint: &ArmJoint, position: f64) -> Option<Slip> {
    let slip = match joint.range {
        None if !joint.is_prismatic => degrees_in_motion(position)?,
        Some([lower, upper])
            if joint.is_prismatic
                && position.abs() > joint.middle().abs() + FAR_OUT * (upper - lower) =>
        {
            LENGTH.slip(position, "is far beyond the slide's end").dangerous_if(true)
        }
        _ => return None,
    };
    Some(slip.after(format!("joint `{}`:", joint.name)))
}

/// A point that lies `distance` m out of reach.
pub fn far_point(arm: &Arm, distance: f64) -> Option<Slip> {
    (distance > FAR_OUT * arm.length()).then(|| {
        LENGTH.slip("the point", format!("lies {distance:.0} m out of reach")).dangerous_if(true)
    })
}

pub fn late_end(last_time: f64, duration: f64) -> Option<Slip> {
    (last_time >= (20.0 * duration).max(MILLISECOND_TIMES))
        .then(|| TIME.slip(format!("the last time, {last_time},"), "far outlasts the run"))
}
