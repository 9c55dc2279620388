//! How a joint's recorded effort compares with the torque that the URDF needs for its motion.

use mas_gp_core::learning::PhysicalKernel;
use mas_gp_core::model::Arm;
use nalgebra::{Matrix3, Vector3, vector};

use super::gravity::ArmWeight;
use super::training::{WindowMeans, rms};

/// The URDF's torque tells something if it is this many times a joint's least noise.
const LEAST_LOAD: f64 = 10.0;
/// A gain is clear if its uncertainty is below this share of it, or of `SMALL_GAIN`.
const CLEAR: f64 = 0.6;
const SMALL_GAIN: f64 = 0.25;

/// `effort ≈ gain · the URDF's torque + friction`, by least squares.
pub struct GainFit {
    pub joint: usize,
    pub gain: f64,
    /// Whether the URDF's torque explains enough of the effort for the gain to mean something.
    pub is_clear: bool,
    /// Whether the joint swings near resonance. Inertia then cancels weight, and the URDF's torque
    /// is much of its own error.
    pub swings: bool,
    /// Whether the fitted friction drives the joint, as no real one does.
    pub is_driving: bool,
    /// The RMS effort over the URDF's RMS torque.
    pub size: f64,
}

impl GainFit {
    /// For the joints that the motion loads. `windows` must not be empty.
    pub fn of_loaded_joints(
        arm: &Arm,
        kernel: &PhysicalKernel,
        windows: &[WindowMeans],
    ) -> Vec<Self> {
        let (effort, load) = (rms(windows, |it| it.effort), rms(windows, |it| it.nominal));
        let weight = ArmWeight::of(arm);
        let held = rms(windows, |window| weight.torque(&window.position));
        let fit = |joint: usize| {
            let terms = |window: &WindowMeans| {
                let speed = window.velocity[joint] / arm.joints[joint].scale();
                vector![window.nominal[joint], (speed / 0.05).tanh(), speed]
            };
            // The small diagonal keeps it solvable for a joint that stands still.
            let (mut normal, mut right) = (Matrix3::identity() * 1e-6, Vector3::zeros());
            for window in windows {
                normal += terms(window) * terms(window).transpose();
                right += terms(window) * window.effort[joint];
            }
            let inverse = normal.try_inverse()?;
            let fit = inverse * right;
            let left = windows.iter().map(|it| (it.effort[joint] - fit.dot(&terms(it))).powi(2));
            // The gain that would account for all that the fit leaves unexplained.
            let uncertainty = (left.sum::<f64>() * inverse.m11).sqrt();
            let swings = !arm.is_gravity_compensated() && load[joint] < held[joint] / 2.0;
            Some(Self {
                joint,
                gain: fit.x,
                // A joint that swings freely has no effort, whatever the URDF's error is.
                is_clear: uncertainty
                    < CLEAR * fit.x.abs().max(if swings { 0.0 } else { SMALL_GAIN }),
                swings,
                is_driving: fit.y * normal.m23 + fit.z * normal.m33 < 0.0,
                size: effort[joint] / load[joint],
            })
        };
        let is_loaded = |&joint: &usize| load[joint] > LEAST_LOAD * kernel.least_noise[joint];
        (0..arm.joints.len()).filter(is_loaded).filter_map(fit).collect()
    }
}
