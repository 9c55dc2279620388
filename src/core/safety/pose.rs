//! Whether an arm may be moved from the pose in which it stands onto its reference.

use crate::model::{Arm, JointVector};

/// How a pose contradicts the scenario. Positions are in rad, or in m for a slide.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum PoseConflict {
    BeyondLimit {
        joint: usize,
        position: f64,
    },
    /// A joint that our torque holds outside the task stands elsewhere.
    HeldJoint {
        joint: usize,
        position: f64,
    },
    /// The way to the reference leads through a singularity.
    OtherPosture,
    /// The tool is `distance` m from its reference, and would first swing `furthest` m away.
    Detour {
        distance: f64,
        furthest: f64,
    },
}

impl PoseConflict {
    /// As far as a held arm may have sagged or been pushed, in rad.
    const HELD_TOLERANCE: f64 = 0.3;
    /// An arm that is parked within this many rad of a singularity is on neither side of it.
    const PARKED: f64 = 0.2;
    /// The tool may move away from its reference by this share of the arm's length.
    const DETOUR: f64 = 0.2;
    /// The way is checked in steps of this many rad, and of as little as the second figure near a
    /// singularity.
    const STEP: [f64; 2] = [0.1, 0.01];
    /// A way that needs more steps is checked in longer ones.
    const MOST_STEPS: f64 = 400.0;

    /// Checks the pose `start`, and the straight way in joint space from there to `target`.
    pub fn find(arm: &Arm, start: JointVector, target: JointVector, margin: f64) -> Option<Self> {
        let mut joints = arm.joints.iter().zip(&*start).enumerate();
        let of_a_joint = joints.find_map(|(joint, (limits, &position))| {
            let ([lower, upper], rest) = (limits.range_within(margin), arm.task.rest[joint]);
            let is_off = limits.way(position, rest).abs() > Self::HELD_TOLERANCE * limits.scale();
            if !(lower..=upper).contains(&position) {
                Some(Self::BeyondLimit { joint, position })
            } else {
                (is_off && !arm.task.joints.contains(&joint))
                    .then_some(Self::HeldJoint { joint, position })
            }
        });
        of_a_joint.or_else(|| Self::on_the_way(arm, start, target))
    }

    fn on_the_way(arm: &Arm, start: JointVector, target: JointVector) -> Option<Self> {
        let (goal, way) = (arm.at(&target).tool_position(), arm.largest(target - start));
        let distance = (arm.at(&start).tool_position() - goal).norm();
        let ([longest, shortest], singular) = (Self::STEP, arm.task.singularity_margin);
        let (mut done, mut furthest, mut was_clear) = (0.0, distance, false);
        while done < 1.0 {
            let q = start + (target - start) * done;
            let angle = arm.singularity_angle(&q);
            if was_clear && angle < singular {
                return Some(Self::OtherPosture);
            }
            was_clear |= angle > Self::PARKED.max(2.0 * singular);
            furthest = furthest.max((arm.at(&q).tool_position() - goal).norm());
            let step = (angle - singular).clamp(shortest, longest);
            done += (step / way).max(1.0 / Self::MOST_STEPS);
        }
        (furthest > distance + Self::DETOUR * arm.length())
            .then_some(Self::Detour { distance, furthest })
    }

    pub fn describe(&self, arm: &Arm) -> String {
        match *self {
            Self::BeyondLimit { joint, position } => format!(
                "`{}` stands at {position:.3} {}, which is not safety.joint_margin inside its \
                 limits; move it, or check the driver's unit and zero",
                arm.joints[joint].name,
                arm.joints[joint].units()[0]
            ),
            Self::HeldJoint { joint, position } => {
                let (held, [unit, _]) = (arm.task.rest[joint], arm.joints[joint].units());
                describe_held_joint(&arm.joints[joint].name, position, held, unit)
            }
            Self::OtherPosture => format!(
                "the arm stands in another posture than the scenario's, and would swing through a \
                 singularity to reach its reference; move it{}",
                arm.task.other_posture_advice()
            ),
            Self::Detour { distance, furthest } => format!(
                "the tool is {distance:.2} m from its reference, and would first swing to \
                 {furthest:.2} m from it; move the arm nearer to the reference's posture{}",
                arm.task.other_posture_advice()
            ),
        }
    }
}

pub fn describe_held_joint(name: &str, position: f64, held: f64, unit: &str) -> String {
    format!(
        "`{name}` stands at {position:.3} {unit}, but the scenario has it at {held:.3}; move it, or \
         correct plant.held_joints"
    )
}
