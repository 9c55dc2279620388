//! Whether a joint that seems to stand still should be moving.

use crate::model::ArmJoint;
use crate::safety::fault::Symptom;

/// A frozen reading looks just like a joint that sticks. So while a position stands still, this
/// works out how fast the joint would be by now if the reading were false, allowing for friction.
///
/// Positions are in rad, torques in N·m, and times in s.
#[derive(Debug, Clone, Default)]
pub struct StallCheck {
    scale: f64,
    static_friction: f64,
    /// The most that `unseen_speed` may ever be.
    speed_limit: f64,
    /// The recent mean of the torque that acts besides the command, and since when it is known.
    recent: f64,
    known_for: f64,
    /// That mean from before the joint stopped. It follows slowly, since a model's error changes as
    /// the other joints move.
    load: f64,
    /// Where the joint has stood, and for how long.
    place: f64,
    stood: f64,
    unseen_speed: f64,
}

impl StallCheck {
    /// A joint stands still while it stays within this distance.
    const RADIUS: f64 = 1e-4;
    /// Some drivers repeat a position for a few messages, and backlash swallows a short kick.
    const SHORTEST: f64 = 0.03;
    /// The time constants of `recent` and `load`.
    const RECENT: f64 = 0.05;
    const LOAD_TIME: f64 = 1.0;
    /// Friction that needs no declaring, as the acceleration that it can prevent, in rad/s².
    const FRICTION: f64 = 5.0;
    /// A joint cannot stop dead from this speed. The allowance then grows, by `FRICTION`, to a share
    /// of the joint's speed limit or of this many rad/s.
    const DEAD_STOP: f64 = 0.25;
    const SHARE_OF_LIMIT: f64 = 0.7;
    const FAST: f64 = 4.0;

    pub fn new(joint: &ArmJoint, static_friction: f64) -> Self {
        Self {
            scale: joint.scale(),
            static_friction,
            speed_limit: Self::SHARE_OF_LIMIT * joint.max_speed.min(Self::FAST * joint.scale()),
            ..Self::default()
        }
    }

    pub fn begin(&mut self, position: f64) {
        self.known_for = 0.0;
        self.move_to(position);
    }

    fn move_to(&mut self, position: f64) {
        (self.place, self.stood, self.unseen_speed) = (position, 0.0, 0.0);
        self.load = self.recent;
    }

    /// `residual` is the torque that acts besides the command, or `None` if the joint is not to be
    /// judged. `inertia` is the joint's, in kg·m².
    pub fn observe(
        &mut self,
        position: f64,
        residual: Option<f64>,
        inertia: f64,
        dt: f64,
    ) -> Option<Symptom> {
        let stands = (position - self.place).abs() <= Self::RADIUS * self.scale;
        let Some(residual) = residual else {
            self.move_to(position);
            return None;
        };
        self.known_for += dt;
        self.recent += (residual - self.recent) * dt / self.known_for.min(Self::RECENT);
        if !stands || self.known_for < Self::RECENT {
            self.move_to(position);
            return None;
        }
        self.load += (residual - self.load) * dt / Self::LOAD_TIME;

        // From sliding one way to sliding the other, the friction changes by twice its size.
        let friction = (Self::FRICTION * self.scale + 2.0 * self.static_friction / inertia) * dt;
        self.unseen_speed += (self.load - residual) / inertia * dt;
        self.unseen_speed -= self.unseen_speed.clamp(-friction, friction);
        self.stood += dt;
        let allowed = (Self::DEAD_STOP + Self::FRICTION * self.stood) * self.scale;
        let is_unexplained = self.unseen_speed.abs() > allowed.min(self.speed_limit);
        (self.stood >= Self::SHORTEST && is_unexplained).then_some(Symptom::Stall)
    }
}
