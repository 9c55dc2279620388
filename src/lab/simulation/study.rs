//! What a Monte Carlo study hands to its report.

use serde::{Deserialize, Serialize};

use crate::design::scenario::Settings;
use crate::lab::record::{Frame, Summary};

/// All runs with one strategy.
#[derive(Debug, Clone)]
pub struct StrategyRuns {
    pub name: String,
    pub runs: Vec<MonteCarloRun>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MonteCarloRun {
    pub seed: u64,
    /// Of a failed run: the figures up to its end.
    pub summary: Summary,
    /// Why it ended early.
    pub failure: Option<String>,
    pub curve: ErrorCurve,
}

/// A run's errors over time in a few kB: the peak in each of a fixed number of spans.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ErrorCurve {
    /// In s.
    span: f64,
    /// ‖ϑ‖ first, then ‖ϑ_i‖ of the first few agents. NaN where the run did not get to.
    pub peaks: Vec<Vec<f32>>,
    /// The same of the largest distance of any agent from its place.
    pub distances: Vec<f32>,
}

impl ErrorCurve {
    const MAX_SPANS: u64 = 200;
    const MAX_AGENTS: usize = 8;

    pub fn new(settings: &Settings) -> Self {
        let spans = settings.ticks().clamp(1, Self::MAX_SPANS) as usize;
        let curves = 1 + settings.graph.agents.min(Self::MAX_AGENTS);
        let (span, empty) = (settings.duration / spans as f64, vec![f32::NAN; spans]);
        Self { span, peaks: vec![empty.clone(); curves], distances: empty }
    }

    pub fn add(&mut self, frame: &Frame, distance: f64) {
        let span = ((frame.time() / self.span + 1e-9) as usize).min(self.peaks[0].len() - 1);
        self.distances[span] = self.distances[span].max(distance as f32);
        let agents = (0..frame.agents.len()).map(|i| frame.error(i).map_or(f64::NAN, |e| e.state));
        let errors = std::iter::once(frame.tracking_error()).chain(agents);
        for (peaks, error) in self.peaks.iter_mut().zip(errors) {
            peaks[span] = peaks[span].max(error as f32);
        }
    }

    /// The middle of each span, in s.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        (0..self.peaks[0].len()).map(|span| (span as f64 + 0.5) * self.span)
    }
}

/// The five numbers of a box plot.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Quartiles {
    pub min: f64,
    pub lower: f64,
    pub median: f64,
    pub upper: f64,
    pub max: f64,
}

impl Quartiles {
    /// Interpolates linearly between ranks, as NumPy does. Leaves out what is not finite.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut sorted: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
        sorted.sort_by(f64::total_cmp);
        let last = sorted.len().checked_sub(1)?;
        let [min, lower, median, upper, max] = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| {
            let rank = share * last as f64;
            let (below, above) = (sorted[rank.floor() as usize], sorted[rank.ceil() as usize]);
            below + rank.fract() * (above - below)
        });
        Some(Self { min, lower, median, upper, max })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_interpolate_between_ranks() {
        let expected = Quartiles { min: 1.0, lower: 1.75, median: 3.0, upper: 5.0, max: 8.0 };
        assert_eq!(Quartiles::of([8.0, 1.0, f64::NAN, 4.0, 2.0]), Some(expected));
        assert_eq!(Quartiles::of([]), None);
    }
}
