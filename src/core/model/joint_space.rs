//! Vectors and matrices with an entry per joint. They live on the stack, so that a tick does not
//! allocate; nalgebra has no size that is bounded but not fixed.

use std::ops::{Add, AddAssign, Deref, DerefMut, Index, IndexMut, Mul, Neg, Sub, SubAssign};

use tinyvec::ArrayVec;

/// The most joints that an arm may have.
pub const MAX_JOINTS: usize = 12;

/// One value for each joint.
pub type PerJoint<T> = ArrayVec<[T; MAX_JOINTS]>;

/// A number per joint, or per output of an arm's task.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct JointVector(PerJoint<f64>);

impl JointVector {
    #[inline]
    pub fn zeros(length: usize) -> Self {
        Self(ArrayVec::from_array_len([0.0; MAX_JOINTS], length))
    }

    #[inline]
    pub fn from_fn(length: usize, mut entry: impl FnMut(usize) -> f64) -> Self {
        let mut vector = Self::zeros(length);
        vector.iter_mut().enumerate().for_each(|(k, value)| *value = entry(k));
        vector
    }

    /// 1 at `index`, and 0 elsewhere.
    pub fn unit(length: usize, index: usize) -> Self {
        Self::from_fn(length, |k| f64::from(k == index))
    }

    /// Panics for more than [`MAX_JOINTS`] values.
    #[inline]
    pub fn of(values: &[f64]) -> Self {
        // A loop of fixed length is faster than a call of `memcpy`.
        let padded = std::array::from_fn(|k| values.get(k).copied().unwrap_or(0.0));
        Self(ArrayVec::from_array_len(padded, values.len()))
    }

    /// Splits `[positions, velocities]` into its halves.
    #[inline]
    pub fn split(both: &[f64]) -> (Self, Self) {
        let (positions, velocities) = both.split_at(both.len() / 2);
        (Self::of(positions), Self::of(velocities))
    }

    /// The inverse of [`split`](Self::split).
    #[inline]
    pub fn join(positions: &[f64], velocities: &[f64], both: &mut [f64]) {
        let (first, second) = both.split_at_mut(positions.len());
        first.copy_from_slice(positions);
        second.copy_from_slice(velocities);
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.len(), |k| change(self[k]))
    }

    pub fn zip_map(&self, other: &[f64], combine: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(self.len(), |k| combine(self[k], other[k]))
    }

    /// It also adds the unused entries, since a loop of fixed length is the faster one.
    #[inline]
    fn add_scaled(self, factor: f64, other: Self) -> Self {
        debug_assert_eq!(self.len(), other.len());
        let (a, b) = (self.0.into_inner(), other.0.into_inner());
        Self(ArrayVec::from_array_len(std::array::from_fn(|k| a[k] + factor * b[k]), self.len()))
    }

    /// Each entry within ± its limit.
    pub fn clamped(&self, limits: Self) -> Self {
        self.zip_map(&limits, |value, limit| value.clamp(-limit, limit))
    }

    #[inline]
    pub fn dot(&self, other: &[f64]) -> f64 {
        dot(self, other)
    }

    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The largest magnitude.
    pub fn amax(&self) -> f64 {
        self.iter().fold(0.0, |largest, value| value.abs().max(largest))
    }

    pub fn is_finite(&self) -> bool {
        self.iter().all(|value| value.is_finite())
    }
}

impl Deref for JointVector {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for JointVector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl FromIterator<f64> for JointVector {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Add for JointVector {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.add_scaled(1.0, other)
    }
}

impl Sub for JointVector {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.add_scaled(-1.0, other)
    }
}

impl AddAssign for JointVector {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for JointVector {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Neg for JointVector {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Mul<f64> for JointVector {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        let all = self.0.into_inner();
        Self(ArrayVec::from_array_len(std::array::from_fn(|k| all[k] * factor), self.len()))
    }
}

/// With a row per joint, such as the mass matrix.
pub type JointMatrix = SymmetricMatrix<MAX_JOINTS>;

/// Of up to `N` rows. The less room it has, the faster it is zeroed and moved.
#[derive(Debug, Clone)]
pub struct SymmetricMatrix<const N: usize> {
    size: usize,
    rows: [[f64; N]; N],
}

impl<const N: usize> SymmetricMatrix<N> {
    #[inline]
    pub fn zeros(size: usize) -> Self {
        Self { size, rows: [[0.0; N]; N] }
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.rows[..self.size].iter().map(|row| &row[..self.size])
    }

