//! Measures a real arm's command delay.

use nalgebra::{Matrix5, Matrix5x2, Vector2, Vector5};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::learning::{LabelSource, TorqueHistory};
use crate::wire::Stamp;

const LONGEST_DELAY: f64 = LabelSource::LONGEST_DELAY;
/// The step between the candidate delays, in s.
const RESOLUTION: f64 = 0.00025;
const CANDIDATES: usize = (LONGEST_DELAY / RESOLUTION) as usize + 1;

/// One round, in s. Each further one shakes twice as hard, to get past static friction.
const ROUND: f64 = 0.6;
const ROUNDS: i32 = 3;
/// The first round's joint acceleration in rad/s², and how long it keeps a sign, in s.
const DITHER: f64 = 2.5;
const CHIP: f64 = 0.01;
/// The share of the joints' acceleration that the torque must explain.
const LEAST_EXPLAINED: f64 = 0.6;

/// How the probe ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ProbeResult {
    /// In s.
    Delay(f64),
    Unclear,
}

/// The normal equations of `q̈ ≈ Θᵀ [u(t − delay), q̇, 1]` for one candidate delay.
#[derive(Debug, Clone, Default)]
struct Regression {
    gram: Matrix5<f64>,
    moments: Matrix5x2<f64>,
}

/// Shakes a held arm by a few milliradians, and finds the delay at which the torques that were
/// sent best explain the joints' acceleration.
///
/// The regression fits the inertia, the friction and the load along with it, so the result rests
/// on no model of the arm. It includes any lag of the driver's velocity filter, as the labels need.
/// It finds nothing if the arm does not move, or if noise hides the motion.
#[derive(Debug, Clone)]
pub struct DelayProbe {
    regressions: Vec<Regression>,
    /// Σ q̈ᵀq̈.
    energy: f64,
    round: i32,
    elapsed: f64,
    chip_left: f64,
    signs: Vector2<f64>,
    random: ChaCha8Rng,
    last_velocity: Option<(Stamp, Vector2<f64>)>,
}

impl DelayProbe {
    pub fn new() -> Self {
        Self {
            regressions: vec![Regression::default(); CANDIDATES],
            energy: 0.0,
            round: 0,
            elapsed: 0.0,
            chip_left: 0.0,
            signs: Vector2::zeros(),
            random: ChaCha8Rng::seed_from_u64(0),
            last_velocity: None,
        }
    }

    pub fn begin(&mut self) {
        self.begin_round(0);
        self.last_velocity = None;
    }

    fn begin_round(&mut self, round: i32) {
        self.regressions.fill(Regression::default());
        (self.energy, self.round, self.elapsed) = (0.0, round, 0.0);
    }

    /// The joint acceleration to add over the next tick.
    pub fn dither(&mut self, dt: f64) -> Vector2<f64> {
        self.chip_left -= dt;
        if self.chip_left < CHIP / 10.0 {
            self.chip_left = CHIP;
            self.signs = Vector2::from_fn(|_, _| if self.random.random() { 1.0 } else { -1.0 });
        }
        self.signs * DITHER * 2.0_f64.powi(self.round)
    }

    /// Takes in a tick of `dt` seconds that ended at `now`. Gives the result once there is one.
    pub fn observe(
        &mut self,
        history: &TorqueHistory,
        now: Stamp,
        velocity: Vector2<f64>,
        dt: f64,
    ) -> Option<ProbeResult> {
        let (then, last) = self.last_velocity.replace((now, velocity))?;
        let follows_gap = now.since(then) > 1.5 * dt;
        let mut torque = [0.0; 2];
        // All candidates must see the same ticks.
        if follows_gap || !history.mean_acting(now, dt, LONGEST_DELAY, &mut torque) {
            return None;
        }
        let (acceleration, middle) = ((velocity - last) / dt, (velocity + last) / 2.0);
        self.energy += acceleration.norm_squared();
        for (candidate, regression) in self.regressions.iter_mut().enumerate() {
            history.mean_acting(now, dt, candidate as f64 * RESOLUTION, &mut torque);
            let row = Vector5::new(torque[0], torque[1], middle.x, middle.y, 1.0);
            regression.gram += row * row.transpose();
            regression.moments += row * acceleration.transpose();
        }

        self.elapsed += dt;
        if self.elapsed < ROUND {
            return None;
        }
        let delay = self.best_delay();
        self.begin_round(self.round + 1);
        delay.map(ProbeResult::Delay).or((self.round == ROUNDS).then_some(ProbeResult::Unclear))
    }

    fn best_delay(&self) -> Option<f64> {
        let explained = |regression: &Regression| {
            let fit = regression.gram.cholesky()?.solve(&regression.moments);
            // More torque must mean more acceleration, or the joint's sign is wrong.
            (fit[(0, 0)] > 0.0 && fit[(1, 1)] > 0.0).then(|| fit.dot(&regression.moments))
        };
        let (candidate, best) = (self.regressions.iter().enumerate())
            .filter_map(|(candidate, regression)| Some((candidate, explained(regression)?)))
            .max_by(|first, second| first.1.total_cmp(&second.1))?;
        (best > LEAST_EXPLAINED * self.energy).then_some(candidate as f64 * RESOLUTION)
    }
}
