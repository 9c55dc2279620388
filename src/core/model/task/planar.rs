//! The geometry of two parallel joints: their reach, and their inverse kinematics in closed form.

use std::f64::consts::PI;

use nalgebra::{UnitComplex, Vector2, Vector3, vector};

use super::Plane;
use crate::model::rigid_body::Inertia;
use crate::model::{Arm, GRAVITY, Posture, wrap_angle};

/// Lengths are in m, and `q` is `[shoulder, elbow]` in rad.
#[derive(Debug, Clone)]
pub struct PlanarArm {
    pub plane: Plane,
    /// The shoulder's position in the plane.
    pub shoulder: Vector2<f64>,
    /// 1 or −1: the sign of [`bend`](Self::bend) that `plant.elbow` selects.
    pub elbow_side: f64,
    links: [PlanarLink; 2],
    /// Where the tool lies along the plane's normal.
    height: f64,
}

#[derive(Debug, Clone, Copy)]
struct PlanarLink {
    /// 1 if a positive joint angle turns it counter-clockwise, else −1.
    sense: f64,
    /// From its joint to the elbow or the tool, with both joints at zero.
    span: Vector2<f64>,
}

impl PlanarArm {
    /// `posture` has the two `joints` at zero.
    pub fn new(posture: &Posture, joints: [usize; 2], elbow_side: f64) -> Self {
        let [shoulder, elbow] = joints.map(|joint| posture.frames[joint]);
        let (plane, tool) = (Plane::across(shoulder.axis), posture.tool_position());
        let links = [(shoulder, elbow.origin), (elbow, tool)].map(|(joint, end)| PlanarLink {
            sense: joint.axis.dot(&plane.normal()).signum(),
            span: plane.project(end - joint.origin),
        });
        let (shoulder, height) = (plane.project(shoulder.origin), tool.dot(&plane.normal()));
        Self { plane, shoulder, elbow_side, links, height }
    }

    pub fn elbow(&self, q: Vector2<f64>) -> Vector2<f64> {
        let [upper, _] = &self.links;
        self.shoulder + UnitComplex::new(upper.sense * q.x) * upper.span
    }

    pub fn tip(&self, q: Vector2<f64>) -> Vector2<f64> {
        let [upper, fore] = &self.links;
        self.elbow(q) + UnitComplex::new(upper.sense * q.x + fore.sense * q.y) * fore.span
    }

    /// The world position of a point in the tool's plane.
    pub fn to_world(&self, point: Vector2<f64>) -> Vector3<f64> {
        self.plane.lift(point, self.height)
    }

    /// The elbow angle measured from the stretched posture, within [−π, π].
    pub fn bend(&self, q: Vector2<f64>) -> f64 {
        let [upper, fore] = &self.links;
        wrap_angle(q.y + fore.sense * angle_from(upper.span, fore.span))
    }

    /// How far the elbow is from stretched or folded, in rad.
    pub fn singularity_angle(&self, q: Vector2<f64>) -> f64 {
        let bend = self.bend(q).abs();
        bend.min(PI - bend)
    }

    /// The tool's least and greatest distance from the shoulder, ignoring joint limits.
    pub fn reach(&self) -> (f64, f64) {
        let [upper, fore] = self.lengths();
        ((upper - fore).abs(), upper + fore)
    }

    /// The tool's distance from the shoulder at this [`bend`](Self::bend).
    pub fn distance_at(&self, bend: f64) -> f64 {
        let [upper, fore] = self.lengths();
        (upper + fore * bend.cos()).hypot(fore * bend.sin())
    }

    /// From the shoulder to the elbow, and from there to the tool.
    pub fn lengths(&self) -> [f64; 2] {
        self.links.map(|link| link.span.norm())
    }

    /// The angles that put the tool at `tip`, with a bend of the sign of `side`. `None` if `tip` is
    /// out of reach.
    pub(super) fn inverse(&self, tip: Vector2<f64>, side: f64) -> Option<Vector2<f64>> {
        let [upper, fore] = &self.links;
        let [l1, l2] = self.lengths();
        let target = tip - self.shoulder;
        let cosine = (target.norm_squared() - l1 * l1 - l2 * l2) / (2.0 * l1 * l2);
        (cosine.abs() <= 1.0).then(|| {
            let elbow = side * cosine.acos() - fore.sense * angle_from(upper.span, fore.span);
            let unturned = upper.span + UnitComplex::new(fore.sense * elbow) * fore.span;
            vector![upper.sense * angle_from(unturned, target), elbow]
        })
    }

    pub(super) fn describe_reach(&self, tip: Vector2<f64>) -> String {
        let ((least, most), distance) = (self.reach(), (tip - self.shoulder).norm());
        format!(
            "({:.3}, {:.3}) is out of reach: it lies {distance:.3} m from the shoulder, and the \
             arm's reach is {least:.3} to {most:.3} m",
            tip.x, tip.y
        )
    }

    /// All that affects the motion in the plane: the shoulder, gravity, and each link's length,
    /// mass, first moment and inertia. Stored data sets carry the hash of just these numbers.
    pub(in crate::model) fn identifying_numbers(&self, arm: &Arm) -> Vec<f64> {
        let (plane, joints) = (&self.plane, &arm.task.joints);
        let posture = arm.at(&arm.at_rest_but(&[0.0; 2]));
        let mut numbers =
            Vec::from_iter(self.shoulder.iter().chain(&plane.project(GRAVITY)).copied());
        for (link, bodies) in
            self.links.iter().zip([joints[0]..joints[1], joints[1]..arm.joints.len()])
        {
            let (joint, mut inertia) = (posture.frames[bodies.start].origin, Inertia::default());
            for body in bodies {
                let mut pose = posture.frames[body].pose();
                pose.translation.vector -= joint;
                inertia += arm.dynamics.bodies[body].inertia.transformed(&pose);
            }
            let (along, moment) = (link.span.normalize(), plane.project(inertia.first_moment));
            numbers.extend([
                link.span.norm(),
                inertia.mass,
                along.dot(&moment),
                along.perp(&moment),
            ]);
            numbers.push(plane.normal().dot(&(inertia.rotational * plane.normal())));
        }
        numbers
    }
}

/// The counter-clockwise angle from one direction to another.
fn angle_from(from: Vector2<f64>, to: Vector2<f64>) -> f64 {
    from.perp(&to).atan2(from.dot(&to))
}
