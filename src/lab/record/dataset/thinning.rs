//! Bounds the memory that the samples of one file or one agent take.

use mas_gp_core::learning::Sample;

/// Many times what a GP can keep, or a fit uses.
const MOST: usize = 500_000;

/// All the samples that it is given; or past a limit every second one, then every fourth, and so on.
#[derive(Debug, Clone, Default)]
pub struct ThinnedSamples {
    pub kept: Vec<Sample>,
    pub given: usize,
    halvings: u32,
}

impl ThinnedSamples {
    pub fn push(&mut self, sample: Sample) {
        if self.kept.len() == MOST {
            let mut is_kept = [true, false].into_iter().cycle();
            self.kept.retain(|_| is_kept.next() == Some(true));
            self.halvings += 1;
        }
        if self.given.is_multiple_of(1 << self.halvings) {
            self.kept.push(sample);
        }
        self.given += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_is_thinned_evenly() {
        let mut samples = ThinnedSamples::default();
        for k in 0..2 * MOST + 8 {
            samples.push(Sample { input: vec![k as f64], label: Vec::new() });
        }
        assert_eq!(samples.kept.len(), MOST / 2 + 2);
        assert!(samples.kept.iter().enumerate().all(|(k, it)| it.input == [4.0 * k as f64]));
    }
}
