//! Whether a joint can have moved as far as a message says.

/// Compares each position with the one that the joint's speed predicts.
///
/// Positions are in rad and times in s; divide a prismatic joint's by its scale.
#[derive(Debug, Clone, Default)]
pub struct PositionCheck {
    /// From the positions alone, smoothed.
    pub speed: f64,
    /// The mean size of the prediction's error, which measures the sensor's noise.
    pub scatter: f64,
    samples: u32,
    /// For how long the position has repeated, up to [`Self::HICCUP`].
    repeated: f64,
    /// The samples dropped since the last good one, and how long after that one the first came.
    dropped: Option<(u32, f64)>,
    /// How many outliers came lately. One is forgotten each second.
    outliers: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PositionVerdict {
    Plausible,
    /// Leave it out. The next samples tell whether it was an outlier.
    Suspect,
    /// It is plausible, so those that were left out before it were outliers.
    AfterOutlier,
    /// As `AfterOutlier`, and they keep coming.
    AfterManyOutliers,
    /// The samples stay at another position.
    Jumped,
    /// The same after a long gap or a jump of the clock, in which the arm may have been moved.
    Relocated,
}

impl PositionCheck {
    /// Always plausible: two steps of a 10-bit encoder.
    const RESOLUTION: f64 = 0.012;
    /// In rad/s². A joint that accelerates faster is believed only if its velocity agrees.
    const ACCELERATION: f64 = 200.0;
    /// How far a stamp may be from the instant of its measurement.
    const JITTER: f64 = 0.01;
    /// A driver that misses packets repeats its values, and then catches up.
    const HICCUP: f64 = 0.03;
    /// After a longer step, nothing can be predicted.
    const GAP: f64 = 0.5;
    /// A jump takes this many samples in a row.
    const LASTING: u32 = 3;
    const MANY_OUTLIERS: f64 = 3.5;
    /// The speed's time constant, and the samples that the scatter is a mean of.
    const SMOOTHING: f64 = 0.01;
    const MEAN_OVER: u32 = 200;

    /// Judges a position that lies `moved` from the last good one, `step` later. `reported` is the
    /// driver's mean velocity in between, if it has one.
    pub fn judge(&mut self, step: f64, moved: f64, reported: Option<f64>) -> PositionVerdict {
        let is_gap = !(0.0..=Self::GAP).contains(&step);
        let step = if is_gap { 0.0 } else { step };
        // The allowance for acceleration must not grow while samples are dropped, or any jump
        // would soon pass.
        let (dropped, interval) = self.dropped.unwrap_or((0, step));
        let tolerance = Self::RESOLUTION
            + 8.0 * self.scatter
            + Self::ACCELERATION / 2.0 * interval * interval
            + self.speed.abs() * (step + Self::JITTER);
        let error = (moved - self.speed * step).abs();
        if dropped == 0 {
            self.samples = (self.samples + 1).min(Self::MEAN_OVER);
            let noise = error.min(Self::RESOLUTION);
            self.scatter += (noise - self.scatter) / f64::from(self.samples);
        }

        let is_reported = |speed: f64| {
            let is_within = |time: f64| (moved - speed * time).abs() <= Self::RESOLUTION;
            is_within(step) || is_within(step + self.repeated)
        };
        let verdict = if error <= tolerance || reported.is_some_and(is_reported) {
            if dropped == 0 { PositionVerdict::Plausible } else { PositionVerdict::AfterOutlier }
        } else if is_gap && dropped > 0 {
            PositionVerdict::Relocated
        } else if dropped + 1 >= Self::LASTING {
            PositionVerdict::Jumped
        } else {
            self.dropped = Some((dropped + 1, interval));
            return PositionVerdict::Suspect;
        };

        self.speed += (moved - self.speed * step) / (Self::SMOOTHING + step);
        self.dropped = None;
        self.repeated = if moved == 0.0 { (self.repeated + step).min(Self::HICCUP) } else { 0.0 };
        self.outliers = (self.outliers - step).max(0.0) + f64::from(dropped > 0);
        if self.outliers > Self::MANY_OUTLIERS && verdict != PositionVerdict::Jumped {
            self.outliers = 0.0;
            return PositionVerdict::AfterManyOutliers;
        }
        verdict
    }
}
