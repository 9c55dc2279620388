//! Measures a real arm's command delay.

use nalgebra::{Matrix5, Matrix6, Vector6};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::config::Velocity;
use crate::learning::TorqueHistory;
use crate::model::{Arm, ArmJoint, JointVector, PerJoint};
use crate::wire::Stamp;

const LONGEST_DELAY: f64 = TorqueHistory::LONGEST_DELAY;
/// The step between the candidate delays, in s.
const RESOLUTION: f64 = 0.00025;
const CANDIDATES: usize = (LONGEST_DELAY / RESOLUTION) as usize + 1;

/// One round, in s. Each further one shakes twice as hard, to get past static friction.
const ROUND: f64 = 0.6;
const ROUNDS: i32 = 3;
/// The first round's joint acceleration in rad/s², and how long it keeps a sign, in s.
const DITHER: f64 = 2.5;
const CHIP: f64 = 0.01;
/// The share of the joints' acceleration that the torque must explain: of all together, and of one
/// joint for that joint to count as following it.
const LEAST_EXPLAINED: f64 = 0.6;
const LEAST_OF_A_JOINT: f64 = 0.25;
/// Accelerations from positions pass three low-pass stages of this many rad/s, as does all else.
const SMOOTHING: f64 = 100.0;

/// How the probe ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ProbeResult {
    /// In s.
    Delay(f64),
    Unclear,
}

/// The normal equations of `q̈ ≈ θᵀ [M⁻¹ u, u, M⁻¹ q̇, q̇, 1]` for one joint and one candidate delay.
/// u is the torque of that much earlier. A row ends with q̈.
#[derive(Debug, Clone, Default)]
struct Regression {
    stages: [Vector6<f64>; 3],
    gram: Matrix6<f64>,
}

/// Shakes a held arm by a few milliradians, and finds the delay at which the torques that were
/// sent best explain the joints' acceleration.
///
/// The regression fits each joint's inertia, friction and load along with it, so the model need
/// only be roughly right. With measured velocities the result includes any lag of the driver's
/// filter, as the labels need. It finds nothing if the arm does not move, or if noise hides that.
#[derive(Debug, Clone)]
pub struct DelayProbe {
    /// Candidate after candidate, one for each joint.
    regressions: Vec<Regression>,
    uses_positions: bool,
    scales: JointVector,
    /// The rows of M⁻¹ where the arm is held.
    mobility: PerJoint<JointVector>,
    round: i32,
    elapsed: f64,
    chip_left: f64,
    signs: JointVector,
    random: ChaCha8Rng,
    /// The last tick's stamp, positions and velocities.
    last: Option<(Stamp, JointVector, Option<JointVector>)>,
}

impl DelayProbe {
    pub fn new(arm: &Arm, velocity: Velocity) -> Self {
        Self {
            regressions: vec![Regression::default(); CANDIDATES * arm.joints.len()],
            uses_positions: velocity == Velocity::Estimated,
            scales: arm.each(ArmJoint::scale),
            mobility: PerJoint::new(),
            round: 0,
            elapsed: 0.0,
            chip_left: 0.0,
            signs: JointVector::zeros(arm.joints.len()),
            random: ChaCha8Rng::seed_from_u64(0),
            last: None,
        }
    }

    pub fn begin(&mut self, arm: &Arm, q: &[f64]) {
        let mass = arm.at(q).mass().cholesky();
        self.mobility =
            (0..q.len()).map(|joint| mass.solve(JointVector::unit(q.len(), joint))).collect();
        self.regressions.fill(Regression::default());
        (self.round, self.elapsed, self.last) = (0, 0.0, None);
    }

    /// The joint acceleration to add over the next tick.
    pub fn dither(&mut self, dt: f64) -> JointVector {
        self.chip_left -= dt;
        if self.chip_left < CHIP / 10.0 {
            self.chip_left = CHIP;
            self.signs.fill_with(|| if self.random.random() { 1.0 } else { -1.0 });
        }
        self.signs.zip_map(&self.scales, |sign, scale| sign * scale)
            * (DITHER * 2.0_f64.powi(self.round))
    }

