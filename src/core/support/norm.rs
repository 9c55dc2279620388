//! The Euclidean norm of numbers that are not in a nalgebra vector.

pub fn norm(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}
