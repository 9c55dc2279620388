//! The paper's Lyapunov function, and the constants ξ and χ that follow from it.

use mas_gp_core::support::{Error, Result};
use nalgebra::{DMatrix, DVector, RowDVector};

use super::search::{largest, round_up, smallest};
use super::sparse::{SparsityPattern, Triplet, diagonal, transposed};
use crate::design::graph::Graph;
use crate::design::scenario::ControlSettings;

/// `V = zᵀ P_z z` for the consensus errors z, and the matrix `Q_z` of its decrease:
///
/// ```text
/// q = H⁻¹ 1     P = diag(1/q)     Q = P H + Hᵀ P     P_z = blkdiag(P, P_ε ⊗ I)
/// Ψ = P (λᵀΛ ⊗ I) + (tᵀ P_ε) ⊗ I
/// Q_z = [[c λ_n Q − 2 (λ_{n−1}/λ_n) P, −Ψ], [−Ψᵀ, Q_ε ⊗ I]]
/// ```
///
/// H is the pinned Laplacian (N × N), and [`SlidingSurface`] defines Λ, t and P_ε. The gain c is
/// certified if `Q_z` is positive definite. The paper's P leaves Q indefinite on many valid graphs;
/// there `P = diag(w/q)` with `w = H⁻ᵀ 1` takes its place, which always works.
#[derive(Debug, Clone)]
pub struct Lyapunov {
    h: Vec<Triplet>,
    pattern: SparsityPattern,
    /// The diagonal of P.
    p: Vec<f64>,
    /// Whether the paper's P leaves Q indefinite on this graph, so that `diag(w/q)` is used.
    pub uses_fallback: bool,
    surface: SlidingSurface,
    /// The diagonal of Ψ Ψᵀ, which has no other entries.
    coupling: Vec<f64>,
}

