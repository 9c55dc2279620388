//! Whether a joint's reported velocity agrees with its positions.

use super::position_check::PositionCheck;

/// Finds a velocity that is far off in one sample, or somewhat off for longer.
///
/// Units are those of [`PositionCheck`].
#[derive(Debug, Clone, Default)]
pub struct VelocityCheck {
    /// Once set, the driver's velocities are never used again.
    pub is_wrong: bool,
    /// Whether the newest sample agrees much worse than this driver's usually do.
    pub is_doubtful: bool,
    last: Option<f64>,
    /// The velocity from the positions, over a step or [`Self::SPAN`].
    differenced: f64,
    /// For each of [`Self::WINDOWS`]: how far the positions moved, and how much further the
    /// velocities say.
    sums: [(f64, f64); 2],
    /// While the velocity repeats and the position changes at each sample: those samples, and the
    /// travel that the velocity misses.
    stuck: (u32, f64),
    /// For how long it has been doubtful and has pointed against the motion.
    opposed: f64,
    /// The mean disagreement, in rad/s, and the samples that it is a mean of.
    usual: (f64, u32),
    /// How many samples were far off lately. One is forgotten each second.
    spikes: f64,
}

impl VelocityCheck {
    /// A longer step is a gap, over which two velocities say little of the travel.
    const GAP: f64 = 0.03;
    /// How far positions and velocities may disagree in one step. A shorter step than `SPAN` counts
    /// as that long, or a fast driver's velocity could be further off than a slow one's.
    const IN_A_STEP: f64 = 0.003;
    const SPAN: f64 = 0.005;
    /// The time constants of two sums, and how far they may disagree in each.
    const WINDOWS: [(f64, f64); 2] = [(0.05, 0.008), (0.5, 0.025)];
    /// They may also disagree by this share of the travel, by the stamps' jitter, and by the lag
    /// of a driver's filter.
    const SHARE: f64 = 0.25;
    const JITTER: f64 = 0.005;
    const LAG: f64 = 0.025;
    /// The samples and the travel after which a velocity is stuck. That is found even in the small
    /// motions of the delay's probe, which needs true velocities.
    const STUCK: (u32, f64) = (10, 0.0005);
    const MANY_SPIKES: f64 = 2.5;
    /// A smaller disagreement, in rad/s, is never doubtful.
    const DOUBT: f64 = 0.02;
    const MEAN_OVER: u32 = 1000;

    /// The mean velocity since the last sample, if the driver's can be used.
    pub fn mean_with(&self, reported: Option<f64>) -> Option<f64> {
        Some(self.last?.midpoint(reported?)).filter(|_| !self.is_wrong)
    }

    /// Forgets the last samples, since the next does not follow from them.
    pub fn restart(&mut self) {
        (self.last, self.sums, self.is_doubtful) = (None, Default::default(), false);
    }

    /// Whether to use the velocity of a sample whose position has `moved` in `step`.
    pub fn admit(
        &mut self,
        step: f64,
        moved: f64,
        reported: f64,
        positions: &PositionCheck,
    ) -> bool {
        self.is_doubtful = false;
        let last = self.last.replace(reported).filter(|_| step > 0.0 && step <= Self::GAP);
        let Some(last) = last.filter(|_| !self.is_wrong) else { return !self.is_wrong };
        let (speed, noise) = (positions.speed, 4.0 * positions.scatter);
        let (excess, has_moved) = (last.midpoint(reported) * step - moved, moved != 0.0);

        let tolerance = Self::IN_A_STEP + noise + speed.abs() * Self::JITTER;
        let span = step.max(Self::SPAN);
        self.differenced += (moved - self.differenced * step) / span;
        let differs_from = |other: f64| (reported - other).abs() * span > tolerance;
        // An encoder's glitch also differs from the velocity, but hardly changes the smoothed speed.
        let is_spike = differs_from(self.differenced) && differs_from(speed);
        // A steady velocity beside a position that repeats may be the one that is right.
        let is_to_blame = has_moved || differs_from(last);
        self.spikes = (self.spikes - step).max(0.0) + f64::from(is_spike && is_to_blame);
        self.stuck = match self.stuck {
            (samples, missed) if has_moved && reported == last => {
                (samples.saturating_add(1), missed + excess)
            }
            _ => (0, 0.0),
        };
        // A reversed velocity turns damping into drive, so it must be found while the motion is small.
        let is_unusual = self.is_unusual(excess.abs() / step);
        let agreement = last.midpoint(reported) * moved;
        if agreement < 0.0 && is_unusual {
            self.opposed += step;
        } else if agreement > 0.0 {
            self.opposed = 0.0;
        }
        self.is_wrong = self.spikes > Self::MANY_SPIKES
            || self.opposed > 2.0 * Self::LAG
            || self.stuck.0 >= Self::STUCK.0 && self.stuck.1.abs() > Self::STUCK.1 + 2.0 * noise;

        for ((travel, sum), (window, slack)) in self.sums.iter_mut().zip(Self::WINDOWS) {
            let kept = (-step / window).exp();
            *sum = *sum * kept + excess.clamp(-tolerance, tolerance);
            *travel = *travel * kept + moved;
            let gain = speed - *travel / window;
            let allowed = slack + noise + Self::SHARE * travel.abs() + Self::LAG * gain.abs();
            self.is_wrong |= has_moved && sum.abs() > allowed;
        }
        self.is_doubtful = is_unusual || self.is_wrong || is_spike;
        !(self.is_wrong || is_spike)
    }

    fn is_unusual(&mut self, disagreement: f64) -> bool {
        let (mean, samples) = &mut self.usual;
        let limit = Self::DOUBT + 6.0 * *mean;
        *samples = (*samples + 1).min(Self::MEAN_OVER);
        *mean += (disagreement.min(limit) - *mean) / f64::from(*samples);
        disagreement > limit
    }
}