    pub fn times(&self, vector: JointVector) -> JointVector {
        JointVector::from_fn(self.size, |row| vector.dot(&self.rows[row]))
    }

    /// `self + factor other`.
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        for (row, other) in sum.rows[..self.size].iter_mut().zip(&other.rows) {
            row.iter_mut().zip(other).for_each(|(entry, other)| *entry += factor * other);
        }
        sum
    }

    /// The Cholesky factor, from the lower triangle alone. What is solved with it is not finite unless
    /// the matrix is positive definite.
    pub fn cholesky(mut self) -> Cholesky<N> {
        let rows = &mut self.rows[..self.size];
        for i in 0..rows.len() {
            for j in 0..=i {
                let rest = rows[i][j] - dot(&rows[i][..j], &rows[j]);
                rows[i][j] = if i == j { rest.sqrt() } else { rest / rows[j][j] };
            }
        }
        Cholesky(self)
    }
}

impl<const N: usize> Index<(usize, usize)> for SymmetricMatrix<N> {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.rows[row][column]
    }
}

impl<const N: usize> IndexMut<(usize, usize)> for SymmetricMatrix<N> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.rows[row][column]
    }
}

/// L in `A = L Lᵀ`, kept in the lower triangle.
pub struct Cholesky<const N: usize = MAX_JOINTS>(SymmetricMatrix<N>);

impl<const N: usize> Cholesky<N> {
    /// Whether A is.
    pub fn is_positive_definite(&self) -> bool {
        (0..self.0.size).all(|k| self.0[(k, k)] > 0.0 && self.0[(k, k)].is_finite())
    }

    /// `A⁻¹ b`.
    #[inline]
    pub fn solve(&self, mut b: JointVector) -> JointVector {
        let (rows, x) = (&self.0.rows[..self.0.size], &mut b[..self.0.size]);
        self.solve_lower(x, 0);
        for i in (0..rows.len()).rev() {
            let known: f64 = (i + 1..rows.len()).map(|k| rows[k][i] * x[k]).sum();
            x[i] = (x[i] - known) / rows[i][i];
        }
        b
    }

    /// The diagonal of `A⁻¹`.
    pub fn inverse_diagonal(&self) -> JointVector {
        JointVector::from_fn(self.0.size, |k| {
            let column = &mut [0.0; N][..self.0.size];
            column[k] = 1.0;
            self.solve_lower(column, k);
            dot(column, column).sqrt().powi(2)
        })
    }

    /// Replaces b by `L⁻¹ b`. Its entries before `first` must be zero.
    #[inline]
    fn solve_lower(&self, b: &mut [f64], first: usize) {
        for i in first..b.len() {
            let row = &self.0.rows[i];
            b[i] = (b[i] - dot(&b[first..i], &row[first..])) / row[i];
        }
    }
}

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use nalgebra::{SMatrix, SVector};

    use super::*;

    #[test]
    fn solves_as_nalgebra_does() {
        let root = SMatrix::<f64, 5, 5>::from_fn(|i, j| ((3 * i + j * j) as f64).sin());
        let dense = root * root.transpose() + SMatrix::identity();
        let mut matrix = JointMatrix::zeros(5);
        (0..25).for_each(|k| matrix[(k / 5, k % 5)] = dense[k]);
        let (b, inverse) = ([1.0, -2.0, 0.5, 0.0, 3.0], dense.try_inverse().unwrap());

        let factor = matrix.cholesky();
        let (solved, expected) = (factor.solve(JointVector::of(&b)), inverse * SVector::from(b));
        assert_relative_eq!(&solved[..], expected.as_slice(), epsilon = 1e-12);
        let diagonal = inverse.diagonal();
        assert_relative_eq!(&factor.inverse_diagonal()[..], diagonal.as_slice(), epsilon = 1e-12);
    }

    #[test]
    fn a_singular_matrix_gives_no_finite_solution() {
        assert!(!JointMatrix::zeros(2).cholesky().solve(JointVector::of(&[1.0, 1.0])).is_finite());
    }
}