    /// Takes in the coordinates measured at `now`, after a tick of `dt` s. Gives the result once
    /// there is one.
    pub fn observe(
        &mut self,
        history: &TorqueHistory,
        now: Stamp,
        measured: &[f64],
        dt: f64,
    ) -> Option<ProbeResult> {
        let (q, reported) = JointVector::split(measured);
        let last = self.last.take();
        let differenced = last.map(|(then, before, _)| (q - before) * now.since(then).recip());
        let velocity = if self.uses_positions { differenced } else { Some(reported) };
        self.last = Some((now, q, velocity.filter(JointVector::is_finite)));
        let ((then, _, before), velocity) = (last?, self.last?.2?);

        // A difference of positions is the velocity of half a tick ago.
        let lag = if self.uses_positions { dt / 2.0 } else { 0.0 };
        let mut torque = JointVector::zeros(q.len());
        // All candidates must see the same ticks.
        if now.since(then) > 1.5 * dt
            || !history.mean_acting(now, dt, LONGEST_DELAY + lag, &mut torque)
        {
            return None;
        }
        let (acceleration, speed) = ((velocity - before?) * dt.recip(), (velocity + before?) * 0.5);
        let gain = if self.uses_positions { 1.0 - (-SMOOTHING * dt).exp() } else { 1.0 };
        for (candidate, regressions) in self.regressions.chunks_mut(q.len()).enumerate() {
            history.mean_acting(now, dt, candidate as f64 * RESOLUTION + lag, &mut torque);
            for (k, (regression, mobility)) in
                regressions.iter_mut().zip(&self.mobility).enumerate()
            {
                let (by_torque, by_speed) = (mobility.dot(&torque), mobility.dot(&speed));
                let row = [
                    by_torque,
                    torque[k],
                    by_speed,
                    speed[k],
                    1.0,
                    acceleration[k] / self.scales[k],
                ];
                regression.add(row.into(), gain);
            }
        }

        self.elapsed += dt;
        if self.elapsed < ROUND {
            return None;
        }
        let delay = self.best_delay();
        self.regressions.iter_mut().for_each(|regression| regression.gram = Matrix6::zeros());
        (self.round, self.elapsed) = (self.round + 1, 0.0);
        delay.map(ProbeResult::Delay).or((self.round == ROUNDS).then_some(ProbeResult::Unclear))
    }

    fn best_delay(&self) -> Option<f64> {
        let joints = self.scales.len();
        let explained = |regressions: &[Regression]| {
            let (mut total, mut following) = (0.0, 0);
            for (k, regression) in regressions.iter().enumerate() {
                let Some((gain, explained)) = regression.fit(self.mobility[k][k]) else { continue };
                if explained > LEAST_OF_A_JOINT * regression.energy() {
                    // More torque must mean more acceleration, or the joint's sign is wrong.
                    (gain > 0.0).then_some(())?;
                    (total, following) = (total + explained, following + 1);
                }
            }
            // Static friction may hold a light joint still, but brakes hold all.
            (2 * following > joints).then_some(total)
        };
        let (candidate, best) = (self.regressions.chunks(joints).enumerate())
            .filter_map(|(candidate, regressions)| Some((candidate, explained(regressions)?)))
            .max_by(|first, second| first.1.total_cmp(&second.1))?;
        let energy: f64 = self.regressions[..joints].iter().map(Regression::energy).sum();
        (best > LEAST_EXPLAINED * energy).then_some(candidate as f64 * RESOLUTION)
    }
}

impl Regression {
    fn add(&mut self, mut row: Vector6<f64>, gain: f64) {
        for stage in &mut self.stages {
            *stage += (row - *stage) * gain;
            row = *stage;
        }
        self.gram += row * row.transpose();
    }

    /// Σ q̈².
    fn energy(&self) -> f64 {
        self.gram.m66
    }

    /// The fitted `∂q̈/∂u`, given the model's, and the energy that the fit explains.
    fn fit(&self, mobility: f64) -> Option<(f64, f64)> {
        let (gram, moments) =
            (self.gram.fixed_view::<5, 5>(0, 0), self.gram.fixed_view::<5, 1>(0, 5));
        // Without coupling between the joints, the columns with and without M⁻¹ are parallel.
        let ridge = Matrix5::from_diagonal(&(gram.diagonal() * 1e-10));
        let theta = (gram + ridge).cholesky()?.solve(&moments);
        Some((theta[0] * mobility + theta[1], theta.dot(&moments)))
    }
}
