//! The figure of the friction that the physical kernel has learned.

use mas_gp_core::wire::LearningStatus;
use plotters::style::RGBColor;

use super::chart::{Axis, Figure, Layer, Mark, Panel, Point, columns_for, palette};
use super::names::Names;
use crate::lab::simulation::JointFriction;

/// The limit on the points of a learned curve, whatever a message brings.
const MAX_POINTS: usize = 200;
/// The points of a true curve on either side of rest.
const TRUE_POINTS: i32 = 40;

/// What one arm has learned.
pub struct LearnedFriction<'a> {
    /// In the legend.
    pub name: String,
    pub colour: RGBColor,
    pub status: &'a LearningStatus,
    /// By joint. Empty unless the arm was simulated.
    pub truth: &'a [JointFriction],
}

/// A panel for each joint, with each arm's curve in its band.
pub fn figure(arms: &[LearnedFriction], names: Names) -> Figure {
    let joints = arms.iter().map(|arm| arm.status.noise.len()).max().unwrap_or(0);
    let panels = Vec::from_iter((0..joints).map(|joint| panel(arms, joint, names)));
    let mut caption = "The torque that friction takes at each speed, as learned by the end, in a \
                       band of two standard deviations to either side. A torque that is the same \
                       in both directions cannot be told from a wrong mass, and is left out."
        .to_owned();
    if arms.iter().any(|arm| arm.status.is_set_aside) {
        caption += " A model that was set aside is drawn too, though it was not in use.";
    }
    let height = if joints > 3 { 250.0 } else { 320.0 };
    Figure::new("friction", "Friction", caption).with_grid(columns_for(joints), height, panels)
}

fn panel(arms: &[LearnedFriction], joint: usize, names: Names) -> Panel {
    let mut layers = Vec::from_iter(arms.iter().filter_map(|arm| learned_curve(arm, joint)));
    let speeds = layers.iter().flat_map(|layer| &layer.points).map(|point| point[0].abs());
    if let Some(top_speed) = speeds.reduce(f64::max) {
        for truth in arms.iter().filter_map(|arm| arm.truth.get(joint)) {
            let points = true_curve(truth, top_speed);
            if layers.iter().all(|earlier| earlier.points != points) {
                layers.push(Layer::new("as simulated", palette::INK, Mark::Dashes, points));
            }
        }
    }
    let [x, y] = names.friction_axes(joint).map(Axis::linear);
    let title =
        if names.is_arm { names.input_title(joint) } else { format!("joint {}", joint + 1) };
    Panel::new(x, y, layers).titled(title)
}

fn learned_curve(arm: &LearnedFriction, joint: usize) -> Option<Layer> {
    let curve = arm.status.friction_curve(joint)?;
    let drawn = curve.iter().step_by(curve.len().div_ceil(MAX_POINTS));
    let (points, deviations) =
        drawn.map(|(speed, torque)| ([*speed, torque.mean], torque.deviation)).unzip();
    let mark = Mark::Estimate { deviations, widest: f64::INFINITY };
    Some(Layer::new(&arm.name, arm.colour, mark, points))
}

fn true_curve(truth: &JointFriction, top_speed: f64) -> Vec<Point> {
    // The points crowd near rest, where the curve is steep.
    let speed = |point| top_speed * (f64::from(point) / f64::from(TRUE_POINTS)).powi(3);
    (-TRUE_POINTS..=TRUE_POINTS).map(speed).map(|speed| [speed, truth.torque(speed)]).collect()
}
