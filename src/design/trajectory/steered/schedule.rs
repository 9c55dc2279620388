//! Trapezoidal speed profiles along the straight lines between waypoints.
//!
//! A schedule keeps the limits, except for small velocity jumps at corners. Tracking it with a
//! [`MotionLimiter`](super::limiter::MotionLimiter) rounds those off.

use super::limiter::PLANNED_SHARE;
use super::{Limits, OutputVector};

/// How far the leader may overshoot a corner, in m. It sets the speed there.
const CORNER_TOLERANCE: f64 = 0.005;
/// Waypoints this near the line between others are left out, in m. Rounding and noise in a
/// dense recording would each count as a corner.
const LINE_TOLERANCE: f64 = 0.002;
/// The most consecutive waypoints that are skipped, which keeps [`decimate`] linear in time.
const MAX_SKIPPED: usize = 200;

/// A position in m, and the earliest time to be there, in s.
#[derive(Debug, Clone, Copy)]
pub struct Waypoint {
    pub time: f64,
    pub position: OutputVector,
    /// The top speed on the way there, in m/s.
    pub speed: f64,
}

#[derive(Debug, Clone)]
pub struct Schedule {
    legs: Vec<Leg>,
    last: Waypoint,
    /// The most by which a waypoint is reached after its time, in s.
    pub lateness: f64,
}

/// A straight line with a trapezoidal speed profile. `entry`, `cruise` and `exit` are speeds in
/// m/s.
#[derive(Debug, Clone, Copy)]
struct Leg {
    from: Waypoint,
    direction: OutputVector,
    length: f64,
    entry: f64,
    cruise: f64,
    exit: f64,
    acceleration: f64,
}

impl Schedule {
    /// From rest to rest, through at least one waypoint. It aims to reach each `lead` s early, to
    /// cancel the limiter's lag.
    pub fn new(waypoints: &[Waypoint], limits: Limits, lead: f64) -> Self {
        let acceleration = PLANNED_SHARE * limits.acceleration;
        let mean_speed = |k: usize| {
            let (from, to) = (waypoints[k], waypoints[k + 1]);
            (to.position - from.position).norm() / (to.time - from.time)
        };
        let on_time = passing_speeds(waypoints, limits, mean_speed);
        let fastest = passing_speeds(waypoints, limits, |k| waypoints[k + 1].speed);
        let mut last = Waypoint { time: 0.0, ..waypoints[0] };
        let (mut legs, mut lateness, mut speed) = (Vec::new(), 0.0_f64, 0.0);
        for (k, next) in waypoints.iter().enumerate().skip(1) {
            let (segment, due) = (next.position - last.position, next.time - lead);
            let mut arrival = last.time;
            if let Some(direction) = segment.try_normalize(1e-9) {
                let (from, entry, length) = (last, speed, segment.norm());
                let leg =
                    Leg { from, direction, length, entry, cruise: 0.0, exit: 0.0, acceleration };
                let plan = |exit: f64| leg.timed(exit.min(fastest[k]), due - from.time, next.speed);
                // A late leader passes faster, but only by what it can brake away while catching
                // up.
                let late = (from.time + plan(on_time[k]).duration() - due).max(0.0);
                let leg = plan(on_time[k] + (acceleration * late * on_time[k]).sqrt());
                (arrival, speed) = (from.time + leg.duration(), leg.exit);
                legs.push(leg);
            }
            lateness = lateness.max(arrival - due);
            // Only a leader at rest can wait.
            let time = if fastest[k] == 0.0 { arrival.max(due) } else { arrival };
            last = Waypoint { time, ..*next };
        }
        Self { legs, last, lateness }
    }

    /// When the last waypoint is reached, in s.
    pub fn end(&self) -> f64 {
        self.last.time
    }

    /// The position and the velocity.
    pub fn at(&self, time: f64) -> (OutputVector, OutputVector) {
        let begun = self.legs.partition_point(|leg| leg.from.time <= time);
        let Some(leg) = self.legs.get(begun.saturating_sub(1)) else {
            return (self.last.position, OutputVector::zeros());
        };
        let (distance, speed) = leg.progress(time - leg.from.time);
        (leg.from.position + leg.direction * distance, leg.direction * speed)
    }
}

