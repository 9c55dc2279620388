//! The leader positions in tool space at which every arm can follow, explored as the leader goes.
//!
//! That region has no closed form, and it depends on the way there: a joint may have wound up. So
//! it is covered by balls along the leader's way, each grown from the postures of the one before.

use std::sync::Arc;

use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::Result;
use nalgebra::Vector3;
use rand::RngExt;

use super::follower::{Follower, Leeway, size};
use super::limiter::{Kinematics, STEP};
use crate::design::random_stream;
use crate::design::scenario::Settings;

/// [`Corridor::margin`] and the largest ball's radius, as shares of the least [`size`].
const MARGIN_SHARE: f64 = 0.004;
const RADIUS_SHARE: f64 = 0.08;
/// In margins: what the leader keeps from a ball's surface on its way, and what waypoints keep.
const ON_THE_WAY: f64 = 1.0;
const AT_WAYPOINTS: f64 = 3.0;
/// The most balls that one look ahead adds while the leader runs, which bounds the time of a step.
const GROWTH: usize = 2;
/// The most between two waypoints. Only a slide without limits gets that far.
const PLANNED_GROWTH: usize = 2000;
/// The share of a ball's speed that plans use, since the balls of the run lie elsewhere.
const PLANNED_SPEED: f64 = 0.8;
/// A leg is split where the allowed speed changes by more than this factor.
const SPEED_BAND: f64 = 1.3;

#[derive(Debug, Clone)]
pub struct Corridor {
    followers: Arc<[Follower]>,
    balls: Vec<Ball>,
    /// In m. It allows for the corners that smoothing cuts.
    pub margin: f64,
}

#[derive(Debug, Clone)]
struct Ball {
    centre: Vector3<f64>,
    /// A radius of zero marks a point that was tried in vain.
    leeway: Leeway,
    /// With the leader at the centre: each follower's posture at each of its offsets.
    postures: Vec<JointVector>,
    is_in_use: bool,
}

impl Corridor {
    pub fn new(settings: &Settings, arms: &[&Arm]) -> Result<Self> {
        let each = arms.iter().enumerate().map(|(index, arm)| Follower::new(settings, index, arm));
        let length = arms.iter().map(|arm| size(arm)).fold(f64::INFINITY, f64::min);
        let followers = each.collect::<Result<_>>()?;
        Ok(Self { followers, balls: Vec::new(), margin: MARGIN_SHARE * length })
    }

    /// Forgets all balls, and begins anew with the arms in their starting postures. Returns false
    /// if they cannot follow from there.
    pub fn start_at(&mut self, start: Vector3<f64>) -> bool {
        self.balls = Vec::from_iter(self.first_ball(start, ON_THE_WAY));
        !self.balls.is_empty()
    }

    /// `point` if the leader can start there with room to spare, or else such a point on the way
    /// from it to where the arms rest. `None` if none is found.
    pub fn start_near(&self, point: Vector3<f64>) -> Option<Vector3<f64>> {
        let is_good = |start: &Vector3<f64>| self.first_ball(*start, AT_WAYPOINTS).is_some();
        if is_good(&point) {
            return Some(point);
        }
        let at_rest = |it: &Follower| it.arm.at(&it.arm.task.rest).tool_position() - it.offsets[0];
        let rests = self.followers.iter().map(at_rest);
        let mean = rests.clone().sum::<Vector3<f64>>() / self.followers.len() as f64;
        let (length, mut random) = (self.margin / MARGIN_SHARE, random_stream(0, 0, b"home"));
        let around = (0..300).map(|k| {
            let direction = Vector3::from_fn(|_, _| random.random_range(-1.0..1.0));
            mean + direction * length * f64::from(k) / 300.0
        });
        let home = rests.take(8).chain(around).find(is_good)?;
        let way = (point - home).cap_magnitude(2.0 * length);
        (0..100).rev().map(|k| home + way * f64::from(k) / 100.0).find(is_good)
    }

    /// How far a straight line from the last waypoint gets towards the next.
    pub fn towards(&mut self, from: Vector3<f64>, to: Vector3<f64>) -> Vector3<f64> {
        let clear = self.survey(from, to, AT_WAYPOINTS, PLANNED_GROWTH, |_, _| {});
        let end = clear.map_or(to, |length| from + (to - from).cap_magnitude(length));
        self.move_on(end);
        end
    }

    /// Splits a straight line into legs. Returns each one's end, and the speed allowed on it.
    pub fn legs(&mut self, from: Vector3<f64>, to: Vector3<f64>) -> Vec<(Vector3<f64>, f64)> {
        let (mut legs, mut slowest, mut fastest) = (Vec::new(), f64::INFINITY, 0.0_f64);
        self.survey(from, to, ON_THE_WAY, PLANNED_GROWTH, |distance, speed| {
            if distance > 0.0 && fastest.max(speed) > SPEED_BAND * slowest.min(speed) {
                legs.push((from + (to - from).cap_magnitude(distance), PLANNED_SPEED * slowest));
                (slowest, fastest) = (speed, speed);
            }
            (slowest, fastest) = (slowest.min(speed), fastest.max(speed));
        });
        legs.push((to, PLANNED_SPEED * slowest));
        self.move_on(to);
        legs
    }

    /// How far the leader can go straight towards `goal`, looking `horizon` m ahead. And the speed
    /// from which it can slow down in time for all on the way, at `braking` m/s².
    pub fn look_ahead(
        &mut self,
        from: Vector3<f64>,
        goal: Vector3<f64>,
        horizon: f64,
        braking: f64,
    ) -> (f64, f64) {
        let (way, mut top_speed) = ((goal - from).cap_magnitude(horizon), f64::INFINITY);
        let clear = self.survey(from, from + way, ON_THE_WAY, GROWTH, |distance, speed| {
            top_speed = top_speed.min(speed_before(PLANNED_SPEED * speed, distance, braking));
        });
        (clear.unwrap_or(way.norm()), top_speed)
    }

