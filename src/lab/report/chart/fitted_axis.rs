//! An axis fitted to its data: one coordinate type for plotters, whatever the scale.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use super::{Axis, Scale};
use crate::lab::simulation::Quartiles;

/// The values of a run that diverged are drawn at this magnitude.
const MAX_MAGNITUDE: f64 = 1e30;
/// On a log axis, a value below this share of the median counts as zero, and is drawn at the
/// bottom. Else the first ticks of a run that starts on its reference would take up the axis.
const LOG_RESOLUTION: f64 = 1e-5;
/// The margin beyond the data, as a share of their range.
const MARGIN: f64 = 0.04;

#[derive(Clone)]
pub struct FittedAxis {
    scale: Scale,
    /// The value at the left or bottom end.
    pub low: f64,
    pub high: f64,
    ticks: Vec<f64>,
}

impl FittedAxis {
    pub fn fit(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let is_log = axis.scale == Scale::Log;
        let values: Vec<f64> = values
            .chain(axis.covers.iter().chain(&axis.shared).copied())
            .filter(|value| value.is_finite())
            .map(|value| value.clamp(-MAX_MAGNITUDE, MAX_MAGNITUDE))
            .collect();
        let positive = Quartiles::of(values.iter().copied().filter(|&value| is_log && value > 0.0));
        let rounding =
            positive.map_or(0.0, |range| LOG_RESOLUTION * range.median).max(1.0 / MAX_MAGNITUDE);
        let (least, most) = values
            .into_iter()
            .filter(|&value| !is_log || value > rounding)
            .map(|value| (value, value))
            .reduce(|(least, most), (value, _)| (value.min(least), value.max(most)))
            .unwrap_or((if is_log { 0.1 } else { 0.0 }, 1.0));
        let (low, high) = match &axis.scale {
            Scale::Rows(names) => (names.len() as f64 + 0.5, 0.5),
            Scale::Log => {
                let margin = (most / least).powf(MARGIN).max(1.02);
                (least / margin, most * margin)
            }
            _ if most - least <= 1e-9 * most.abs().max(1e-9) => {
                let margin = if most.abs() < 1e-9 { 1.0 } else { 0.1 * most.abs() };
                (if axis.covers.contains(&least) { least } else { least - margin }, most + margin)
            }
            _ => {
                let margin =
                    |end| if axis.covers.contains(&end) { 0.0 } else { MARGIN * (most - least) };
                (least - margin(least), most + margin(most))
            }
        };
        Self { scale: axis.scale.clone(), low, high, ticks: Vec::new() }
    }

    /// Sets the range to `length`, keeping its middle.
    pub fn widen_to(&mut self, length: f64) {
        let middle = f64::midpoint(self.low, self.high);
        (self.low, self.high) = (middle - length / 2.0, middle + length / 2.0);
    }

    /// Chooses at most about `most` ticks.
    pub fn with_ticks(mut self, most: usize) -> Self {
        let most = most.max(3);
        let even = || RangedCoordf64::from(self.low..self.high).key_points(most);
        self.ticks = match &self.scale {
            Scale::Hidden => Vec::new(),
            Scale::Rows(names) => {
                let step = names.len().div_ceil(2 * most).max(1);
                (1..=names.len()).step_by(step).map(|row| row as f64).collect()
            }
            Scale::Whole => {
                even().into_iter().filter(|tick| (tick - tick.round()).abs() < 1e-6).collect()
            }
            Scale::Log if self.high / self.low > 8.0 => self.decades(most),
            Scale::Log | Scale::Linear => even(),
        };
        self
    }

    fn decades(&self, most: usize) -> Vec<f64> {
        let span = (self.high / self.low).log10();
        let decades_per_tick = (span / (1.5 * most as f64)).ceil() as i32;
        let factors: &[f64] = match most as f64 / span {
            room if room > 3.0 || span < 2.0 => &[1.0, 2.0, 5.0],
            room if room > 2.0 => &[1.0, 3.0],
            _ => &[1.0],
        };
        (self.low.log10().floor() as i32..=self.high.log10().ceil() as i32)
            .filter(|power| power % decades_per_tick == 0)
            .flat_map(|power| factors.iter().map(move |factor| factor * 10f64.powi(power)))
            .filter(|tick| (self.low..=self.high).contains(tick))
            .collect()
    }

    /// Where a value lies on the axis, from 0 at `low` to 1 at `high`, clamped to that range.
    pub fn share(&self, value: f64) -> f64 {
        let share = if self.scale == Scale::Log {
            (value.max(self.low) / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        };
        share.clamp(0.0, 1.0)
    }

    /// Each tick with its text.
    pub fn labels(&self) -> impl Iterator<Item = (f64, String)> {
        self.ticks.iter().map(|&tick| (tick, self.format_ext(&tick)))
    }
}

impl Ranged for FittedAxis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.share(*value) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.clone()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for FittedAxis {
    fn format_ext(&self, &tick: &f64) -> String {
        if let Scale::Rows(names) = &self.scale {
            return names.get((tick as usize).wrapping_sub(1)).cloned().unwrap_or_default();
        }
        // Single precision rounds away the noise of adding up steps.
        let text = match tick as f32 {
            _ if self.scale != Scale::Log && tick.abs() < 1e-9 * (self.high - self.low) => {
                "0".into()
            }
            plain if (1e-4..1e5).contains(&plain.abs()) => format!("{plain}"),
            extreme => format!("{extreme:e}"),
        };
        text.replace('-', "−")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        let fitted = FittedAxis::fit(&axis, values.iter().copied()).with_ticks(6);
        assert!(fitted.low.is_finite() && fitted.high.is_finite() && fitted.low < fitted.high);
        fitted.labels().map(|(_, text)| text).collect()
    }

    #[test]
    fn ticks_are_round_numbers() {
        assert_eq!(labels(Axis::linear(""), &[-0.21, 0.2]), ["−0.2", "−0.1", "0", "0.1", "0.2"]);
        assert_eq!(
            labels(Axis::log(""), &[0.0, 1e-16, 9e-6, 0.02]),
            ["1e−5", "0.0001", "0.001", "0.01"]
        );
    }

    #[test]
    fn any_data_give_an_axis_with_ticks() {
        let cases: [&[f64]; 7] = [
            &[],
            &[0.0],
            &[3.0, 3.0],
            &[f64::NAN, f64::INFINITY],
            &[-1e308, 1e308],
            &[1e-320, 2e-320],
            &[1e20, 1e20 + 1e5],
        ];
        for values in cases {
            for axis in [Axis::linear(""), Axis::log("")] {
                assert!(!labels(axis, values).is_empty(), "{values:?}");
            }
        }
    }
}
