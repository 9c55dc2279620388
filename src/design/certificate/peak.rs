//! The peak-to-peak bound on the tracking error, which is far tighter than the paper's.

use nalgebra::{DMatrix, SVector};
use rayon::prelude::*;

use super::sampled_loop::fastest_mode;
use super::sparse::{LuFactors, SparsityPattern, diagonal};
use super::{Certificate, norm};
use crate::design::graph::{Graph, name_agents};
use crate::design::scenario::{ControlSettings, Settings, Strategy};

/// Why the peak bound does not apply.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum NoPeakBound {
    #[error(
        "it needs each agent's prediction error held near its floor, which only the distributed \
         triggers and the exact model do"
    )]
    Strategy,
    #[error(
        "the loop's response to a disturbance does not die out, or too slowly to be integrated"
    )]
    NoDecay,
    #[error(
        "the consensus error of {} may grow so far that the trigger lets η rise above η̲ + ε",
        name_agents(.0)
    )]
    TriggerRelaxes(Vec<usize>),
}

impl Certificate {
    /// The errors obey the linear `ϑ⁽ⁿ⁾ = −c H Σ λ_k ϑ_k + w`, and the distributed trigger keeps
    /// `‖w_j‖ ≤ ι_j + η̲_j + ε_j` while its term in z is zero. With the impulse response
    /// `g_ikj` from `w_j`, a start on the reference gives, at all times,
    ///
    /// ```text
    /// ‖ϑ_ik‖ ≤ Σ_j (ι_j + η̲_j + ε_j) ∫ |g_ikj(t)| dt
    /// ```
    ///
    /// and this is the norm of those limits. From another start it holds ultimately. The same sum
    /// for each `z_i` must show that the term in z does stay zero. Like the paper's bound, it
    /// leaves out the held torque and all delays.
    pub fn peak_bound(&self, settings: &Settings, graph: &Graph) -> Result<f64, NoPeakBound> {
        let order = settings.control.lambda.len();
        let dead_zone = match settings.learning.strategy {
            Strategy::Distributed => self.dead_zone(false),
            Strategy::DistributedStrict => self.dead_zone(true),
            Strategy::Exact => f64::INFINITY,
            _ => return Err(NoPeakBound::Strategy),
        };
        let limits: Vec<f64> = self.agents.iter().map(|agent| agent.disturbance()).collect();
        let peaks = peaks(graph, &settings.control, &limits).ok_or(NoPeakBound::NoDecay)?;

        let beyond: Vec<usize> = (0..graph.len())
            .filter(|&i| peaks.view((i, order), (1, order)).norm() > dead_zone)
            .collect();
        if !beyond.is_empty() {
            return Err(NoPeakBound::TriggerRelaxes(beyond));
        }
        Ok(norm(peaks.columns(0, order).iter().copied()))
    }
}

/// The impulse responses of this many agents are integrated together, in vector registers.
const BATCH_SIZE: usize = 8;
type Batch = SVector<f64, BATCH_SIZE>;

/// The most that each signal can reach: a row per agent, with the n entries of ϑ_i, then the n of
/// z_i. `None` if a response does not die out.
fn peaks(graph: &Graph, control: &ControlSettings, limits: &[f64]) -> Option<DMatrix<f64>> {
    let system = ErrorDynamics {
        graph,
        pattern: SparsityPattern::of(graph.len(), graph.pinned_laplacian()),
        degrees: (0..graph.len()).map(|i| graph.degree(i)).collect(),
        gain: control.gain,
        lambda: &control.lambda,
    };
    let shares: Vec<DMatrix<f64>> = (limits.par_chunks(BATCH_SIZE).enumerate())
        .map(|(block, limits)| system.integrate(block * BATCH_SIZE, limits))
        .collect::<Option<_>>()?;
    shares.into_iter().reduce(|sum, share| sum + share)
}

struct ErrorDynamics<'a> {
    graph: &'a Graph,
    pattern: SparsityPattern,
    degrees: Vec<f64>,
    gain: f64,
    lambda: &'a [f64],
}

