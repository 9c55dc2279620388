//! Moves a chain of integrators forward in time.

/// One entry of `state`, `dt` seconds later, under the constant top derivative `top`:
///
/// ```text
/// x_k + x_(k+1) dt + .. + top dt^m / m!
/// ```
///
/// The state has n blocks of `top.len()` entries, lowest derivative first.
#[inline]
pub fn entry_after(state: &[f64], top: &[f64], dt: f64, entry: usize) -> f64 {
    let outputs = top.len();
    let derivatives = state[entry..].iter().step_by(outputs).enumerate();
    derivatives.rev().fold(top[entry % outputs], |higher, (k, x)| x + higher * dt / (k + 1) as f64)
}

/// The whole state, as by [`entry_after`].
pub fn extrapolate(state: &[f64], top: &[f64], dt: f64, later: &mut [f64]) {
    for (entry, later) in later.iter_mut().enumerate() {
        *later = entry_after(state, top, dt, entry);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn is_exact_for_a_cubic() {
        // t³ and −t², from t = 1 to t = 3.
        let mut later = [0.0; 6];
        super::extrapolate(&[1.0, -1.0, 3.0, -2.0, 6.0, -2.0], &[6.0, 0.0], 2.0, &mut later);
        assert_eq!(later, [27.0, -9.0, 27.0, -6.0, 18.0, -2.0]);
    }
}
