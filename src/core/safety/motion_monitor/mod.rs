//! Checks that an arm moves as its torque and its model say, whoever commands it.

mod gravity;
mod lag;
mod speed;
mod stall;

use self::gravity::GravityCheck;
use self::lag::LagCheck;
use self::speed::{JointMotion, SpeedCheck};
use self::stall::StallCheck;
use super::fault::{Fault, Symptom};
use super::joint_states::Reading;
use crate::config::SafetySettings;
use crate::control::StateEstimator;
use crate::model::{Arm, JointVector};
use crate::safety::StoppingDistance;
use crate::support::Result;

/// What the arm is meant to be doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Held,
    /// Held and shaken. The probe itself finds out whether the arm responds.
    Probing,
    Moving,
}

/// A fast state estimator gives each joint's speed, and the acceleration â that the torque leaves
/// unexplained. `M(q) â` is the torque that acts besides the command: friction, a payload, a push,
/// or what a faulty motor adds or withholds. A healthy arm has plenty of it, so each check asks
/// instead what that torque does to the arm.
#[derive(Debug, Clone)]
pub struct MotionMonitor {
    safety: SafetySettings,
    estimator: StateEstimator,
    speeds: Vec<SpeedCheck>,
    stalls: Vec<StallCheck>,
    lags: Vec<LagCheck>,
    /// Per joint, the s for which its torque has been at the limit, less those for which it has not.
    saturation: JointVector,
    /// While the arm is held: where that began, and how far from there each joint may get.
    held: Option<(JointVector, JointVector)>,
    pub gravity: GravityCheck,
    /// The s since the first reading. `None` before it.
    age: Option<f64>,
}

impl MotionMonitor {
    /// The estimator's, in rad/s.
    const BANDWIDTH: f64 = 150.0;
    /// After a longer step between readings, in s, the checks start anew.
    const GAP: f64 = 0.05;
    /// Beyond its stopping distance, a held joint may be pushed this many rad. That is a little
    /// further than where the hold gives way.
    const DISPLACEMENT: f64 = 0.35;
    /// In s.
    const LONGEST_SATURATION: f64 = 0.5;
    /// Positions that have been consistent for this many s are taken to be true.
    const TRUSTED_AFTER: f64 = 0.2;

    pub fn new(safety: &SafetySettings, arm: &Arm) -> Result<Self> {
        let count = arm.joints.len();
        let friction = safety.static_friction_of(count)?;
        let joints = arm.joints.iter().zip(friction).zip(arm.description.joint_dynamics());
        Ok(Self {
            safety: safety.clone(),
            estimator: StateEstimator::with_bandwidth(Self::BANDWIDTH, count),
            speeds: arm.joints.iter().map(SpeedCheck::new).collect(),
            stalls: joints
                .map(|((joint, given), [_, in_urdf])| StallCheck::new(joint, given + in_urdf))
                .collect(),
            lags: arm.joints.iter().map(LagCheck::new).collect(),
            saturation: JointVector::zeros(count),
            held: None,
            gravity: GravityCheck::new(arm),
            age: None,
        })
    }

    /// Call this while neither agent nor guard controls the arm.
    pub fn restart(&mut self) {
        (self.age, self.held) = (None, None);
        self.saturation.fill(0.0);
    }

    /// `torque` is the mean command that acted since the reading before, if that is known.
    pub fn observe(
        &mut self,
        arm: &Arm,
        reading: &Reading,
        torque: Option<JointVector>,
        activity: Activity,
    ) -> Option<Fault> {
        let (q, reported) = JointVector::split(&reading.coordinates);
        self.held.take_if(|_| activity == Activity::Moving || reading.dt.is_none());
        let Some((dt, age)) = reading.dt.filter(|&dt| dt <= Self::GAP).zip(self.age) else {
            self.begin(reading);
            return None;
        };
        self.age = Some(age + dt);
        let expected = torque.map(|torque| self.estimator.expect(&arm.dynamics, &torque, dt));
        self.estimator.update(&reading.coordinates, dt, expected);

        let (posture, known) = (arm.at(&q), f64::from(torque.is_some()));
        let (mass, velocity) = (posture.mass(), self.estimator.velocity);
        let unexplained = self.estimator.unexplained * known;
        let residual = mass.times(unexplained);
        self.gravity.observe(&q, velocity, mass.times(self.estimator.disturbance) * known, dt);
        if activity != Activity::Moving && self.held.is_none() {
            let stopping = StoppingDistance::at(&self.safety, arm, &posture);
            let room = |k: usize| {
                Self::DISPLACEMENT * arm.joints[k].scale() + stopping.of(k, velocity[k].abs())
            };
            self.held = Some((q, JointVector::from_fn(q.len(), room)));
        }

        // Every joint is brought up to date, and the fault that needs the most caution counts.
        let mut worst: Option<Fault> = None;
        for (k, joint) in arm.joints.iter().enumerate() {
            let is_saturated = torque.is_some_and(|it| it[k].abs() >= 0.99 * joint.max_torque);
            self.saturation[k] =
                (self.saturation[k] + if is_saturated { dt } else { -dt }).max(0.0);
            let push =
                (activity != Activity::Probing).then_some(residual[k]).filter(|_| known > 0.0);
            let displacement = self.held.map(|(place, room)| ((q[k] - place[k]).abs(), room[k]));
            let motion = JointMotion {
                estimated: velocity[k],
                reported: reported[k],
                acceleration: expected.map_or(0.0, |it| it[k] + self.estimator.disturbance[k]),
                unexplained: unexplained[k],
            };
            let lag =
                self.lags[k].observe(push.and(expected).map(|it| (it[k], unexplained[k])), dt);
            let symptoms = [
                self.speeds[k].observe(motion, dt),
                self.stalls[k].observe(q[k], push, mass[(k, k)], dt),
                lag.filter(|_| reading.may_be_old),
                displacement
                    .filter(|(far, room)| far > room)
                    .map(|(far, _)| Symptom::Displaced(far)),
                (self.saturation[k] > Self::LONGEST_SATURATION).then_some(Symptom::Saturated),
            ];
            let faults = symptoms.into_iter().flatten().map(|symptom| Fault { joint: k, symptom });
            worst = worst.into_iter().chain(faults).min_by_key(Fault::fallback);
        }
        worst
    }

    fn begin(&mut self, reading: &Reading) {
        self.estimator.update(&reading.coordinates, 0.0, None);
        let (q, velocity) = JointVector::split(&reading.coordinates);
        self.speeds.iter_mut().zip(&*velocity).for_each(|(check, &speed)| check.begin(speed));
        self.stalls.iter_mut().zip(&*q).for_each(|(check, &position)| check.begin(position));
        self.lags.iter_mut().for_each(LagCheck::begin);
        self.age = Some(0.0);
    }

    /// The torque that carries the arm's weight at the last positions, if they can be trusted.
    pub fn weight(&self, arm: &Arm) -> Option<JointVector> {
        let is_trusted = self.age.is_some_and(|age| age >= Self::TRUSTED_AFTER);
        is_trusted.then(|| arm.at(&self.estimator.position).bias(&arm.each(|_| 0.0)))
    }
}
