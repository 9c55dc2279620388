//! Brings an arm to rest and keeps it there.

use crate::model::{Arm, ArmJoint, JointVector};
use crate::scenario::SafetySettings;

/// A joint-space computed-torque controller, which needs nothing that was learned and works at a
/// singularity too.
///
/// ```text
/// τ = M(q) (5/4 ω² e − 2 ω q̇) + n(q, q̇) + load        load' = M(q) ω³/4 e        e = target − q
/// ```
///
/// q and e are in rad, the bandwidth ω in rad/s, the bias n and the load in N·m. The load is what
/// the model does not know, such as a payload. With an exact model the poles are −ω and twice −ω/2.
/// The target lies `q̇ / 2ω` ahead of where the hold began, so that the arm brakes and does not
/// swing back.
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
        let zeros = JointVector::zeros(arm.joints.len());
        Self {
            bandwidth: safety.hold_bandwidth,
            target: zeros,
            load: zeros,
            inherited: None,
            resting_place: zeros,
            rested: 0.0,
        }
    }

    /// Starts to hold. The torque that is acting, if known, gives the load at once.
    pub fn begin(&mut self, coordinates: &[f64], acting_torque: Option<JointVector>) {
        let (q, dq) = JointVector::split(coordinates);
        self.target = q + dq * (0.5 / self.bandwidth);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::tests::{STATIONARY_ARMS, settings_and_model};
    use crate::simulation::SimulatedPlant;

    /// Holds a tip that moves at 0.8 m/s for 6 s. Gives how far it got, and how far off it ended.
    fn travel(overrides: &[&str], knows_torque: bool) -> (f64, f64) {
        let (settings, model) = settings_and_model(STATIONARY_ARMS, overrides).unwrap();
        let arm = model.arm().unwrap();
        let start = [1.0, 0.3, 0.0, -0.8];
        let mut body =
            SimulatedPlant::new(&settings, &Default::default(), 0, &model, &start).unwrap();

        let mut hold = Hold::new(&settings.safety, arm);
        hold.begin(body.coordinates(), knows_torque.then(|| JointVector::of(body.effort())));
        let (mut furthest, mut distance) = (0.0_f64, 0.0);
        for _ in 0..settings.whole_ticks(6.0) {
            let torque = hold.command(arm, body.coordinates(), settings.period());
            body.step(Some(&torque));
            distance = (body.state()[0] - start[0]).hypot(body.state()[1] - start[1]);
            furthest = furthest.max(distance);
        }
        assert!(hold.at_rest(), "{overrides:?}");
        (furthest, distance)
    }

    #[test]
    fn stops_an_arm_whatever_its_delay_payload_and_friction() {
        for plant in ["plant.friction={}", "plant.payload.mass=0", "plant.payload.mass=0.6"] {
            for delay in ["plant.true_command_delay=0", "plant.true_command_delay=0.025"] {
                let (furthest, last) = travel(&[plant, delay], true);
                assert!(furthest < 0.09 && last < 0.04, "{plant} {delay}: {furthest} {last}");
            }
        }
    }

    #[test]
    fn is_stable_on_a_slow_noisy_late_arm_without_friction() {
        let overrides = [
            "rate=100",
            "plant.friction={}",
            "plant.payload.mass=0",
            "plant.true_command_delay=0.025",
            "plant.sensor_noise.velocity=0.01",
        ];
        assert!(travel(&overrides, true).0 < 0.09);
    }

    #[test]
    fn does_not_wind_up_against_brakes() {
        let (settings, model) = settings_and_model(STATIONARY_ARMS, &[]).unwrap();
        let (arm, mut torque) = (model.arm().unwrap(), JointVector::zeros(2));
        let mut hold = Hold::new(&settings.safety, arm);
        hold.begin(&[0.0, 1.0, 0.0, 0.0], None);
        (0..20_000).for_each(|_| torque = hold.command(arm, &[0.001, 1.0, 0.0, 0.0], 0.005));
        let gravity = arm.at(&[0.001, 1.0]).bias(&[0.0; 2]);
        assert!((torque - gravity).amax() < 1.0, "{torque:?}");
    }

    #[test]
    fn finds_a_load_that_it_was_not_told() {
        let (furthest, last) = travel(&[], false);
        assert!(furthest < 0.1 && last < 0.04, "{furthest} {last}");
    }
}
