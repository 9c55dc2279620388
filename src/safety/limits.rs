//! The limits on an arm's torque and on its motion.

use nalgebra::Vector2;

use crate::model::{Arm, Model};
use crate::scenario::SafetySettings;
use crate::support::{Error, Result};
use crate::wire::StopCause;

/// The last stage of every command: what leaves it is finite, and within magnitude and rate.
#[derive(Debug, Clone)]
pub struct TorqueLimiter {
    max_torque: Vec<f64>,
    max_rate: f64,
    last: Vec<f64>,
    /// Whether `last` is acting, so that the rate limit applies.
    started: bool,
}

impl TorqueLimiter {
    pub fn new(safety: &SafetySettings, model: &Model) -> Result<Self> {
        let inputs = model.outputs();
        let mut max_torque = match &safety.max_torque {
            None => vec![f64::MAX; inputs],
            Some(given) => given
                .expand(inputs)
                .filter(|limits| limits.iter().all(|&limit| limit > 0.0))
                .ok_or_else(|| {
                    let cause = format!("give one positive number, or a list of {inputs}");
                    Error::key("safety.max_torque", cause)
                })?,
        };
        let mut max_rate = f64::INFINITY;
        if let Some(arm) = model.arm() {
            for (limit, joint) in max_torque.iter_mut().zip(arm.limits) {
                *limit = limit.min(joint.effort);
            }
            max_rate = safety.max_torque_rate;
        }
        Ok(Self { max_torque, max_rate, last: vec![0.0; inputs], started: false })
    }

    /// Limits a command that follows the last one by `dt` s, and says whether that changed it. An
    /// entry that is not finite repeats the last one.
    pub fn limit(&mut self, command: &mut [f64], dt: f64) -> bool {
        let rate_applies = self.started && self.max_rate.is_finite();
        let max_step = if rate_applies { self.max_rate * dt.max(0.0) } else { f64::INFINITY };
        let mut saturated = false;
        for ((torque, last), &max) in command.iter_mut().zip(&mut self.last).zip(&self.max_torque) {
            if torque.is_finite() {
                *last = torque.clamp(*last - max_step, *last + max_step).clamp(-max, max);
            }
            saturated |= *torque != *last;
            *torque = *last;
        }
        self.started = true;
        saturated
    }

    /// Continues from a torque that someone else commanded.
    pub fn resume_from(&mut self, acting: &[f64]) {
        for ((last, &torque), &max) in self.last.iter_mut().zip(acting).zip(&self.max_torque) {
            *last = if torque.is_finite() { torque.clamp(-max, max) } else { 0.0 };
        }
        self.started = true;
    }
}

/// Decides when an arm must be stopped, early enough for [`Hold`](super::hold::Hold) to do it.
///
/// A joint of inertia `M_ii` (kg·m²) at speed v (rad/s) is taken to need
///
/// ```text
/// v (max_command_delay + 1 / hold_bandwidth) + v² M_ii / τ_i
/// ```
///
/// rad to stop: the hold's linear response, plus braking with half of the joint's torque limit τ_i.
/// That falls short if gravity and a payload take more than the other half.
#[derive(Debug, Clone)]
pub struct MotionLimits {
    joints: [JointRange; 2],
    command_delay: f64,
    reaction_time: f64,
    singularity_margin: f64,
}

#[derive(Debug, Clone)]
struct JointRange {
    low: f64,
    high: f64,
    max_speed: f64,
    max_torque: f64,
}

impl MotionLimits {
    /// The share of the damped zone around a singularity in which no arm may move on.
    const SINGULAR_CORE: f64 = 0.2;

    pub fn new(safety: &SafetySettings, arm: &Arm) -> Self {
        let max_torque = safety.max_torque.as_ref().and_then(|given| given.expand(2));
        let joints = std::array::from_fn(|joint| {
            let urdf = &arm.limits[joint];
            let [low, high] = urdf.position.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let speeds = urdf.velocity.into_iter().chain(safety.max_joint_speed);
            JointRange {
                low: low + safety.joint_margin,
                high: high - safety.joint_margin,
                max_speed: speeds.fold(f64::INFINITY, f64::min),
                max_torque: max_torque.as_ref().map_or(urdf.effort, |t| t[joint].min(urdf.effort)),
            }
        });
        Self {
            joints,
            command_delay: safety.max_command_delay,
            reaction_time: safety.max_command_delay + 1.0 / safety.hold_bandwidth,
            singularity_margin: safety.singularity_margin,
        }
    }