impl ErrorDynamics<'_> {
    /// `∫ |g| dt` for impulses of the given sizes at the agents from `first` on, summed.
    ///
    /// The implicit midpoint rule is stable at any step, and integrates a response of one sign
    /// exactly. The step starts below the fastest time constant, and doubles as fast modes fade.
    fn integrate(&self, first: usize, impulses: &[f64]) -> Option<DMatrix<f64>> {
        /// The step doubles once the response's remaining modes turn less than 0.04 rad in it.
        const SMOOTH: f64 = 0.04 * 0.04;
        const NEGLIGIBLE: f64 = 1e-5;
        const DIVERGED: f64 = 1e30;
        const STEPS_PER_ROUND: usize = 8;
        let (agents, order) = (self.graph.len(), self.lambda.len());
        // A well damped loop takes some 50 rounds. This gives up on others after seconds.
        let max_rounds = (300_000_000 / (agents * agents)).clamp(200, 20_000);
        let mut errors = vec![vec![Batch::zeros(); agents]; order];
        for (lane, &impulse) in impulses.iter().enumerate() {
            errors[order - 1][first + lane][lane] = impulse;
        }
        let mut middle = errors.clone();
        let mut scratch = vec![Batch::zeros(); agents];
        let mut integrals = DMatrix::zeros(agents, 2 * order);

        let mut step = 0.04 / fastest_mode(self.graph, self.gain, self.lambda);
        let mut factors = self.factor(step)?;
        let mut time = 0.0;
        for _ in 0..max_rounds {
            let mut before = errors.clone();
            let mut curvature = 0.0;
            for count in (0..STEPS_PER_ROUND).rev() {
                self.solve_midpoint(&errors, step, &factors, &mut middle, &mut scratch);
                self.accumulate(&middle, step, &mut integrals, &mut scratch);
                match count {
                    1 => before.clone_from(&errors),
                    0 => curvature = second_difference(&before, &errors, &middle),
                    _ => {}
                }
                for (error, middle) in errors.iter_mut().flatten().zip(middle.iter().flatten()) {
                    *error = 2.0 * middle - *error;
                }
                time += step;
            }

            let size: f64 = errors.iter().flatten().map(magnitude).sum();
            if !size.is_finite() || size > DIVERGED * impulses.iter().sum::<f64>() {
                return None;
            }
            if size * time <= NEGLIGIBLE * integrals.columns(0, order).sum() {
                return Some(integrals);
            }
            if curvature < SMOOTH * size {
                step *= 2.0;
                factors = self.factor(step)?;
            }
        }
        None
    }

    /// With h half the step: `I + c (Σ λ_k h^(n−k+1)) H`.
    fn factor(&self, step: f64) -> Option<LuFactors<'_>> {
        let scale = self.gain * self.lambda.iter().fold(0.0, |sum, l| (sum + l) * step / 2.0);
        let scaled = self.graph.pinned_laplacian().map(|(i, j, h)| (i, j, scale * h));
        self.pattern.factor(scaled.chain(diagonal(self.graph.len(), |_| 1.0)))
    }

    /// Solves `m = ϑ + h A m` for the errors m in the middle of the step. All lower derivatives
    /// follow from the top one, which leaves a single N × N system.
    fn solve_midpoint(
        &self,
        errors: &[Vec<Batch>],
        step: f64,
        factors: &LuFactors,
        middle: &mut [Vec<Batch>],
        known: &mut [Batch],
    ) {
        let (top, half) = (self.lambda.len() - 1, step / 2.0);
        // Σ λ_k m_k, as far as it does not depend on the top derivative.
        for (i, known) in known.iter_mut().enumerate() {
            let mut part = Batch::zeros();
            *known = Batch::zeros();
            for k in (0..top).rev() {
                part = errors[k][i] + half * part;
                *known += self.lambda[k] * part;
            }
        }
        for (i, middle) in middle[top].iter_mut().enumerate() {
            *middle = errors[top][i] - half * self.gain * self.consensus(known, i);
        }
        factors.solve(&mut middle[top]);
        for k in (0..top).rev() {
            for i in 0..known.len() {
                middle[k][i] = errors[k][i] + half * middle[k + 1][i];
            }
        }
    }

    fn accumulate(
        &self,
        errors: &[Vec<Batch>],
        step: f64,
        integrals: &mut DMatrix<f64>,
        r: &mut [Batch],
    ) {
        let order = self.lambda.len();
        r.fill(Batch::zeros());
        for (k, errors) in errors.iter().enumerate() {
            for (i, r) in r.iter_mut().enumerate() {
                let e = self.consensus(errors, i);
                *r += self.lambda[k] * e;
                integrals[(i, k)] += step * magnitude(&errors[i]);
                // z_i holds r_i in place of the top consensus error.
                integrals[(i, order + k)] += step * magnitude(if k + 1 < order { &e } else { r });
            }
        }
    }

    /// `(H x)_i`
    fn consensus(&self, x: &[Batch], i: usize) -> Batch {
        let own = self.degrees[i] * x[i];
        self.graph.neighbours(i).iter().fold(own, |sum, &(j, weight)| sum - weight * x[j])
    }
}

/// The size of `ϑ(t + step) − 2 ϑ(t) + ϑ(t − step)`.
fn second_difference(before: &[Vec<Batch>], now: &[Vec<Batch>], middle: &[Vec<Batch>]) -> f64 {
    let triples = before.iter().flatten().zip(now.iter().flatten()).zip(middle.iter().flatten());
    triples.map(|((before, now), middle)| magnitude(&(2.0 * middle - 3.0 * now + before))).sum()
}

fn magnitude(lanes: &Batch) -> f64 {
    lanes.as_slice().iter().map(|lane| lane.abs()).sum()
}
