//! Searches an arm's joint ranges for the posture with the least cost.

use std::f64::consts::PI;

use mas_gp_core::model::{Arm, JointVector};
use rand::RngExt;

use crate::design::random_stream;

const SAMPLES: usize = 2000;
/// How many of the best samples are refined.
const STARTS: usize = 8;
/// The refinement's step is halved this often, from half a rad to half a millirad.
const HALVINGS: i32 = 10;
const MAX_ROUNDS: usize = 50;

/// Moves the task's joints within their limits, less `margin` rad, and at most half a turn from the
/// middle. The same arm always gives the same posture, which need not be the best of all.
pub fn best_posture(arm: &Arm, margin: f64, cost: impl Fn(&JointVector) -> f64) -> JointVector {
    let range = |k: usize| {
        let joint = &arm.joints[k];
        let ([_, upper], middle) = (joint.range_within(margin), joint.middle());
        let most = if joint.is_prismatic && joint.range.is_some() { f64::INFINITY } else { PI };
        let half = (upper - middle).clamp(0.0, most);
        (middle - half, middle + half)
    };
    let mut random = random_stream(0, 0, b"posture");
    let mut samples = Vec::from_iter((0..SAMPLES).map(|_| {
        let mut q = arm.task.rest;
        for &k in &arm.task.joints {
            let (low, high) = range(k);
            q[k] = low + (high - low) * random.random::<f64>();
        }
        (cost(&q), q)
    }));
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));

    let refine = |&(mut least, mut q): &(f64, JointVector)| {
        for halvings in 0..=HALVINGS {
            let step = 0.5_f64.powi(1 + halvings);
            for _ in 0..MAX_ROUNDS {
                let before = least;
                for (k, step) in arm.task.joints.iter().flat_map(|&k| [(k, step), (k, -step)]) {
                    let ((low, high), mut trial) = (range(k), q);
                    trial[k] = (q[k] + step * arm.joints[k].scale()).clamp(low, high);
                    let trial_cost = cost(&trial);
                    if trial_cost < least {
                        (least, q) = (trial_cost, trial);
                    }
                }
                if least >= before {
                    break;
                }
            }
        }
        (least, q)
    };
    let refined = samples[..STARTS].iter().map(refine);
    refined.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are starts").1
}
