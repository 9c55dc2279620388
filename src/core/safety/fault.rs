//! The ways in which an arm can fail to move as its torque and its model say.

use crate::model::ArmJoint;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fault {
    /// The index of the joint that showed it.
    pub joint: usize,
    pub symptom: Symptom,
}

/// Distances are in rad, and speeds in rad/s.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Symptom {
    /// Its position leapt this far, and stayed there.
    Jump(f64),
    /// Single samples leap away again and again.
    Outliers,
    /// Its position repeats, although its velocity says that it moves, or repeats as well.
    FrozenPosition,
    /// Its position stands still under a torque that should move it.
    Stall,
    /// It shakes, and its readings follow the torque only much later.
    Lag,
    /// It has this speed, and is driven past its limit or is far above it.
    Overspeed(f64),
    /// It gained this much speed that its torque does not explain, far more than a push gives.
    Runaway(f64),
    /// It is this far from where it is held.
    Displaced(f64),
    Saturated,
}

/// What is safe to send while the arm is being secured, from the least trust in the arm to the most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fallback {
    /// A motor may do the opposite of what it is told: zero torque.
    Zero,
    /// The positions are false: the torque that carries the arm's weight at the last true ones.
    Weight,
    /// As `Zero`, but it may have been a hard push. So if the brakes are late or fail, the hold
    /// catches the arm.
    ZeroThenHold,
    /// Sensors and motors still work, so the hold goes on.
    Hold,
}

impl Fault {
    pub fn fallback(&self) -> Fallback {
        match self.symptom {
            Symptom::Outliers | Symptom::Displaced(_) | Symptom::Saturated => Fallback::Hold,
            Symptom::Jump(_) | Symptom::FrozenPosition | Symptom::Stall | Symptom::Lag => {
                Fallback::Weight
            }
            Symptom::Runaway(_) => Fallback::Zero,
            Symptom::Overspeed(_) => Fallback::ZeroThenHold,
        }
    }

    /// What was seen.
    pub fn observation(&self, joints: &[ArmJoint]) -> String {
        let joint = &joints[self.joint];
        let (name, [unit, _]) = (&joint.name, joint.units());
        match self.symptom {
            Symptom::Jump(by) => {
                format!("`{name}` jumped by {by:.3} {unit}, which no speed explains")
            }
            Symptom::Outliers => format!("`{name}` keeps jumping to another position and back"),
            Symptom::FrozenPosition => {
                format!("the position of `{name}` repeats, although its velocity is not zero")
            }
            Symptom::Stall => format!("`{name}` stands still under a torque that should move it"),
            Symptom::Lag => format!("`{name}` shakes, and follows its torque far too late"),
            Symptom::Overspeed(speed) => format!(
                "`{name}` sped up to {speed:.1} {unit}/s, and its limit is {}",
                joint.max_speed
            ),
            Symptom::Runaway(gain) => {
                format!("`{name}` gained {gain:.1} {unit}/s that its torque does not explain")
            }
            Symptom::Displaced(by) => format!("`{name}` is {by:.2} {unit} from where it is held"),
            Symptom::Saturated => format!("the torque of `{name}` stays at its limit"),
        }
    }

    /// What usually lies behind it, with the keys to look at.
    pub fn likely_cause(&self) -> &'static str {
        match self.symptom {
            Symptom::Jump(_) => {
                "an encoder slipped or was reset, or another node publishes on the arm's \
                 joint_states_topic"
            }
            Symptom::Outliers => {
                "a second node, such as a joint_state_publisher, publishes on the arm's \
                 joint_states_topic; end it, or give the driver a topic of its own"
            }
            Symptom::FrozenPosition => {
                "an encoder has failed, or the driver on joint_states_topic has lost the arm and \
                 repeats its last values"
            }
            Symptom::Stall => {
                "the driver has lost the arm and repeats its last values, an encoder or a motor has \
                 failed, or the joint is braked or blocked; if it merely sticks, raise \
                 safety.static_friction"
            }
            Symptom::Lag => {
                "the driver on joint_states_topic has fallen behind and sends old values under new \
                 stamps"
            }
            Symptom::Overspeed(_) | Symptom::Runaway(_) => {
                "unless it was pushed, the effort controller lists the joints in another order than \
                 plant.joints (or plant.controller_joints), a joint turns against its axis in \
                 plant.urdf, a motor has failed or takes another unit than N·m, or the controller \
                 was deactivated"
            }
            Symptom::Displaced(_) => {
                "it was pushed, its motor is weak or has failed, or it carries far more than \
                 plant.urdf says"
            }
            Symptom::Saturated => {
                "it is pushed, or carries more than plant.urdf says, or safety.max_torque is too low"
            }
        }
    }
}
