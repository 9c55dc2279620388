//! Runs stretches through the labeller, the trigger and the model that an agent uses.

use mas_gp_core::learning::{JointLabel, JointLabeller, PhysicalKernel, Residual, TorqueModel};
use mas_gp_core::model::{Arm, JointVector};
use mas_gp_core::support::median;

use super::motion::least_speed;
use super::stretches::Stretch;

/// How often the labels are made. Their deviation depends on the friction that was learned.
pub const PASSES: u64 = 2;
/// Of more labels than this, an even selection is learned from, which bounds time and memory.
const MAX_LABELS: f64 = 10_000.0;

/// The means of one window, without its features, so that hours of them fit in memory.
#[derive(Debug, Clone, Copy)]
pub struct WindowMeans {
    /// Of its middle, in s, with the stretches laid end to end.
    pub time: f64,
    pub position: JointVector,
    pub velocity: JointVector,
    /// In N·m: the torque that was recorded, and what the URDF gives for that motion.
    pub effort: JointVector,
    pub nominal: JointVector,
    /// The effort less the URDF's torque and the model's.
    pub miss: JointVector,
}

/// `visit` gets each label and its time.
fn for_each_label(
    kernel: &PhysicalKernel,
    model: &TorqueModel,
    stretches: &[Stretch],
    mut visit: impl FnMut(&JointLabel, f64),
) {
    let mut elapsed = 0.0;
    for stretch in stretches {
        let mut labeller = JointLabeller::new(kernel, stretch.period);
        for pair in stretch.rows.windows(2) {
            let (dt, torque) =
                (pair[1].time - pair[0].time, (pair[0].effort + pair[1].effort) * 0.5);
            elapsed += dt;
            if labeller.push(kernel, model, dt, &pair[1].position, Some(&torque)) {
                let label = labeller.label();
                visit(label, elapsed - label.age + JointLabeller::WINDOW / 2.0);
            }
        }
    }
}

/// Compares every window with a model.
pub fn evaluate(
    kernel: &PhysicalKernel,
    model: &TorqueModel,
    stretches: &[Stretch],
) -> Vec<WindowMeans> {
    let mut windows = Vec::new();
    for_each_label(kernel, model, stretches, |label, time| {
        let JointLabel { position, velocity, nominal, torque, .. } = *label;
        let (effort, miss) = (nominal + torque, model.compare(label).miss);
        windows.push(WindowMeans { time, position, velocity, effort, nominal, miss });
    });
    windows
}

/// Finds the labels' noise, and then stores those that the trigger asks for.
///
/// A model that has stored every label gives the noise, but it is not the result: windows overlap,
/// so it is too sure of itself, and an agent that started from it would learn too little.
pub fn train(
    arm: &Arm,
    kernel: &PhysicalKernel,
    stretches: &[Stretch],
    mut on_pass: impl FnMut(),
) -> TorqueModel {
    let duration: f64 = stretches.iter().map(Stretch::duration).sum();
    let stride = (duration / JointLabeller::PERIOD / MAX_LABELS) as usize + 1;
    let (mut complete, mut labels) = (kernel.prior(), Vec::new());
    for _ in 0..PASSES {
        labels.clear();
        let mut is_kept = (0..stride).map(|place| place == 0).cycle();
        for_each_label(kernel, &complete, stretches, |label, _| {
            labels.extend(is_kept.next().filter(|&is_kept| is_kept).map(|_| label.clone()));
        });
        complete = TorqueModel { noise: complete.noise, ..kernel.prior() };
        labels.iter().for_each(|label| complete.store(label));
        complete.noise = noise_of(arm, &complete, &labels).zip_map(&kernel.least_noise, f64::max);
        on_pass();
    }

    // The trigger favours what comes first. In the order of time that would be the first seconds,
    // and then only extremes, so the most usual motions go first.
    let rarity = |label| complete.compare(label).uncertainty();
    let mut ranked = Vec::from_iter(labels.iter().map(|label| (rarity(label), label)));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut model = TorqueModel { noise: complete.noise, ..kernel.prior() };
    for (_, label) in ranked {
        if model.compare(label).uncertainty() > Residual::TRIGGER_LEVEL {
            model.store(label);
        }
    }
    model
}

/// The noise that explains a model's misses on the labels that it has stored. It goes by their
/// median, so a collision or a push does not count. Nor does rest, which is quieter than any motion
/// and may fill most of a recording.
fn noise_of(arm: &Arm, model: &TorqueModel, labels: &[JointLabel]) -> JointVector {
    /// Of the square of a standard normal variable.
    const MEDIAN_SQUARE: f64 = 0.455;
    let residuals = Vec::from_iter(labels.iter().map(|label| model.compare(label)));
    JointVector::from_fn(model.noise.len(), |joint| {
        let least = least_speed(&arm.joints[joint]);
        let moving =
            labels.iter().zip(&residuals).filter(|(it, _)| it.velocity[joint].abs() > least);
        // On a stored label, the miss has the variance noise² + friction's part − the prediction's.
        let squares = moving.map(|(_, Residual { miss, variance, noise })| {
            let of_friction = noise[joint].powi(2) - model.noise[joint].powi(2);
            miss[joint].powi(2) / MEDIAN_SQUARE + variance[joint] - of_friction
        });
        median(squares).unwrap_or(0.0).max(0.0).sqrt()
    })
}

/// The root mean square of something in each window, by joint.
pub fn rms(windows: &[WindowMeans], value: impl Fn(&WindowMeans) -> JointVector) -> JointVector {
    let squares = windows.iter().map(|window| value(window).map(|it| it * it));
    let sum = squares.reduce(|sum, squares| sum + squares).unwrap_or_default();
    sum.map(|sum| (sum / windows.len() as f64).sqrt())
}
