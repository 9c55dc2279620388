//! Brings an arm to rest and keeps it there.

use crate::config::SafetySettings;
use crate::model::{Arm, ArmJoint, JointVector};

/// A joint-space computed-torque controller, which needs nothing that was learned and works at a
/// singularity too.
///
/// ```text
/// τ = M(q) (5/4 ω² e − 2 ω q̇) + n(q, q̇) + load        load' = M(q) ω³/4 e        e = target − q
/// ```
///
/// q and e are in rad, the bandwidth ω in rad/s, the bias n and the load in N·m. The load is what
/// the model does not know, such as a payload. With an exact model the poles are −ω and twice −ω/2.
/// The target is where the hold began. A moving arm turns round `0.35 q̇ / ω` past it, and comes back.
/// A target further ahead would spare it that, but let a payload carry it half as far again.
///
/// It oscillates once ω times the command delay nears 0.6, or if the arm is much lighter than its
/// URDF says. The torque is not limited here.
#[derive(Debug, Clone)]
pub struct Hold {
    bandwidth: f64,
    target: JointVector,
    load: JointVector,
    /// The torque that was acting at the start, until the first command has taken the load from it.
    inherited: Option<JointVector>,
    /// Where the arm has stayed, and for how many s.
    resting_place: JointVector,
    rested: f64,
}

impl Hold {
    /// The load is at most this share of a joint's torque limit.
    const MAX_LOAD: f64 = 0.5;
    /// An arm that is pushed further than this, in rad, pulls its target along.
    const MAX_ERROR: f64 = 0.3;
    /// Below this speed, in rad/s, the acting torque is all load.
    const SLOW: f64 = 0.1;
    /// An arm is at rest once it has stayed within this many rad for [`Self::REST_TIME`] s.
    /// Positions decide, since measured velocities are noisy.
    const REST_RADIUS: f64 = 0.004;
    const REST_TIME: f64 = 0.2;
    /// A longer step, in s, is a gap in the joint states, over which the error is unknown.
    const MAX_STEP: f64 = 0.02;

    pub fn new(safety: &SafetySettings, arm: &Arm) -> Self {
        Self::with_bandwidth(safety.hold_bandwidth, arm)
    }

    pub fn with_bandwidth(bandwidth: f64, arm: &Arm) -> Self {
        let zeros = JointVector::zeros(arm.joints.len());
        Self {
            bandwidth,
            target: zeros,
            load: zeros,
            inherited: None,
            resting_place: zeros,
            rested: 0.0,
        }
    }

    /// Starts to hold. The torque that is acting, if known, gives the load at once.
    pub fn begin(&mut self, coordinates: &[f64], acting_torque: Option<JointVector>) {
        let (q, _) = JointVector::split(coordinates);
        self.target = q;
        self.load.fill(0.0);
        self.inherited = acting_torque;
        (self.resting_place, self.rested) = (q, 0.0);
    }

    /// The torque for coordinates measured `dt` s after the last ones.
    pub fn command(&mut self, arm: &Arm, coordinates: &[f64], dt: f64) -> JointVector {
        let (q, dq) = JointVector::split(coordinates);
        let posture = arm.at(&q);
        let (mass, bias, omega) = (posture.mass(), posture.bias(&dq), self.bandwidth);
        let dt = dt.clamp(0.0, Self::MAX_STEP);

        if let Some(acting) = self.inherited.take() {
            self.load = acting - bias;
            // On a moving arm the acting torque may be a fault's, so take no more of it than the
            // position term could cancel.
            let spring =
                arm.largest(mass.clone().cholesky().solve(self.load)) / (1.25 * omega * omega);
            if arm.largest(dq) > Self::SLOW && spring > Self::MAX_ERROR {
                self.load = self.load * (Self::MAX_ERROR / spring);
            }
        }

        let error = (self.target - q).clamped(arm.each(ArmJoint::scale) * Self::MAX_ERROR);
        self.target = q + error;
        // An arm at rest may be on its brakes, against which the load would wind up.
        if !self.at_rest() {
            self.load += mass.times(error) * (omega.powi(3) / 4.0 * dt);
        }
        self.load = self.load.clamped(arm.each(|joint| Self::MAX_LOAD * joint.max_torque));
        let acceleration = error * (1.25 * omega * omega) - dq * (2.0 * omega);

        if arm.largest(q - self.resting_place) <= Self::REST_RADIUS {
            self.rested += dt;
        } else {
            (self.resting_place, self.rested) = (q, 0.0);
        }
        mass.times(acceleration) + bias + self.load
    }

    pub fn at_rest(&self) -> bool {
        self.rested >= Self::REST_TIME
    }
}
