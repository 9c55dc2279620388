//! Whether a position that repeats has frozen, as far as the joint's velocity can tell.

/// A resting joint repeats its position too. It has frozen if its velocity says that it moves, or
/// if a velocity that was noisy repeats with it, bit for bit.
///
/// Units are those of [`PositionCheck`](super::position_check::PositionCheck).
#[derive(Debug, Clone, Default)]
pub struct FreezeCheck {
    last_velocity: f64,
    /// While the velocity keeps its sign: the time, and the travel that it reports.
    unseen: (f64, f64),
    /// The recent share of samples in which the velocity changed, up to when it began to repeat.
    liveliness: f64,
    /// Since then: the time, and the samples.
    repeated: (f64, i32),
}

impl FreezeCheck {
    /// A slower velocity may be a resting joint's bias, and one below the second figure what is
    /// left in a filter.
    const BIAS: f64 = 0.05;
    const NEGLIGIBLE: f64 = 1e-3;
    /// The time and the travel that a position may miss.
    const UNSEEN: (f64, f64) = (0.02, 0.03);
    /// A velocity that changed in more than the first share of its samples may repeat for this time.
    const LIVELY: f64 = 0.7;
    const REPEATED: f64 = 0.2;
    /// The weight of a sample in `liveliness`.
    const WEIGHT: f64 = 0.02;

    /// Takes a sample whose position has `moved` in `step`, and says whether it has frozen.
    pub fn observe(&mut self, step: f64, moved: f64, velocity: f64) -> bool {
        let last = std::mem::replace(&mut self.last_velocity, velocity);
        let is_moving = velocity.abs() >= Self::BIAS && velocity * last > 0.0;
        self.unseen = match self.unseen {
            (time, travel) if moved == 0.0 && is_moving => {
                (time + step, travel + velocity.abs() * step)
            }
            _ => (0.0, 0.0),
        };

        let (time, samples) = self.repeated;
        if velocity == last && moved == 0.0 && time <= Self::REPEATED {
            self.repeated = (time + step, samples.saturating_add(1));
        } else {
            let kept = self.liveliness * (1.0 - Self::WEIGHT).powi(samples.saturating_add(1));
            self.liveliness = kept + Self::WEIGHT * f64::from(velocity != last);
            self.repeated = (0.0, 0);
        }
        let has_died = self.repeated.0 > Self::REPEATED
            && self.is_lively()
            && velocity.abs() > Self::NEGLIGIBLE;
        has_died || self.unseen.0 >= Self::UNSEEN.0 && self.unseen.1 >= Self::UNSEEN.1
    }

    /// Whether the last sample had the position and the velocity of the one before.
    pub fn repeats(&self) -> bool {
        self.repeated.1 > 0
    }

    pub fn is_lively(&self) -> bool {
        self.liveliness > Self::LIVELY
    }
}
