//! Labels of the unknown joint torque, from positions and the torque that acted.

use std::f64::consts::PI;

use super::differences::{CentralDifferences, Instant};
use super::features::{Features, dot};
use super::{PhysicalKernel, TorqueModel};
use crate::model::JointVector;
use crate::wire::is_plausible;

/// The means of Φ and of `τ − RNEA` under a Hann window. Since d is linear in the weights, the two
/// means are related as Φ and d are, however long the window. A short window, or one with corners,
/// would let an encoder's steps through.
#[derive(Debug, Clone)]
pub struct JointLabel {
    pub features: Features,
    /// d, in N·m.
    pub torque: JointVector,
    /// RNEA, in N·m. With d, it makes up the torque that acted.
    pub nominal: JointVector,
    /// What friction adds to its standard deviation.
    pub(super) friction_noise: JointVector,
    pub position: JointVector,
    pub velocity: JointVector,
    pub top_speed: JointVector,
    /// The s from its window's start until it was ready.
    pub age: f64,
}

impl JointLabel {
    /// The window's weight, from 0 to 1, at this many s before the label was ready.
    pub fn weight_at(&self, before: f64) -> f64 {
        hann((self.age - before).clamp(0.0, JointLabeller::WINDOW))
    }
}

/// The weighted sums of one window.
#[derive(Debug, Clone)]
struct Window {
    /// In s since the last gap. Infinite while it is not in use.
    start: f64,
    weight: f64,
    sums: JointLabel,
    /// Of the predicted friction, of its square, and of the joints' standing still.
    friction: JointVector,
    friction_squared: JointVector,
    standing: JointVector,
}

#[derive(Debug, Clone)]
pub struct JointLabeller {
    differences: CentralDifferences,
    features: Features,
    windows: [Window; Self::OVERLAP],
    /// When the next window begins.
    next_start: Option<f64>,
    label: JointLabel,
}

impl JointLabeller {
    /// A window's length, in s.
    pub const WINDOW: f64 = 0.2;
    const OVERLAP: usize = 4;
    /// The time between labels, in s.
    pub const PERIOD: f64 = Self::WINDOW / Self::OVERLAP as f64;
    /// The share of friction's variation within a window that errors in the velocity make uncertain.
    const FRICTION_SHARE: f64 = 0.2;
    /// In rad/s: below the first a joint stands still, and at the second it surely slides.
    const STANDING_SPEED: f64 = 0.005;
    const SLIDING_SPEED: f64 = 0.05;

    /// `period` is the usual time between positions, in s.
    pub fn new(kernel: &PhysicalKernel, period: f64) -> Self {
        let window = Window::new(kernel);
        Self {
            differences: CentralDifferences::new(period),
            features: Features::zeros(kernel.layout),
            label: window.sums.clone(),
            windows: std::array::from_fn(|_| window.clone()),
            next_start: None,
        }
    }

    /// Takes positions that were measured `dt` s after the last, and the mean torque in between.
    /// Without that torque, or after a step that is too long to bridge, it starts anew, so that no
    /// label spans a gap. Returns whether a label is ready.
    pub fn push(
        &mut self,
        kernel: &PhysicalKernel,
        model: &TorqueModel,
        dt: f64,
        positions: &[f64],
        torque: Option<&[f64]>,
    ) -> bool {
        let joints = kernel.layout.joints;
        let is_usable = dt > 0.0 && dt <= Self::PERIOD && is_plausible(positions, joints);
        let Some(torque) = torque.filter(|torque| is_usable && is_plausible(torque, joints)) else {
            self.differences.clear();
            self.windows.iter_mut().for_each(|window| window.start = f64::INFINITY);
            self.next_start = None;
            return false;
        };
        let instant =
            self.differences.push(dt, JointVector::of(positions), JointVector::of(torque));
        let Some(instant) = instant else { return false };

        // The slack keeps a window from ending a tick later for a rounding error.
        let now = instant.time + 1e-9;
        let ended = self.windows.iter_mut().find(|window| now >= window.start + Self::WINDOW);
        let is_ready = ended.is_some_and(|window| {
            window.sums.age = instant.time + instant.lag - window.start;
            window.close(kernel, model, &mut self.label)
        });
        let next_start = self.next_start.get_or_insert(instant.time);
        let unused = self.windows.iter_mut().find(|window| window.start == f64::INFINITY);
        if let Some(window) = unused.filter(|_| now >= *next_start) {
            window.open(*next_start);
            *next_start += Self::PERIOD;
        }
        self.accumulate(kernel, model, &instant);
        is_ready
    }