impl Leg {
    /// Sets the exit speed, and finds the cruise speed for `duration` by bisection, within the
    /// limits.
    fn timed(mut self, exit: f64, duration: f64, max_speed: f64) -> Self {
        // Over the whole length, the square of the speed can change by this much.
        let (change, entered) = (2.0 * self.acceleration * self.length, self.entry.powi(2));
        self.exit = exit.min((entered + change).sqrt()).max((entered - change).max(0.0).sqrt());
        let ends = entered + self.exit.powi(2);
        let mut slow = ((ends - change).max(0.0) / 2.0).sqrt();
        let mut fast = ((ends + change) / 2.0).sqrt().min(max_speed);
        for _ in 0..50 {
            let cruise = (slow + fast) / 2.0;
            let is_too_slow = Self { cruise, ..self }.duration() > duration;
            (slow, fast) = if is_too_slow { (cruise, fast) } else { (slow, cruise) };
        }
        Self { cruise: fast, ..self }
    }

    /// The time and acceleration of the first ramp, the cruise and the second ramp.
    fn phases(&self) -> [(f64, f64); 3] {
        let Self { entry, cruise, exit, acceleration, length, .. } = *self;
        let ramp = |change: f64| (change.abs() / acceleration, acceleration.copysign(change));
        let (first, second) = (ramp(cruise - entry), ramp(exit - cruise));
        let ramps = first.0 * (entry + cruise) / 2.0 + second.0 * (cruise + exit) / 2.0;
        [first, ((length - ramps) / cruise, 0.0), second]
    }

    fn duration(&self) -> f64 {
        self.phases().iter().map(|phase| phase.0).sum()
    }

    /// The distance and the speed, this long after its start.
    fn progress(&self, mut time: f64) -> (f64, f64) {
        let (mut distance, mut speed) = (0.0, self.entry);
        for (duration, acceleration) in self.phases() {
            let dt = time.min(duration).max(0.0);
            distance += (speed + acceleration * dt / 2.0) * dt;
            speed += acceleration * dt;
            time -= dt;
        }
        (distance, speed)
    }
}

/// The speed at each waypoint, in m/s. It is limited by the corner, by the `pace` of the legs on
/// either side, and by the acceleration from and to its neighbours.
fn passing_speeds(waypoints: &[Waypoint], limits: Limits, pace: impl Fn(usize) -> f64) -> Vec<f64> {
    let acceleration = PLANNED_SHARE * limits.acceleration;
    let segment = |k: usize| waypoints[k + 1].position - waypoints[k].position;
    let legs = waypoints.len() - 1;
    let mut speeds = vec![0.0; legs + 1];
    for (k, speed) in speeds.iter_mut().enumerate().take(legs).skip(1) {
        let (Some(before), Some(after)) =
            (segment(k - 1).try_normalize(1e-9), segment(k).try_normalize(1e-9))
        else {
            continue;
        };
        // The velocity jumps by the speed times this.
        let turn = (after - before).norm();
        let in_corner = (2.0 * limits.acceleration * CORNER_TOLERANCE).sqrt() / turn;
        let in_curve = (acceleration * segment(k - 1).norm().min(segment(k).norm()) / turn).sqrt();
        let bounds = [in_corner, in_curve, pace(k - 1), pace(k)];
        *speed = bounds.into_iter().fold(limits.speed, f64::min);
    }
    let reachable =
        |speed: f64, leg: usize| (speed * speed + 2.0 * acceleration * segment(leg).norm()).sqrt();
    (0..legs).for_each(|k| speeds[k + 1] = speeds[k + 1].min(reachable(speeds[k], k)));
    (0..legs).rev().for_each(|k| speeds[k] = speeds[k].min(reachable(speeds[k + 1], k)));
    speeds
}

/// Drops the waypoints that a constant velocity between the kept ones passes on time anyway.
pub fn decimate(waypoints: &[Waypoint]) -> Vec<Waypoint> {
    let is_steady = |stretch: &[Waypoint]| {
        let (first, last) = (stretch[0], stretch[stretch.len() - 1]);
        stretch.iter().all(|point| {
            let share = (point.time - first.time) / (last.time - first.time).max(f64::MIN_POSITIVE);
            (first.position.lerp(&last.position, share) - point.position).norm() <= LINE_TOLERANCE
        })
    };
    let (mut kept, mut rest) = (vec![waypoints[0]], waypoints);
    while rest.len() > 1 {
        let ends = 2..rest.len().min(MAX_SKIPPED);
        let end = ends.take_while(|&end| is_steady(&rest[..=end])).last().unwrap_or(1);
        rest = &rest[end..];
        kept.push(rest[0]);
    }
    kept
}
