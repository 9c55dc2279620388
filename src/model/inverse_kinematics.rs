//! An arm's reach and its closed-form inverse kinematics.

use std::f64::consts::{PI, TAU};

use nalgebra::{UnitComplex, Vector2, vector};

use super::Arm;

impl Arm {
    /// The elbow angle measured from the stretched posture, in rad within [−π, π].
    pub fn bend(&self, q: Vector2<f64>) -> f64 {
        let [upper, fore] = &self.links;
        wrap_angle(q.y + fore.sense * angle_from(upper.span, fore.span))
    }

    /// How far the elbow is from stretched or folded, in rad.
    pub fn singularity_angle(&self, q: Vector2<f64>) -> f64 {
        let bend = self.bend(q).abs();
        bend.min(PI - bend)
    }

    /// The tip's least and greatest distance from the shoulder, in m, ignoring joint limits.
    pub fn reach(&self) -> (f64, f64) {
        let [upper, fore] = self.lengths();
        ((upper - fore).abs(), upper + fore)
    }

    /// The tip's distance from the shoulder at this [`Arm::bend`].
    pub fn distance_at(&self, bend: f64) -> f64 {
        let [upper, fore] = self.lengths();
        (upper + fore * bend.cos()).hypot(fore * bend.sin())
    }

    /// From the shoulder to the elbow, and from there to the tip, in m.
    pub fn lengths(&self) -> [f64; 2] {
        self.links.map(|link| link.span.norm())
    }

    /// The joint angles that put the tip at `tip`, on the same elbow branch as `near_q` and each
    /// within π of it. `None` if `tip` is out of reach.
    pub fn inverse(&self, tip: Vector2<f64>, near_q: Vector2<f64>) -> Option<Vector2<f64>> {
        let q = self.inverse_on_side(tip, self.bend(near_q).signum())?;
        Some(near_q + (q - near_q).map(wrap_angle))
    }

    /// The joint angles that put the tip at `tip`, on the branch of `plant.elbow` and each within π
    /// of the middle of its range. `None` if `tip` is out of reach.
    pub fn starting_angles(&self, tip: Vector2<f64>) -> Option<Vector2<f64>> {
        let middles = self.limits.map(|limit| limit.position.map_or(0.0, |[a, b]| (a + b) / 2.0));
        let middle = Vector2::from(middles);
        Some(middle + (self.inverse_on_side(tip, self.elbow_side)? - middle).map(wrap_angle))
    }

    fn inverse_on_side(&self, tip: Vector2<f64>, side: f64) -> Option<Vector2<f64>> {
        let [upper, fore] = &self.links;
        let [l1, l2] = self.lengths();
        let target = tip - self.base;
        let cosine = (target.norm_squared() - l1 * l1 - l2 * l2) / (2.0 * l1 * l2);
        (cosine.abs() <= 1.0).then(|| {
            let elbow = side * cosine.acos() - fore.sense * angle_from(upper.span, fore.span);
            let unturned = upper.span + UnitComplex::new(fore.sense * elbow) * fore.span;
            vector![upper.sense * angle_from(unturned, target), elbow]
        })
    }

    /// The error text for a tip that is out of reach.
    pub fn describe_reach(&self, tip: Vector2<f64>) -> String {
        let ((least, most), distance) = (self.reach(), (tip - self.base).norm());
        format!(
            "({:.3}, {:.3}) is out of reach: it lies {distance:.3} m from the shoulder, and the \
             arm's reach is {least:.3} to {most:.3} m",
            tip.x, tip.y
        )
    }

    /// Names a joint that is not at least `margin` rad inside its limits.
    pub fn describe_limit_violation(&self, q: Vector2<f64>, margin: f64) -> Option<String> {
        (0..2).find_map(|k| {
            let ([lower, upper], name) = (self.limits[k].position?, &self.joint_names[k]);
            let (angle, lower, upper) = (q[k], lower + margin, upper - margin);
            (angle < lower || angle > upper).then(|| {
                format!(
                    "joint `{name}` would be at {angle:.3} rad, and its limits allow {lower:.3} \
                     to {upper:.3}"
                )
            })
        })
    }
}

/// The counter-clockwise angle from one direction to another.
fn angle_from(from: Vector2<f64>, to: Vector2<f64>) -> f64 {
    from.perp(&to).atan2(from.dot(&to))
}

fn wrap_angle(angle: f64) -> f64 {
    angle - TAU * (angle / TAU).round()
}
