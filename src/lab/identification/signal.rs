//! One joint's position or effort over time, at its own stamps.

use mas_gp_core::learning::JointLabeller;
use mas_gp_core::model::{ArmJoint, wrap_angle};
use mas_gp_core::support::median;

/// `[time, value]`, with rising times.
#[derive(Debug, Clone)]
pub struct Signal {
    pub points: Vec<[f64; 2]>,
    /// The usual time between points, in s. Infinite if there are fewer than two.
    pub period: f64,
}

impl Signal {
    /// Periods are measured over this many steps, since a recorder may get messages in bursts.
    const BURST: usize = 8;
    /// Up to this many s, a few missing points are bridged by a straight line.
    const BRIDGED: f64 = 0.0125;

    /// In rad, rad/s and rad/s²: a joint may always be this far from where it is expected, and
    /// none moves or accelerates faster.
    const SLACK: f64 = 0.02;
    const TOP_SPEED: f64 = 100.0;
    const TOP_ACCELERATION: f64 = 1000.0;

    /// Sorts the points, and keeps the first of those that have the same time.
    pub fn new(mut points: Vec<[f64; 2]>) -> Self {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup_by(|later, earlier| later[0] - earlier[0] < 1e-6);
        let steps = Self::BURST.min(points.len() / 2).max(1);
        let spans =
            points.windows(steps + 1).map(|span| (span[steps][0] - span[0][0]) / steps as f64);
        Self { period: median(spans).unwrap_or(f64::INFINITY), points }
    }

    /// A longer step, in s, is a gap.
    pub fn longest_step(&self) -> f64 {
        (3.5 * self.period).clamp(Self::BRIDGED, JointLabeller::PERIOD)
    }

    /// Interpolates. `None` outside the signal, and in a gap.
    pub fn at(&self, time: f64) -> Option<f64> {
        let next = self.points.partition_point(|point| point[0] < time);
        let [end, to] = *self.points.get(next)?;
        if end == time {
            return Some(to);
        }
        let [start, from] = self.points[next.checked_sub(1)?];
        let share = (time - start) / (end - start);
        (end - start <= self.longest_step()).then_some(from + share * (to - from))
    }

    /// The times of the single positions that lie far from the line between their neighbours, as
    /// those of a second publisher do.
    pub fn outliers(&self, joint: &ArmJoint) -> impl Iterator<Item = f64> {
        self.points.windows(3).filter_map(move |near| {
            let [[start, from], [time, position], [end, to]] = [near[0], near[1], near[2]];
            let (across, out) =
                (shortest_way(joint, from, to), shortest_way(joint, from, position));
            let off = (out - across * (time - start) / (end - start)).abs();
            let bend = Self::TOP_ACCELERATION * (time - start) * (end - time) / 2.0;
            (off > across.abs() + (Self::SLACK + bend) * joint.scale()).then_some(time)
        })
    }

    /// Takes out the whole turns by which a driver keeps an angle within ±π.
    pub fn unwrap_angles(&mut self, joint: &ArmJoint) {
        for k in 1..self.points.len() {
            let (from, to) = (self.points[k - 1][1], self.points[k][1]);
            // An angle that needs no turn keeps its exact value.
            let way = shortest_way(joint, from, to);
            self.points[k][1] = if way == to - from { to } else { from + way };
        }
    }

    /// Whether no joint can move this far in `dt` s.
    pub fn is_jump(&self, joint: &ArmJoint, distance: f64, dt: f64) -> bool {
        distance.abs() > (Self::SLACK + Self::TOP_SPEED * dt.max(self.period)) * joint.scale()
    }
}

/// Unlike `ArmJoint::way`, it also wraps an angle that has limits, since some drivers do.
fn shortest_way(joint: &ArmJoint, from: f64, to: f64) -> f64 {
    if joint.is_prismatic { to - from } else { wrap_angle(to - from) }
}