impl Lyapunov {
    /// Q_ε is free. Unless the scenario gives it, or the identity certifies the gain, it is
    /// searched for: the one with the least ξ χ, or if none will do, with the lowest smallest gain.
    pub fn new(graph: &Graph, control: &ControlSettings, order: usize) -> Result<Self> {
        let (first, gain) =
            (Self::with(graph, control, order, control.q_epsilon.unwrap_or(1.0))?, control.gain);
        if control.q_epsilon.is_some() || first.certifies(gain) {
            return Ok(first);
        }
        // Five a decade, from 1e-4 to 1e6.
        let multiples = (-20..=30).map(|step| round_up(10_f64.powf(f64::from(step) / 5.0)));
        let candidates =
            multiples.filter_map(|multiple| Self::with(graph, control, order, multiple).ok());
        let (certified, others): (Vec<_>, Vec<_>) = candidates.partition(|it| it.certifies(gain));
        let least = |among: Vec<Self>, cost: &dyn Fn(&Self) -> f64| {
            let costed = among.into_iter().map(|candidate| (cost(&candidate), candidate));
            costed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, candidate)| candidate)
        };
        let best = least(certified, &|it| it.spread().sqrt() / it.min_eig_qz(gain));
        Ok(best.or_else(|| least(others, &Self::smallest_gain)).unwrap_or(first))
    }

    /// The multiple of the identity that Q_ε is.
    pub fn q_epsilon(&self) -> f64 {
        self.surface.q_epsilon
    }

    fn with(
        graph: &Graph,
        control: &ControlSettings,
        order: usize,
        q_epsilon: f64,
    ) -> Result<Self> {
        let surface = SlidingSurface::new(control, order, q_epsilon)?;
        let h: Vec<Triplet> = graph.pinned_laplacian().collect();
        let pattern = SparsityPattern::of(graph.len(), h.iter().copied());
        let (p, uses_fallback) = diagonal_p(graph, &h, &pattern).ok_or_else(|| {
            Error::key(
                "graph.edges",
                "the leader's pull on some agent is lost in rounding; bring the edges' weights \
                 closer to 1, or pin more agents",
            )
        })?;
        let coupling =
            p.iter().map(|&p_i| (p_i * &surface.drift + &surface.input).norm_squared()).collect();
        Ok(Self { h, pattern, p, uses_fallback, surface, coupling })
    }

    pub fn certifies(&self, gain: f64) -> bool {
        self.min_eig_qz_exceeds(gain, 0.0)
    }

    /// Every gain above this one is certified.
    pub fn smallest_gain(&self) -> f64 {
        // With n = 1, Q_z = c λ_1 Q, which any gain keeps positive definite.
        if self.surface.is_trivial() { 0.0 } else { smallest(|gain| self.certifies(gain)) }
    }

    pub fn min_eig_qz(&self, gain: f64) -> f64 {
        if self.certifies(gain) {
            largest(|level| self.min_eig_qz_exceeds(gain, level))
        } else {
            -smallest(|depth| self.min_eig_qz_exceeds(gain, -depth))
        }
    }

    /// `ξ = 2 λ_n ‖P H‖ / λmin(Q_z)`
    pub fn xi(&self, min_eig_qz: f64) -> f64 {
        // ‖M‖ < s exactly when [[s I, M], [Mᵀ, s I]] is positive definite.
        let size = self.p.len();
        let blocks = |norm: f64| {
            let corner = self.h.iter().map(|&(i, j, h)| (i, size + j, self.p[i] * h));
            symmetrized(corner).chain(diagonal(2 * size, move |_| norm))
        };
        let pattern = SparsityPattern::of(2 * size, blocks(1.0));
        let norm = smallest(|norm| pattern.has_positive_pivots(blocks(norm)));
        2.0 * self.surface.last * norm / min_eig_qz
    }

    /// `χ = ‖H⁻¹‖ √((1 + ‖[t, Λ]‖²) λmax(P_z) / λmin(P_z))`, with `1/λ_1²` as the first factor
    /// under the root if n = 1.
    pub fn chi(&self) -> f64 {
        // H⁻¹ ≥ 0, so s ‖H⁻¹‖ < 1 exactly when [[H, −s I], [−s I, Hᵀ]] is an M-matrix.
        let size = self.p.len();
        let blocks = |level: f64| {
            let corners = symmetrized((0..size).map(move |i| (i, size + i, -level)));
            let both = self.h.iter().flat_map(|&(i, j, h)| [(i, j, h), (size + j, size + i, h)]);
            both.chain(corners)
        };
        let pattern = SparsityPattern::of(2 * size, blocks(1.0));
        let inverse_norm = 1.0 / largest(|level| pattern.has_positive_pivots(blocks(level)));

        inverse_norm * (self.surface.error_gain_squared * self.spread()).sqrt()
    }

    /// `λmax(P_z) / λmin(P_z)`
    fn spread(&self) -> f64 {
        let eigenvalues = || self.p.iter().chain(&self.surface.eigenvalues).copied();
        eigenvalues().fold(0.0, f64::max) / eigenvalues().fold(f64::MAX, f64::min)
    }

    /// Whether `Q_z − level · I` is positive definite, by its N × N Schur complement.
    fn min_eig_qz_exceeds(&self, gain: f64, level: f64) -> bool {
        let SlidingSurface { last, ratio, q_epsilon, .. } = self.surface;
        let lower_block = if self.surface.is_trivial() { f64::INFINITY } else { q_epsilon - level };
        let scaled_q = q_entries(&self.h, &self.p).map(|(i, j, q)| (i, j, gain * last * q));
        let rest = diagonal(self.p.len(), |i| {
            -2.0 * ratio * self.p[i] - level - self.coupling[i] / lower_block
        });
        lower_block > 0.0 && self.pattern.has_positive_pivots(scaled_q.chain(rest))
    }
}

/// The diagonal of a P that makes Q positive definite, and whether it is the fallback.
fn diagonal_p(graph: &Graph, h: &[Triplet], pattern: &SparsityPattern) -> Option<(Vec<f64>, bool)> {
    let (mut q, mut w) = (vec![1.0; graph.len()], vec![1.0; graph.len()]);
    pattern.factor(h.iter().copied())?.solve(&mut q);
    pattern.factor(h.iter().copied().map(transposed))?.solve(&mut w);
    let from_paper: Vec<f64> = q.iter().map(|q| 1.0 / q).collect();
    let fallback: Vec<f64> = w.iter().zip(&q).map(|(w, q)| w / q).collect();
    [(from_paper, false), (fallback, true)].into_iter().find(|(p, _)| {
        // The margin keeps rounding from passing a singular Q.
        let margin = diagonal(graph.len(), |i| -1e-12 * p[i] * graph.degree(i));
        pattern.has_positive_pivots(q_entries(h, p).chain(margin))
    })
}

/// `Q = P H + Hᵀ P`
fn q_entries<'a>(h: &'a [Triplet], p: &'a [f64]) -> impl Iterator<Item = Triplet> + 'a {
    symmetrized(h.iter().map(|&(i, j, h)| (i, j, p[i] * h)))
}

