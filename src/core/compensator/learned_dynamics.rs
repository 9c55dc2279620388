//! An arm's dynamics with the joint torque that its learner has found.

use crate::config::Config;
use crate::learning::{LearnedTorque, TorqueHistory};
use crate::model::{Arm, JointMatrix, JointVector, Motion};
use crate::wire::Stamp;

/// The torque for a motion is `τ = RNEA + d̂`. Near that motion it is `M̂ q̈ + b`, with the learned
/// mass matrix M̂, which also tells the state estimator what to expect of the torque that then acts.
///
/// The estimator thus takes friction to be just what the command allowed for. Evaluating it anew,
/// at the estimator's own velocity, would make a loop as stiff as the friction curve is steep.
pub struct LearnedDynamics {
    newest: Option<Linearization>,
    /// b, for each command that may still be acting.
    biases: TorqueHistory,
}

struct Linearization {
    at: Motion,
    torque: JointVector,
    learned: LearnedTorque,
}

impl Linearization {
    fn new(arm: &Arm, at: &Motion, learned: LearnedTorque) -> Self {
        let nominal = arm.at(&at.position).rnea(&at.velocity, &at.acceleration);
        Self { at: *at, torque: nominal + learned.applied(), learned }
    }

    fn bias(&self) -> JointVector {
        self.torque - self.learned.mass.times(self.at.acceleration)
    }

    fn acceleration_from(&self, torque: JointVector) -> JointVector {
        self.learned.mass.clone().cholesky().solve(torque)
    }

    /// Finds the step down in the acceleration that lowers the torque by `excess`, and corrects
    /// this to hold after that step. `nominal` is the URDF's mass matrix M.
    ///
    /// Where the limit cuts d̂, the torque's slope is M and not M̂, which may be a fifth of it. The
    /// step is then found by iteration, with a slope that is steeper than both.
    fn absorb(&mut self, excess: JointVector, nominal: &JointMatrix) -> JointVector {
        const ITERATIONS: usize = 64;
        let LearnedTorque { predicted, limit, mass } = &self.learned;
        let difference = mass.plus(-1.0, nominal);
        let cut = |torque: JointVector| torque.clamped(*limit) - torque;
        let more_cut = |step| cut(*predicted - difference.times(step)) - cut(*predicted);

        let mut step = self.acceleration_from(excess);
        if more_cut(step).amax() > 0.0 {
            let slope = mass.plus(1.0, nominal).cholesky();
            for _ in 0..ITERATIONS {
                step += slope.solve(excess - mass.times(step) + more_cut(step));
            }
            self.torque += more_cut(step).map(|it| if it.is_finite() { it } else { 0.0 });
        }
        step
    }
}

impl LearnedDynamics {
    pub fn new(config: &Config) -> Self {
        Self { newest: None, biases: TorqueHistory::for_config(config) }
    }

    /// Notes the motion that the command of this stamp asks for. Call it once a tick.
    pub fn command(&mut self, arm: &Arm, stamp: Stamp, at: &Motion, learned: LearnedTorque) {
        let newest = self.newest.insert(Linearization::new(arm, at, learned));
        self.biases.push(stamp, &newest.bias());
    }

    /// The acceleration to expect of a torque that acted over the `dt` s up to `now`, when commands
    /// act `delay` s late.
    pub fn expect(&self, torque: &[f64], now: Stamp, dt: f64, delay: f64) -> Option<JointVector> {
        let (newest, mut bias) = (self.newest.as_ref()?, JointVector::zeros(torque.len()));
        if !self.biases.mean_acting(now, dt, delay, &mut bias) {
            // A torque from before the first command, which held the arm, shows the load at once.
            bias = newest.bias();
        }
        Some(newest.acceleration_from(JointVector::of(torque) - bias))
    }

    /// Call this when the learner's model has changed. Returns what to add to the estimator's â,
    /// which covered the difference until now, so that the command does not jump.
    pub fn bumpless_transfer(
        &mut self,
        arm: &Arm,
        learned_at: impl FnOnce(&Motion) -> LearnedTorque,
    ) -> Option<JointVector> {
        let before = self.newest.take()?;
        let after = self.newest.insert(Linearization::new(arm, &before.at, learned_at(&before.at)));
        let nominal = arm.at(&before.at.position).mass();
        let step = after.absorb(after.torque - before.torque, &nominal);
        self.biases.shift(&(after.bias() - before.bias()));
        Some(step).filter(JointVector::is_finite)
    }
}
