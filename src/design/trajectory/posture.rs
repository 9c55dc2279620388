//! Follows an arm's posture along its reference, and says why it cannot go on.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, JointVector, TaskSpace};
use nalgebra::Vector2;

/// In tool space no joint moves further between two postures that are checked, in rad. Near a
/// singularity the steps shrink towards the second figure, which is above the solver's noise.
const LONGEST_STEP: f64 = 0.1;
const SHORTEST_STEP: f64 = 0.002;
/// The least share of the way between two samples that one step takes.
const LEAST_SHARE: f64 = 1.0 / 1024.0;

/// The posture with these outputs that follows the `previous` one, unwrapped so that whole turns
/// count against the limits. An error continues the sentence "the reference ...".
pub fn next_posture(
    arm: &Arm,
    output: JointVector,
    previous: Option<JointVector>,
    joint_margin: f64,
) -> Result<JointVector, String> {
    let q = match previous {
        None => regular(arm, &output, arm.starting_posture(&output))?,
        Some(from) if matches!(arm.task.space, TaskSpace::Tool(_)) => in_steps(arm, from, output)?,
        Some(from) => regular(arm, &output, arm.inverse(&output, &from))?,
    };
    if let Some(cause) = arm.describe_limit_violation(&q, joint_margin) {
        let gives_angles = matches!(arm.task.space, TaskSpace::Joints)
            && arm.task_joints().zip(&*output).any(|(joint, position)| {
                let [lower, upper] = joint.range_within(joint_margin);
                !joint.is_prismatic && !(lower..=upper).contains(position)
            });
        return Err(format!(
            "is beyond a joint limit: {cause} (with safety.joint_margin); move it{}{}",
            arm.task.other_posture_advice(),
            if gives_angles { ", and give angles in rad, not in degrees" } else { "" }
        ));
    }
    // With equal links the inner singularity is a single point, which the reference can cross
    // between two samples. So also check the point of the chord that is nearest to the shoulder.
    if let Some((previous, planar)) = previous.zip(arm.task.planar()) {
        let from = planar.tip(arm.planar_angles(&previous));
        let chord = Vector2::from_column_slice(&output) - from;
        let share = (planar.shoulder - from).dot(&chord) / chord.norm_squared();
        let nearest = from + chord * share;
        let nearest = nearest.as_slice();
        if (0.0..1.0).contains(&share) && regular(arm, nearest, arm.inverse(nearest, &q)).is_err() {
            return Err(near_singularity(arm, nearest));
        }
    }
    Ok(q)
}

/// The solution for these outputs, if there is one and it is clear of singularities.
fn regular(arm: &Arm, output: &[f64], q: Option<JointVector>) -> Result<JointVector, String> {
    match q {
        None => Err(arm.describe_reach(output)),
        Some(q) if arm.singularity_angle(&q) < arm.task.singularity_margin => {
            Err(near_singularity(arm, output))
        }
        Some(q) => Ok(q),
    }
}

/// Moves the tool along the chord to `output`, in steps too short to pass over a singularity or
/// onto another branch of the inverse kinematics.
fn in_steps(arm: &Arm, mut q: JointVector, output: JointVector) -> Result<JointVector, String> {
    let start = arm.task.output(&arm.at(&q));
    let (mut done, mut share) = (0.0, 1.0_f64);
    while done < 1.0 {
        share = share.min(1.0 - done);
        let point = start + (output - start) * (done + share);
        let spare = arm.singularity_angle(&q) - arm.task.singularity_margin;
        let next = arm.inverse(&point, &q);
        let step = next.map_or(f64::INFINITY, |next| arm.largest(next - q));
        if step > (spare / 2.0).clamp(SHORTEST_STEP, LONGEST_STEP) && share > LEAST_SHARE {
            share /= 2.0;
            continue;
        }
        q = regular(arm, &point, next)?;
        if step > LONGEST_STEP {
            return Err(format!(
                "({}) needs a joint to jump by {step:.2} rad, to another solution of the inverse \
                 kinematics; move it, or try another plant.rest",
                list(&point)
            ));
        }
        (done, share) = (done + share, 2.0 * share);
    }
    Ok(q)
}

pub fn near_singularity(arm: &Arm, output: &[f64]) -> String {
    let point = list(output);
    let Some(planar) = arm.task.planar() else {
        return format!(
            "({point}) is within safety.singularity_margin of a singularity: the arm is stretched \
             or folded, or two of its axes line up; move it, or try another plant.rest"
        );
    };
    let margin = arm.task.singularity_margin;
    let (least, most) = (planar.distance_at(PI - margin), planar.distance_at(margin));
    format!(
        "({point}) is near a singularity: it lies {:.3} m from the shoulder, and \
         safety.singularity_margin leaves a reach of {least:.3} to {most:.3} m",
        (Vector2::from_column_slice(output) - planar.shoulder).norm()
    )
}

/// The entries of a point, as messages give them.
pub fn list(entries: &[f64]) -> String {
    Vec::from_iter(entries.iter().map(|entry| format!("{entry:.3}"))).join(", ")
}
