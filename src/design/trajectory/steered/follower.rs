//! How far and how fast the leader may move in tool space, as far as one arm is concerned.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, JointVector, wrap_angle};
use mas_gp_core::safety::StoppingDistance;
use mas_gp_core::support::Result;
use nalgebra::Vector3;

use super::tool_rates::ToolRates;
use crate::design::scenario::Settings;
use crate::design::trajectory::cover::cover;
use crate::design::trajectory::formation;

/// The least [`Arm::singularity_angle`], in rad, unless twice the scenario's margin is more.
const MIN_SINGULARITY_ANGLE: f64 = 0.1;
/// The least [`ToolRates::firmness`].
const MIN_FIRMNESS: f64 = 0.15;
/// Kept from the joint limits on top of `safety.joint_margin`, in rad. It allows for tracking
/// errors, and for spare joints that lag.
const JOINT_SPARE: f64 = 0.05;
/// The share of a joint's speed limit that its reference may use, and that the offset alone may.
const SPEED_SHARE: f64 = 0.7;
const OFFSET_SPEED_SHARE: f64 = 0.6;
/// A linear estimate is trusted for half of the distance that it gives, and while no joint moves
/// further than [`TRUSTED_TURN`] rad.
const TRUST: f64 = 0.5;
const TRUSTED_TURN: f64 = 0.3;
/// A moving offset is tried at points this share of the arm's [`size`] apart, or at this many.
const OFFSET_SPACING: f64 = 0.02;
const MAX_OFFSETS: usize = 24;
/// The step of the finite differences, in m.
const PROBE: f64 = 1e-5;

/// An arm, with all that its offset does.
#[derive(Debug)]
pub struct Follower {
    pub arm: Arm,
    /// The first is the one at the start. Every offset is within `gap` m of one of these.
    pub offsets: Vec<Vector3<f64>>,
    gap: f64,
    /// The offset's top speed, in m/s.
    offset_speed: f64,
    joint_margin: f64,
    stopping: StoppingDistance,
}

/// How far the leader may move in any direction, in m, and how fast, in m/s.
#[derive(Debug, Clone, Copy)]
pub struct Leeway {
    pub radius: f64,
    pub speed: f64,
}

/// What must stay positive in a posture. Each is about linear or convex in the tool's position.
struct Slacks {
    singularity: f64,
    firmness: f64,
    speed: f64,
    /// Per joint, in rad.
    limits: JointVector,
    /// The joints' motion for 1 m along x, y and z.
    rates: [JointVector; 3],
    /// Per joint, its most rad for 1 m of the tool.
    gains: JointVector,
}

impl Follower {
    pub fn new(settings: &Settings, agent_index: usize, arm: &Arm) -> Result<Self> {
        let samples = formation::samples(settings, agent_index, 3)?;
        let all = Vec::from_iter(samples.iter().map(|[at, _]| Vector3::from_column_slice(at)));
        let (offsets, gap) = cover(&all, OFFSET_SPACING * size(arm), MAX_OFFSETS);
        Ok(Self {
            arm: arm.clone(),
            offsets,
            gap,
            offset_speed: samples.iter().map(|[_, rate]| rate.norm()).fold(0.0, f64::max),
            joint_margin: settings.safety.joint_margin,
            stopping: StoppingDistance::anywhere(&settings.safety, arm),
        })
    }

    /// The posture for the tool at `point`, which lies within the leeway of the posture `near`.
    /// `None` also if the joints would have to jump there.
    pub fn moved(&self, point: Vector3<f64>, near: JointVector) -> Option<JointVector> {
        let q = self.arm.inverse(point.as_slice(), &near)?;
        (self.arm.largest(q - near) < 2.0 * TRUSTED_TURN).then_some(q)
    }

    /// `None` if the posture itself is too near a singularity or a limit.
    pub fn leeway(&self, q: JointVector) -> Option<Leeway> {
        let here = self.slacks(q);
        if !here.all().all(|slack| slack > 0.0) {
            return None;
        }
        let beside = here.rates.map(|rate| self.slacks(q + rate * PROBE));
        let [x, y, z] = beside.each_ref().map(Slacks::all);
        let distances = here.all().zip(x.zip(y).zip(z)).map(|(slack, ((x, y), z))| {
            slack * PROBE / Vector3::new(x, y, z).add_scalar(-slack).norm()
        });
        // A slack that is infinite gives NaN, which `min` ignores.
        let distance = distances.fold(f64::INFINITY, f64::min);
        let radius =
            (TRUST * (distance - self.gap)).min(TRUSTED_TURN / self.arm.largest(here.gains));

        let speeds = self.arm.task.joints.iter().map(|&k| {
            let (joint, gain) = (&self.arm.joints[k], here.gains[k]);
            let room = self.stopping.of(k, gain * self.offset_speed)
                + (1.0 - TRUST) * (here.limits[k] + JOINT_SPARE * joint.scale());
            (SPEED_SHARE * joint.max_speed).min(self.stopping.speed_for(k, room)) / gain
        });
        Some(Leeway { radius, speed: speeds.fold(f64::INFINITY, f64::min) - self.offset_speed })
    }

    fn slacks(&self, q: JointVector) -> Slacks {
        let arm = &self.arm;
        let ToolRates { rates, firmness } = ToolRates::at(arm, q);
        let gains = JointVector::from_fn(q.len(), |k| Vector3::from(rates.map(|it| it[k])).norm());
        let speeds = gains * self.offset_speed;

        let limits = JointVector::from_fn(q.len(), |k| {
            let [lower, upper] = arm.joints[k].range_within(self.joint_margin + JOINT_SPARE);
            let mut room = (q[k] - lower).min(upper - q[k]) - self.stopping.of(k, speeds[k]);
            // Half a turn from rest, the pull on a continuous joint flips, and spare joints jump.
            if room.is_infinite() && !arm.joints[k].is_prismatic && arm.task.has_spare_joints() {
                room = PI - JOINT_SPARE - wrap_angle(q[k] - arm.task.rest[k]).abs();
            }
            if arm.task.joints.contains(&k) { room } else { f64::INFINITY }
        });
        let used = speeds.zip_map(&arm.each(|joint| joint.max_speed), |a, b| a / b).amax();
        let least = MIN_SINGULARITY_ANGLE.max(2.0 * arm.task.singularity_margin);
        // Squares, since the angle from a stretched posture goes as the root of the distance.
        let firmness = firmness * firmness.abs() - MIN_FIRMNESS * MIN_FIRMNESS;
        let singularity = arm.singularity_angle(&q).powi(2) - least * least;
        Slacks {
            singularity,
            firmness,
            speed: (OFFSET_SPEED_SHARE / used).powi(2) - 1.0,
            limits,
            rates,
            gains,
        }
    }
}

/// What margins are shares of, in m: the arm's length, capped so that a long rail does not count.
pub fn size(arm: &Arm) -> f64 {
    arm.length().min(1.25)
}

impl Slacks {
    fn all(&self) -> impl Iterator<Item = f64> {
        [self.singularity, self.firmness, self.speed].into_iter().chain(self.limits.iter().copied())
    }
}