    /// Whether the leader can take this step and then brake in a straight line to `stop`, within
    /// the balls and their speeds. If so, the balls that it has left behind are dropped.
    pub fn admits(&mut self, step: Kinematics, stop: Vector3<f64>, braking: f64) -> bool {
        let end = step.after(STEP);
        let (position, mut top_speed) = (end.position.xyz(), f64::INFINITY);
        let slow_down = |distance, speed| {
            top_speed = top_speed.min(speed_before(speed, distance, braking));
        };
        let is_safe =
            self.survey(step.position.xyz(), position, ON_THE_WAY, GROWTH, |_, _| {}).is_none()
                && self.survey(position, stop, ON_THE_WAY, GROWTH, slow_down).is_none()
                && end.velocity.norm() <= top_speed;
        if is_safe {
            self.keep_around(position);
        }
        is_safe
    }

    /// Follows a segment through the balls, `spare` margins inside them, and adds up to `growth`
    /// new ones where they end. `enter` gets the distance to each ball on the way, and its speed.
    /// Returns how far the segment is clear, or `None` if all of it is.
    fn survey(
        &mut self,
        from: Vector3<f64>,
        to: Vector3<f64>,
        spare: f64,
        mut growth: usize,
        mut enter: impl FnMut(f64, f64),
    ) -> Option<f64> {
        let (length, margin) = ((to - from).norm(), self.margin);
        let direction = (to - from).try_normalize(0.0).unwrap_or(Vector3::x());
        let (mut gone, mut last) = (0.0, None);
        loop {
            let point = from + direction * gone;
            let exits = self.balls.iter().map(|ball| ball.exit(point, direction, spare, margin));
            let farthest = exits.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((index, exit)) = farthest.filter(|&(_, exit)| exit > 1e-9) {
                self.balls[index].is_in_use = true;
                enter(gone, self.balls[index].leeway.speed);
                (gone, last) = (gone + exit, Some(index));
                if gone >= length {
                    return None;
                }
                continue;
            }
            let is_known = |ball: &&mut Ball| (ball.centre - point).norm() < margin / 2.0;
            let known = self.balls.iter_mut().find(is_known).map(|ball| ball.is_in_use = true);
            let Some(parent) = last.filter(|_| growth > 0 && known.is_none()) else {
                return Some((gone - margin / 2.0).max(0.0));
            };
            let blocked = || Ball::new(point, Leeway { radius: 0.0, speed: 0.0 }, Vec::new());
            let mut near = self.balls[parent].postures.iter();
            let ball = self.ball(point, |follower, tool| follower.moved(tool, *near.next()?));
            self.balls.push(ball.unwrap_or_else(blocked));
            growth -= 1;
        }
    }

    fn first_ball(&self, centre: Vector3<f64>, spare: f64) -> Option<Ball> {
        let ball = self.ball(centre, |Follower { arm, offsets, .. }, tool| {
            let start = arm.starting_posture((centre + offsets[0]).as_slice())?;
            arm.inverse(tool.as_slice(), &start)
        });
        ball.filter(|ball| ball.exit(centre, Vector3::x(), spare, self.margin) > 0.0)
    }

    /// `posture` gives a follower's joints for a position of its tool.
    fn ball(
        &self,
        centre: Vector3<f64>,
        mut posture: impl FnMut(&Follower, Vector3<f64>) -> Option<JointVector>,
    ) -> Option<Ball> {
        let radius = self.margin * RADIUS_SHARE / MARGIN_SHARE;
        let (mut least, mut postures) = (Leeway { radius, speed: f64::INFINITY }, Vec::new());
        for follower in self.followers.iter() {
            for offset in &follower.offsets {
                let q = posture(follower, centre + offset)?;
                let Leeway { radius, speed } = follower.leeway(q)?;
                least = Leeway { radius: least.radius.min(radius), speed: least.speed.min(speed) };
                postures.push(q);
            }
        }
        Some(Ball::new(centre, least, postures))
    }

    /// Keeps only the balls around `point`.
    fn move_on(&mut self, point: Vector3<f64>) {
        self.balls.iter_mut().for_each(|ball| ball.is_in_use = false);
        self.keep_around(point);
    }

    /// Keeps the balls around `point`, and those that were used since the last call.
    fn keep_around(&mut self, point: Vector3<f64>) {
        let nearby = AT_WAYPOINTS * self.margin;
        self.balls.retain_mut(|ball| {
            std::mem::take(&mut ball.is_in_use)
                || (ball.centre - point).norm() < 2.0 * ball.leeway.radius.max(0.0) + nearby
        });
    }
}

impl Ball {
    fn new(centre: Vector3<f64>, leeway: Leeway, postures: Vec<JointVector>) -> Self {
        Self { centre, leeway, postures, is_in_use: true }
    }

    /// How far a ray runs before it comes within `spare` margins of the surface. Zero if it starts
    /// further out, or if the ball leaves it less than one margin, which keeps the balls few.
    fn exit(&self, from: Vector3<f64>, direction: Vector3<f64>, spare: f64, margin: f64) -> f64 {
        let (radius, to_centre) = (self.leeway.radius - spare * margin, self.centre - from);
        let (along, inside) =
            (to_centre.dot(&direction), radius * radius - to_centre.norm_squared());
        if radius < margin || inside < 0.0 { 0.0 } else { along + (along * along + inside).sqrt() }
    }
}

/// The speed from which `braking` leads to `speed` after `distance`.
fn speed_before(speed: f64, distance: f64, braking: f64) -> f64 {
    (speed * speed + 2.0 * braking * distance).sqrt()
}