    /// The newest one.
    pub fn label(&self) -> &JointLabel {
        &self.label
    }

    fn accumulate(&mut self, kernel: &PhysicalKernel, model: &TorqueModel, instant: &Instant) {
        let at = &instant.motion;
        kernel.evaluate(at, &mut self.features);
        let nominal = kernel.nominal.at(&at.position).rnea(&at.velocity, &at.acceleration);
        let friction = JointVector::from_fn(nominal.len(), |joint| {
            let weights = kernel.layout.friction(joint);
            dot(&self.features.row(joint)[weights.clone()], &model.mean.as_slice()[weights])
        });
        let standing = at.velocity.zip_map(&kernel.scales, |speed, scale| {
            f64::from(speed.abs() < Self::STANDING_SPEED * scale)
        });
        let (speeds, friction_squared) = (at.velocity.map(f64::abs), friction.map(|it| it * it));
        for window in self.windows.iter_mut().filter(|window| window.start.is_finite()) {
            let weight = hann(instant.time - window.start) * instant.length;
            let sums = &mut window.sums;
            window.weight += weight;
            sums.features.add_scaled(weight, &self.features);
            sums.torque += (instant.torque - nominal) * weight;
            sums.nominal += nominal * weight;
            sums.position += at.position * weight;
            sums.velocity += at.velocity * weight;
            sums.top_speed = sums.top_speed.zip_map(&speeds, f64::max);
            window.friction += friction * weight;
            window.friction_squared += friction_squared * weight;
            window.standing += standing * weight;
        }
    }
}

/// The window's weight this many s after its start.
fn hann(elapsed: f64) -> f64 {
    (PI * elapsed / JointLabeller::WINDOW).sin().powi(2)
}

impl Window {
    fn new(kernel: &PhysicalKernel) -> Self {
        let zeros = JointVector::zeros(kernel.layout.joints);
        Self {
            start: f64::INFINITY,
            weight: 0.0,
            sums: JointLabel {
                features: Features::zeros(kernel.layout),
                torque: zeros,
                nominal: zeros,
                friction_noise: zeros,
                position: zeros,
                velocity: zeros,
                top_speed: zeros,
                age: 0.0,
            },
            friction: zeros,
            friction_squared: zeros,
            standing: zeros,
        }
    }

    fn open(&mut self, start: f64) {
        let JointLabel { features, torque, position, velocity, top_speed, .. } = &mut self.sums;
        let Self { friction, friction_squared, standing, .. } = self;
        for sum in [torque, position, velocity, top_speed, friction, friction_squared, standing] {
            sum.fill(0.0);
        }
        features.clear();
        self.sums.nominal.fill(0.0);
        (self.start, self.weight) = (start, 0.0);
    }

    /// Turns the sums into means, and swaps them into `label` if they are usable.
    fn close(
        &mut self,
        kernel: &PhysicalKernel,
        model: &TorqueModel,
        label: &mut JointLabel,
    ) -> bool {
        let (share, sums) = (self.weight.recip(), &mut self.sums);
        self.start = f64::INFINITY;
        sums.features.scale(share);
        for sum in [&mut sums.torque, &mut sums.nominal, &mut sums.position, &mut sums.velocity] {
            *sum = *sum * share;
        }
        sums.friction_noise = JointVector::from_fn(sums.torque.len(), |joint| {
            let variation =
                self.friction_squared[joint] * share - (self.friction[joint] * share).powi(2);
            // On a joint that stands still, friction is anything up to what makes it slide.
            let speed = JointLabeller::SLIDING_SPEED * kernel.scales[joint];
            let sliding = kernel.friction(model, joint, speed);
            let stuck = (2.0 * self.standing[joint] * share - 1.0).max(0.0);
            (JointLabeller::FRICTION_SHARE * variation.max(0.0).sqrt())
                .hypot(stuck * sliding.mean.hypot(sliding.deviation))
        });
        let is_usable = [sums.torque, sums.friction_noise, sums.top_speed]
            .iter()
            .all(|values| is_plausible(values, values.len()));
        if is_usable {
            std::mem::swap(sums, label);
        }
        is_usable
    }
}
