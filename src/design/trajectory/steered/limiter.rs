//! Tracks a desired velocity within the speed limit, the acceleration limit and the region.

use std::collections::VecDeque;

use super::{OutputVector, Region};

/// The acceleration is constant over this many s.
pub const STEP: f64 = 0.01;
/// The length of the moving average, in s. It is shortened if the margin is too small for it.
const SMOOTHING: f64 = 0.2;
/// The share of the acceleration limit that plans use. The rest is for turning and catching up.
pub const PLANNED_SHARE: f64 = 0.7;
/// The exponential decay rate of the distance close to the goal, in 1/s.
const SETTLING_RATE: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// In m/s.
    pub speed: f64,
    /// In m/s².
    pub acceleration: f64,
    /// Each output's own speed limit, which may be infinite.
    pub output_speeds: OutputVector,
}

impl Limits {
    /// The top speed in this direction.
    pub fn speed_along(&self, way: OutputVector) -> f64 {
        self.speed.min(way.norm() * self.headroom(way))
    }

    fn cap(&self, velocity: OutputVector) -> OutputVector {
        let velocity = velocity.cap_magnitude(self.speed);
        velocity * self.headroom(velocity).min(1.0)
    }

    /// By what factor a velocity may grow until some output reaches its limit.
    fn headroom(&self, velocity: OutputVector) -> f64 {
        self.output_speeds.component_div(&velocity.abs()).min()
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Kinematics {
    pub position: OutputVector,
    pub velocity: OutputVector,
    pub acceleration: OutputVector,
}

impl Kinematics {
    pub fn after(&self, dt: f64) -> Self {
        Self {
            position: self.position + (self.velocity + self.acceleration * dt / 2.0) * dt,
            velocity: self.velocity + self.acceleration * dt,
            acceleration: self.acceleration,
        }
    }
}

/// A point mass, and its moving average.
///
/// The point takes a step only if it could brake in a straight line afterwards without leaving the
/// region. Otherwise it brakes now, which the previous step has shown to be safe. So it stays
/// inside for any desired velocity.
///
/// The leader is the point's average over the last T s. Averaging keeps the limits, since they are
/// convex, and turns acceleration steps into ramps. With the acceleration limit a, the leader
/// deviates from the point's path by at most `a T² / 24` m.
#[derive(Debug, Clone)]
pub struct MotionLimiter {
    pub limits: Limits,
    /// The point at the start of each recent step, the present one last.
    recent: VecDeque<Kinematics>,
    /// The leader at the start of the present step.
    pub smoothed: Kinematics,
}

impl MotionLimiter {
    pub fn new(start: OutputVector, mut limits: Limits, region: &Region) -> Self {
        let mut smoothing = SMOOTHING;
        if let Some(margin) = region.margin() {
            // A step's deviation from its chord and the averaging may each use a third of the
            // margin.
            limits.acceleration = limits.acceleration.min(8.0 / 3.0 * margin / (STEP * STEP));
            smoothing = smoothing.min((8.0 * margin / limits.acceleration).sqrt());
        }
        let resting = Kinematics { position: start, ..Kinematics::default() };
        let steps = (smoothing / STEP).round().max(1.0) as usize;
        Self { limits, recent: vec![resting; steps].into(), smoothed: resting }
    }

    /// How far the leader lags the point, in s.
    pub fn lag(&self) -> f64 {
        (self.recent.len() - 1) as f64 * STEP / 2.0
    }

    /// The point at the start of the next step.
    pub fn upcoming(&self) -> Kinematics {
        self.recent[self.recent.len() - 1].after(STEP)
    }

    pub fn is_at_rest(&self) -> bool {
        let is_still =
            |point: &Kinematics| point.velocity.amax().max(point.acceleration.amax()) < 1e-12;
        self.recent.iter().all(is_still)
    }

    /// The velocity along `heading` from which the point stops after d = `distance` m without
    /// overshoot: `√(2 b d)` far away, with the planned deceleration b, and linear in d close by.
    pub fn approach(&self, heading: OutputVector, distance: f64) -> OutputVector {
        let braking = PLANNED_SHARE * self.limits.acceleration;
        let knee = braking / SETTLING_RATE;
        let speed =
            2.0 * braking * distance / ((2.0 * braking * distance + knee * knee).sqrt() + knee);
        heading.try_normalize(1e-15).map_or(OutputVector::zeros(), |direction| direction * speed)
    }

    /// Beyond this distance, a goal makes no difference to the next steps of [`approach`](Self::approach).
    pub fn horizon(&self) -> f64 {
        let speed = self.upcoming().velocity.norm() + 2.0 * self.limits.acceleration * STEP;
        let speed = speed.min(self.limits.speed);
        speed * (speed / (2.0 * PLANNED_SHARE * self.limits.acceleration) + 1.0 / SETTLING_RATE)
    }

    /// Begins the next step, which ends as near to the wanted velocity as the limits allow.
    pub fn step(&mut self, wanted: OutputVector, region: &mut Region) {
        let now = self.upcoming();
        let towards = |velocity: OutputVector| Kinematics {
            acceleration: ((velocity - now.velocity) / STEP)
                .cap_magnitude(self.limits.acceleration),
            ..now
        };
        let mut step = towards(self.limits.cap(wanted));
        if !region.can_stop_after(step, self.limits.acceleration) {
            step = towards(OutputVector::zeros());
        }
        self.recent.pop_front();
        self.recent.push_back(step);
        let mean = |part: fn(&Kinematics) -> OutputVector| {
            self.recent.iter().map(part).sum::<OutputVector>() / self.recent.len() as f64
        };
        self.smoothed = Kinematics {
            position: mean(|point| point.position),
            velocity: mean(|point| point.velocity),
            acceleration: mean(|point| point.acceleration),
        };
    }
}
