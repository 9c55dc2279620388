//! Whether a joint's readings come long after the torque that causes them.

use crate::model::ArmJoint;
use crate::safety::fault::Symptom;

/// Old readings under new stamps make the loop unstable, and hide how fast the arm already is. This
/// finds a swing that the torque of a moment ago explains, and the present one does not. The
/// controller's answer to a sudden push can look the same, so it counts only if the readings
/// [may be old](crate::safety::joint_states::Reading::may_be_old).
///
/// Speeds are in rad/s, accelerations in rad/s², and times in s.
#[derive(Debug, Clone, Default)]
pub struct LagCheck {
    smallest: f64,
    measured: Swing,
    expected: Swing,
    /// The expected swing, smoothed over half of [`Self::LAG`].
    smoothed: f64,
    /// Mean squares of the measured swing: all of it, and what the present and the earlier torque
    /// leave unexplained.
    squares: [f64; 3],
}

/// The speed that an acceleration has lately added, less its lasting part.
#[derive(Debug, Clone, Copy, Default)]
struct Swing {
    lasting: Option<f64>,
    speed: f64,
}

impl Swing {
    const WINDOW: f64 = 0.05;

    fn follow(&mut self, acceleration: f64, dt: f64) -> f64 {
        let (lasting, share) = (self.lasting.get_or_insert(acceleration), dt / Self::WINDOW);
        *lasting += (acceleration - *lasting) * share;
        self.speed += (acceleration - *lasting) * dt - self.speed * share;
        self.speed
    }
}

impl LagCheck {
    /// Twice the longest command delay with which an arm is armed by default.
    const LAG: f64 = 0.05;
    const MEAN_OVER: f64 = 0.1;
    /// The earlier torque must leave less than this share of what the present one does.
    const SHARE: f64 = 0.35;
    /// The swing that it explains beyond that must have this size, and this share of the speed limit.
    const SMALLEST: f64 = 0.2;
    const SHARE_OF_LIMIT: f64 = 0.05;

    pub fn new(joint: &ArmJoint) -> Self {
        let smallest = (Self::SMALLEST * joint.scale()).max(Self::SHARE_OF_LIMIT * joint.max_speed);
        Self { smallest, ..Self::default() }
    }

    pub fn begin(&mut self) {
        *self = Self { smallest: self.smallest, ..Self::default() };
    }

    /// Takes the acceleration that the torque should give and the one that it leaves unexplained,
    /// or `None` if the joint is not to be judged.
    pub fn observe(&mut self, accelerations: Option<(f64, f64)>, dt: f64) -> Option<Symptom> {
        let Some((expected, unexplained)) = accelerations else {
            self.begin();
            return None;
        };
        let measured = self.measured.follow(expected + unexplained, dt);
        let expected = self.expected.follow(expected, dt);
        // Padé's approximation of a delay, which keeps the size of any swing.
        self.smoothed += (expected - self.smoothed) * 2.0 * dt / (Self::LAG + dt);
        let earlier = 2.0 * self.smoothed - expected;
        for (square, explained) in self.squares.iter_mut().zip([0.0, expected, earlier]) {
            *square += ((measured - explained).powi(2) - *square) * dt / Self::MEAN_OVER;
        }
        let [all, by_present, by_earlier] = self.squares;
        // A joint that does not swing at all may be blocked, so that counts only in part.
        let missed = by_present.min(all + Self::SHARE * by_present);
        (missed - by_earlier / Self::SHARE > self.smallest.powi(2)).then_some(Symptom::Lag)
    }
}
