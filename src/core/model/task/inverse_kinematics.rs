//! The joints' motion for a motion of the outputs.

use nalgebra::Vector2;

use super::{Motion, TaskSpace};
use crate::model::{Arm, JointVector, Posture, wrap_angle};

/// Newton's method moves no joint further in one step, in rad, so that it stays on its branch.
const MAX_STEP: f64 = 0.2;
const MAX_ITERATIONS: usize = 200;
/// The share of their way to the rest posture that spare joints take in one step. All of it would
/// overshoot where the self-motion is curved.
const PULL: f64 = 0.5;
/// In rad: spare joints have settled below the first step, and all joints below the second.
const SETTLED: f64 = 1e-4;
const CONVERGED: f64 = 1e-9;

impl Arm {
    /// The posture with these outputs that the arm comes to from `near`: on the same branch, and
    /// with its spare joints as near the rest posture as they get. `None` if it is out of reach.
    /// Joint limits are not checked.
    pub fn inverse(&self, output: &[f64], near: &[f64]) -> Option<JointVector> {
        match &self.task.space {
            TaskSpace::Plane(planar) => {
                let near = self.planar_angles(near);
                let q = planar
                    .inverse(Vector2::from_column_slice(output), planar.bend(near).signum())?;
                Some(self.at_rest_but((near + (q - near).map(wrap_angle)).as_slice()))
            }
            TaskSpace::Joints => Some(self.at_rest_but(output)),
            TaskSpace::Tool(_) => self.iterate(JointVector::of(output), JointVector::of(near)),
        }
    }

    /// The posture in which the scenario wants these outputs: on the side of `plant.elbow` in a
    /// plane, and for a tool on the branch of the rest posture.
    pub fn starting_posture(&self, output: &[f64]) -> Option<JointVector> {
        let Some(planar) = self.task.planar() else { return self.inverse(output, &self.task.rest) };
        let middle = self.planar_angles(&self.task.rest);
        let q = planar.inverse(Vector2::from_column_slice(output), planar.elbow_side)?;
        Some(self.at_rest_but((middle + (q - middle).map(wrap_angle)).as_slice()))
    }

    /// The same posture, with each continuous joint on the turn nearest to `near`. In joint space
    /// the turn is part of the output, so those joints stay.
    pub fn on_nearest_turn(&self, q: JointVector, near: &[f64]) -> JointVector {
        let is_output =
            |k| matches!(self.task.space, TaskSpace::Joints) && self.task.joints.contains(&k);
        JointVector::from_fn(q.len(), |k| {
            if is_output(k) { q[k] } else { near[k] + self.joints[k].way(near[k], q[k]) }
        })
    }

    /// How the joints move through the posture q while the outputs move like this. It is not
    /// finite at a singularity.
    pub fn joint_motion(&self, q: JointVector, velocity: &[f64], acceleration: &[f64]) -> Motion {
        let (task, posture, still) = (&self.task, self.at(&q), JointVector::zeros(q.len()));
        let jacobian = self.jacobian(&posture);
        let inverse = jacobian.exact();
        let dq = inverse.to_joints(velocity);
        let drift = task.rows(&still, || posture.tool_acceleration(&dq, &still));
        let acceleration = inverse.to_joints(acceleration) - inverse.solve(drift);
        Motion { position: q, velocity: dq, acceleration }
    }

    /// How far each joint is from where it should be, if the outputs are short by `output_error`.
    /// It counts the orientation and the joints outside the task, and is exact to first order.
    pub fn joint_error(&self, q: &[f64], output_error: &[f64]) -> JointVector {
        self.newton_step(&self.at(q), output_error, 0.0, None)
    }

    fn iterate(&self, output: JointVector, mut q: JointVector) -> Option<JointVector> {
        let mut pull = if self.task.has_spare_joints() { PULL } else { 0.0 };
        let mut previous = JointVector::zeros(q.len());
        for iteration in 0..MAX_ITERATIONS {
            let posture = self.at(&q);
            let error = output - self.task.output(&posture);
            // Levenberg-Marquardt damping, which vanishes with the error.
            let step =
                self.newton_step(&posture, &error, pull, Some(0.01 * error.dot(&error) + 1e-12));
            let size = self.largest(step);
            if size < CONVERGED {
                let turn = self.task.orientation_error(&posture);
                return (error.norm() + turn.norm() < 1e-6).then_some(q);
            }
            if size < SETTLED || iteration > MAX_ITERATIONS * 3 / 4 {
                pull = 0.0;
            }
            // Far from rest even PULL overshoots, and the steps swing back and forth.
            if step.dot(&previous) < -0.5 * previous.dot(&previous) {
                pull /= 2.0;
            }
            previous = step * (MAX_STEP / size).min(1.0);
            q += previous;
        }
        None
    }

    /// The step that removes the errors, and takes spare joints this share of their way to rest.
    fn newton_step(
        &self,
        posture: &Posture,
        output_error: &[f64],
        pull: f64,
        damping_squared: Option<f64>,
    ) -> JointVector {
        let task = &self.task;
        let to_rest = JointVector::from_fn(posture.q.len(), |k| {
            let share = if task.joints.contains(&k) { pull } else { 1.0 };
            share * self.joints[k].way(posture.q[k], task.rest[k])
        });
        let jacobian = self.jacobian(posture);
        let missing = task.stack(output_error, task.orientation_error(posture))
            - task.rows(&to_rest, || posture.tool_velocity(&to_rest));
        let inverse = match damping_squared {
            Some(damping_squared) => jacobian.inverse(damping_squared),
            None => jacobian.damped(),
        };
        to_rest + inverse.solve(missing)
    }

    /// The error text for outputs that have no [`inverse`](Self::inverse).
    pub fn describe_reach(&self, output: &[f64]) -> String {
        if let Some(planar) = self.task.planar() {
            return planar.describe_reach(Vector2::from_column_slice(output));
        }
        let (point, [x, y, z]) = (self.tool_at(output), self.tool_at(output).into());
        let distance = (point - self.at(&self.task.rest).frames[0].origin).norm();
        let advice = match &self.task.space {
            TaskSpace::Tool(tool) if tool.orientation.is_some() => {
                " with the tool turned as in plant.rest"
            }
            _ => " from plant.rest",
        };
        format!(
            "({x:.3}, {y:.3}, {z:.3}) is out of reach{advice}: it lies {distance:.3} m from the first \
             joint, and the links add up to {:.3} m",
            self.length()
        )
    }

    /// The sum of the links' lengths and the slides' travel, from the first joint to the tool, in
    /// m. No point further away is in reach.
    pub fn length(&self) -> f64 {
        let dynamics = &self.dynamics;
        let links = dynamics.bodies[1..=dynamics.tool_body].iter().map(|body| &body.placement);
        let links =
            links.chain([&dynamics.tool_placement]).map(|link| link.translation.vector.norm());
        let slides = self.joints.iter().filter(|joint| joint.is_prismatic);
        let travel = slides.filter_map(|joint| joint.range).map(|[a, b]| a.abs().max(b.abs()));
        links.chain(travel).sum()
    }

    /// The shoulder's and the elbow's angle, out of all joints'. For a task in a plane.
    pub fn planar_angles(&self, q: &[f64]) -> Vector2<f64> {
        Vector2::from_fn(|k, _| q[self.task.joints[k]])
    }
}