/// `M + Mᵀ`
fn symmetrized(entries: impl Iterator<Item = Triplet>) -> impl Iterator<Item = Triplet> {
    entries.flat_map(|entry| [entry, transposed(entry)])
}

/// What the certificate needs of `ε' = Λ ε + t r`, the motion of an agent's n − 1 lower consensus
/// errors. Λ is the companion matrix whose last row is `−λ_k / λ_n`, `t = [0, .., 0, 1/λ_n]`, and
/// `Λᵀ P_ε + P_ε Λ = −Q_ε`. That has a positive definite solution exactly when Λ is Hurwitz.
#[derive(Debug, Clone)]
struct SlidingSurface {
    /// λ_n
    last: f64,
    /// λ_{n−1} / λ_n
    ratio: f64,
    q_epsilon: f64,
    /// λᵀ Λ
    drift: RowDVector<f64>,
    /// tᵀ P_ε
    input: RowDVector<f64>,
    /// The eigenvalues of P_ε.
    eigenvalues: Vec<f64>,
    /// A bound on ‖e‖² / ‖z‖².
    error_gain_squared: f64,
}

impl SlidingSurface {
    fn new(control: &ControlSettings, order: usize, q_epsilon: f64) -> Result<Self> {
        let lambda = &control.lambda;
        let refuse = |cause: String| {
            Error::key("control.lambda", format!("{cause}; {:?} would work", binomials(order)))
        };
        if lambda.len() != order {
            return Err(refuse(format!(
                "a plant of order {order} needs {order} weights, not {}",
                lambda.len()
            )));
        }
        let not_hurwitz = || {
            refuse(format!(
                "{lambda:?} is not Hurwitz: the weights must be positive, and all roots of \
                 λ_1 + λ_2 s + … must lie in the left half-plane, within the range of floats"
            ))
        };
        if !lambda.iter().all(|&weight| weight > 0.0 && weight.is_finite()) {
            return Err(not_hurwitz());
        }

        let size = order - 1;
        let last = lambda[size];
        if size == 0 {
            return Ok(Self {
                last,
                ratio: 0.0,
                q_epsilon,
                drift: RowDVector::zeros(0),
                input: RowDVector::zeros(0),
                eigenvalues: Vec::new(),
                error_gain_squared: last.powi(-2),
            });
        }
        let companion = DMatrix::from_fn(size, size, |row, column| {
            if row + 1 == size { -lambda[column] / last } else { f64::from(column == row + 1) }
        });
        let t = DVector::from_fn(size, |row, _| f64::from(row + 1 == size) / last);
        let p_epsilon = solve_lyapunov(&companion).ok_or_else(not_hurwitz)? * q_epsilon;
        let eigenvalues = eigenvalues_of(&p_epsilon).ok_or_else(not_hurwitz)?;
        if eigenvalues.min() <= 0.0 {
            return Err(not_hurwitz());
        }
        let gram = &t * t.transpose() + &companion * companion.transpose();
        Ok(Self {
            last,
            ratio: lambda[size - 1] / last,
            q_epsilon,
            drift: RowDVector::from_row_slice(&lambda[..size]) * &companion,
            input: t.transpose() * &p_epsilon,
            eigenvalues: eigenvalues.as_slice().to_vec(),
            error_gain_squared: 1.0 + eigenvalues_of(&gram).ok_or_else(not_hurwitz)?.max(),
        })
    }

    /// With n = 1 there are no lower errors.
    fn is_trivial(&self) -> bool {
        self.eigenvalues.is_empty()
    }
}

/// The X of `Aᵀ X + X A = −I`, as a linear system in its entries.
fn solve_lyapunov(a: &DMatrix<f64>) -> Option<DMatrix<f64>> {
    let size = a.nrows();
    let identity = DMatrix::identity(size, size);
    let system = identity.kronecker(&a.transpose()) + a.transpose().kronecker(&identity);
    let entries = system.lu().solve(&-DVector::from_column_slice(identity.as_slice()))?;
    Some(DMatrix::from_column_slice(size, size, entries.as_slice()))
}

/// `None` for a matrix that overflowed, on which the iteration would never end.
fn eigenvalues_of(symmetric: &DMatrix<f64>) -> Option<DVector<f64>> {
    symmetric.iter().all(|entry| entry.is_finite()).then(|| symmetric.symmetric_eigenvalues())
}

/// The coefficients of `(1 + s)^(order − 1)`.
fn binomials(order: usize) -> Vec<f64> {
    let next = |before: f64, k: usize| before * (order - k) as f64 / k as f64;
    (0..order).map(|count| (1..=count).fold(1.0, next)).collect()
}