    /// Why an arm at `[q1, q2, q1', q2']` must stop, if it must.
    pub fn violated(&self, arm: &Arm, coordinates: &[f64]) -> Option<StopCause> {
        let (q, dq) = Arm::split(coordinates);
        if !coordinates.iter().all(|value| value.is_finite()) {
            Some(StopCause::NotFinite)
        } else if self.enters_singularity(arm, q, dq) {
            Some(StopCause::Singularity)
        } else if self.joints.iter().zip(&dq).any(|(joint, v)| v.abs() > joint.max_speed) {
            Some(StopCause::JointSpeed)
        } else if self.overruns(arm, q, dq) {
            Some(StopCause::JointPosition)
        } else {
            None
        }
    }

    /// An arm may pass through the damped zone, unless it reaches the singularity itself before
    /// another command can act.
    fn enters_singularity(&self, arm: &Arm, q: Vector2<f64>, dq: Vector2<f64>) -> bool {
        let angle = arm.singularity_angle(q);
        let approaches = || arm.singularity_angle(q + dq * 1e-6) < angle;
        angle < Self::SINGULAR_CORE * self.singularity_margin
            || angle < self.singularity_margin.min(dq[1].abs() * self.command_delay) && approaches()
    }

    fn overruns(&self, arm: &Arm, q: Vector2<f64>, dq: Vector2<f64>) -> bool {
        self.joints.iter().enumerate().any(|(i, joint)| {
            if joint.low.is_infinite() {
                return false;
            }
            let braking = dq[i].abs() * arm.mass(q)[(i, i)] / joint.max_torque;
            let rest = q[i] + dq[i] * (self.reaction_time + braking);
            !(joint.low..=joint.high).contains(&rest)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::settings_and_model;

    fn parts(overrides: &[&str]) -> (SafetySettings, Model) {
        let (settings, model) = settings_and_model("manipulators_hardware", overrides).unwrap();
        (settings.safety, model)
    }

    #[test]
    fn a_torque_is_finite_and_within_magnitude_and_rate() {
        let (safety, model) = parts(&["safety.max_torque=[500, 20]"]);
        let mut limiter = TorqueLimiter::new(&safety, &model).unwrap();
        let mut limit = |mut command: [f64; 2], dt| (limiter.limit(&mut command, dt), command);
        assert_eq!(limit([1e3, -1e3], 0.005), (true, [150.0, -20.0]));
        assert_eq!(limit([0.0, -15.0], 0.005), (true, [140.0, -15.0]));
        assert_eq!(limit([f64::NAN, f64::INFINITY], 0.005), (true, [140.0, -15.0]));
        assert_eq!(limit([0.0, 0.0], f64::NAN), (true, [140.0, -15.0]));
        assert_eq!(limit([135.0, -10.0], 0.005), (false, [135.0, -10.0]));
    }

    #[test]
    fn a_list_of_the_wrong_length_is_refused() {
        let (mut safety, model) = parts(&[]);
        safety.max_torque = Some(crate::scenario::OneOrEach::Each(vec![1.0; 3]));
        let error = TorqueLimiter::new(&safety, &model).unwrap_err();
        assert!(error.to_string().starts_with("safety.max_torque: "));
    }

    #[test]
    fn each_limit_of_motion_names_its_cause() {
        let (safety, model) = parts(&[]);
        let arm = model.arm().unwrap();
        let mut limits = MotionLimits::new(&safety, arm);
        (limits.joints[0].low, limits.joints[0].high) = (-1.0, 1.0);
        for (coordinates, cause) in [
            ([0.0, 1.0, 3.0, -3.0], None),
            ([0.0, 1.0, 0.0, -4.1], Some(StopCause::JointSpeed)),
            ([0.8, 1.0, 2.0, 0.0], Some(StopCause::JointPosition)),
            ([0.8, 1.0, -2.0, 0.0], None),
            ([0.0, 0.005, 0.0, 0.0], Some(StopCause::Singularity)),
            ([0.0, 0.04, 0.0, -2.0], Some(StopCause::Singularity)),
            ([0.0, 0.04, 0.0, 2.0], None),
            ([0.0, f64::NAN, 0.0, 0.0], Some(StopCause::NotFinite)),
        ] {
            assert_eq!(limits.violated(arm, &coordinates), cause, "{coordinates:?}");
        }
    }
}
