//! The peak over the second half of a run whose end is not known yet.

use std::collections::VecDeque;

/// A sliding-window maximum. It keeps only the values that no later one exceeds, since no other can
/// become the peak.
///
/// For a signal that keeps falling, that is every value. So at [`Self::CAPACITY`], values that are
/// close in time are merged, which can move the window's start earlier by about a thousandth of the
/// run.
#[derive(Debug, Clone, Default)]
pub struct SecondHalfPeak {
    /// `(time, value)`, with rising times and falling values.
    candidates: VecDeque<(f64, f64)>,
}

impl SecondHalfPeak {
    const CAPACITY: usize = 8192;

    /// Adds a value, and forgets those before `half`, the middle of the run so far.
    pub fn add(&mut self, time: f64, value: f64, half: f64) {
        if !value.is_nan() {
            while self.candidates.back().is_some_and(|&(_, last)| last <= value) {
                self.candidates.pop_back();
            }
            self.candidates.push_back((time, value));
        }
        while self.candidates.front().is_some_and(|&(time, _)| time < half) {
            self.candidates.pop_front();
        }
        if self.candidates.len() >= Self::CAPACITY {
            self.join_within((time - half) / (Self::CAPACITY / 2) as f64, half);
        }
    }

    fn join_within(&mut self, width: f64, start: f64) {
        let cell = |time: f64| ((time - start) / width) as u64;
        let mut joined = Vec::from(std::mem::take(&mut self.candidates));
        joined.dedup_by(|later, earlier| {
            let same = cell(later.0) == cell(earlier.0);
            if same {
                earlier.0 = later.0;
            }
            same
        });
        self.candidates = joined.into();
    }

    /// NaN if the second half has no value.
    pub fn peak(&self) -> f64 {
        self.candidates.front().map_or(f64::NAN, |&(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn it_equals_the_peak_of_the_stored_half_at_every_tick() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        let values: Vec<f64> = (1..500).map(|k| random.random::<f64>() / f64::from(k)).collect();
        let mut peak = SecondHalfPeak::default();
        for (tick, &value) in values.iter().enumerate() {
            peak.add(tick as f64, value, (tick / 2) as f64);
            assert_eq!(peak.peak(), values[tick / 2..=tick].iter().copied().fold(0.0, f64::max));
        }
    }

    #[test]
    fn a_signal_that_falls_for_ever_takes_flat_memory_and_is_never_understated() {
        let mut peak = SecondHalfPeak::default();
        for tick in 0..=1_000_000 {
            let time = f64::from(tick);
            peak.add(time, -time, time / 2.0);
            assert!(peak.candidates.len() < SecondHalfPeak::CAPACITY);
        }
        assert!((-500_000.0..-499_000.0).contains(&peak.peak()), "{}", peak.peak());
    }
}
