use approx::assert_relative_eq;
use mas_gp_core::learning::physical::features::{Features, friction_features};
use mas_gp_core::learning::physical::predictor::TorquePredictor;
use mas_gp_core::learning::physical::*;
use mas_gp_core::model::{Arm, JointVector, Motion};
use nalgebra::{DMatrix, DVector};

use crate::design::tests::model;

fn arm(scenario: &str, overrides: &[&str]) -> Arm {
    model(scenario, overrides).unwrap().arm().unwrap().clone()
}

/// Every joint swings at a rate of its own.
fn motion(joints: usize, time: f64) -> Motion {
    let rate = |joint: usize| 1.0 + 0.37 * joint as f64;
    let each =
        |entry: &dyn Fn(f64) -> f64| JointVector::from_fn(joints, |joint| entry(rate(joint)));
    Motion {
        position: each(&|rate| (rate * time).sin() - rate),
        velocity: each(&|rate| rate * (rate * time).cos()),
        acceleration: each(&|rate| -rate * rate * (rate * time).sin()),
    }
}

/// The torque of `arm` with a payload of 0.4 kg and viscous friction of 0.1 N·m·s/rad.
fn true_torque(arm: &Arm, at: &Motion) -> JointVector {
    let loaded = arm.dynamics.with_payload(0.4);
    loaded.at(&at.position).rnea(&at.velocity, &at.acceleration) + at.velocity * 0.1
}

fn true_model(kernel: &PhysicalKernel) -> TorqueModel {
    let (mut model, layout) = (kernel.prior(), kernel.layout);
    model.mean[layout.payload()] = 0.4;
    (0..layout.joints).for_each(|joint| model.mean[layout.friction(joint).start] = 0.1);
    model
}

/// The labels of that arm, each with the time at which it was ready. The ticks are uneven, and
/// the torque is known where `is_known` says so.
fn labels(arm: &Arm, seconds: f64, is_known: impl Fn(f64) -> bool) -> Vec<(f64, JointLabel)> {
    let (kernel, joints) = (PhysicalKernel::new(arm), arm.joints.len());
    let (prior, mut labeller) = (kernel.prior(), JointLabeller::new(&kernel, 0.002));
    let (mut time, mut labels) = (0.0, Vec::new());
    while time < seconds {
        let dt = 0.002 + 0.001 * (1e4 * time).sin();
        time += dt;
        let torque = true_torque(arm, &motion(joints, time - dt / 2.0));
        let torque = is_known(time).then_some(&torque[..]);
        if labeller.push(&kernel, &prior, dt, &motion(joints, time).position, torque) {
            labels.push((time, labeller.label().clone()));
        }
    }
    labels
}

#[test]
fn the_bumps_are_gaussians_in_asinh_of_the_speed() {
    for speed in [-1e9, -3.0, -0.01, 0.0, 0.3, 50.0] {
        for (bump, centre) in friction_features(speed)[2..].iter().zip(-6..=6) {
            let distance = (speed / 0.02_f64).asinh() - f64::from(centre);
            assert_relative_eq!(*bump, (-distance * distance / 2.0).exp(), epsilon = 1e-12);
        }
    }
}

#[test]
fn the_weights_give_a_payloads_torque_also_if_the_driver_compensates_gravity() {
    let (weighed, at) = (arm("seven_joints", &[]), motion(7, 0.7));
    let nominal = weighed.at(&at.position).rnea(&at.velocity, &at.acceleration);
    for arm in [&weighed, &arm("seven_joints", &["plant.gravity_compensated=true"])] {
        let kernel = PhysicalKernel::new(arm);
        let (prediction, mass) =
            TorquePredictor::new(&kernel).predict(&kernel, &true_model(&kernel), &at);
        assert!((nominal + prediction.mean - true_torque(&weighed, &at)).amax() < 1e-12);
        let true_mass = weighed.dynamics.with_payload(0.4).at(&at.position).mass();
        assert!((mass.times(at.acceleration) - true_mass.times(at.acceleration)).amax() < 1e-12);
    }
}

#[test]
fn labels_from_uneven_ticks_have_no_bias() {
    let arm = arm("seven_joints", &[]);
    let (truth, labels) = (true_model(&PhysicalKernel::new(&arm)), labels(&arm, 2.0, |_| true));
    assert_eq!(labels.len(), 36);
    for (_, label) in &labels {
        assert!(label.torque.amax() > 0.2 && truth.compare(label).miss.amax() < 0.005);
    }
}

#[test]
fn no_label_spans_a_gap() {
    let labels = labels(&arm("small_arms", &[]), 2.0, |time| !(1.0..1.004).contains(&time));
    assert!(labels.len() > 25);
    assert!(labels.iter().all(|(time, label)| *time < 1.0 || time - label.age > 1.004));
}

#[test]
fn storing_one_by_one_gives_the_posterior_of_all_at_once() {
    let arm = arm("small_arms", &[]);
    let (mut model, labels) = (PhysicalKernel::new(&arm).prior(), labels(&arm, 3.0, |_| true));
    let mut precision = model.covariance.clone().try_inverse().unwrap();
    let mut information = DVector::zeros(model.mean.len());
    for (_, label) in &labels {
        let noise = model.compare(label).noise;
        for joint in 0..2 {
            let row = DVector::from_column_slice(label.features.row(joint)) / noise[joint];
            precision += &row * row.transpose();
            information += row * (label.torque[joint] / noise[joint]);
        }
        model.store(label);
    }
    let covariance: DMatrix<f64> = precision.try_inverse().unwrap();
    assert!((&model.mean - &covariance * information).amax() < 1e-6);
    assert!((&model.covariance - &covariance).amax() < 1e-8);
    assert_eq!(model.covariance, model.covariance.transpose());

    let features: &Features = &labels[0].1.features;
    for (joint, variance) in features.variances(&covariance).iter().enumerate() {
        let row = DVector::from_column_slice(features.row(joint));
        assert_relative_eq!(*variance, row.dot(&(&covariance * &row)), epsilon = 1e-10);
    }
}

#[test]
fn the_bands_hold_the_true_payload_and_friction() {
    let arm = arm("seven_joints", &[]);
    let kernel = PhysicalKernel::new(&arm);
    let mut model = kernel.prior();
    labels(&arm, 10.0, |_| true).iter().for_each(|(_, label)| model.store(label));
    let (payload, friction) = (kernel.payload(&model), kernel.friction(&model, 6, 2.0));
    for (found, truth, widest) in [(payload, 0.4, 0.6), (friction, 0.2, 0.02)] {
        let Gaussian { mean, deviation } = found;
        assert!((mean - truth).abs() < 2.0 * deviation && deviation < widest, "{found:?}");
    }
}

#[test]
fn whatever_the_weights_the_inertia_keeps_a_fifth_of_the_urdfs() {
    let kernel = PhysicalKernel::new(&arm("seven_joints", &[]));
    let (mut predictor, mut model) = (TorquePredictor::new(&kernel), kernel.prior());
    for seed in 1..50 {
        let at = motion(7, f64::from(seed));
        let size = 10_f64.powi(seed % 6 - 3);
        model.mean = DVector::from_fn(kernel.weights(), |k, _| {
            size * (f64::from(seed) * (k * k) as f64).sin()
        });
        let (prediction, mass) = predictor.predict(&kernel, &model, &at);
        let nominal = kernel.nominal.at(&at.position).mass();
        assert!(mass.plus(-0.199, &nominal).cholesky().is_positive_definite());

        // The torque has that very inertia.
        let unaccelerated = Motion { acceleration: JointVector::zeros(7), ..at };
        let inertial = prediction.mean - predictor.predict(&kernel, &model, &unaccelerated).0.mean;
        assert!((inertial - mass.plus(-1.0, &nominal).times(at.acceleration)).amax() < 1e-8);
    }
}

#[test]
fn a_model_suits_any_task_and_mounting_of_its_arm_and_no_other_arm() {
    let fingerprint =
        |overrides| PhysicalKernel::new(&arm("seven_joints", overrides)).fingerprint();
    let moved = ["plant.space=tool", "agents.1.base={xyz: [1, 2, 3], rpy: [1, 0, 2]}"];
    assert_eq!(fingerprint(&[]), fingerprint(&moved));
    assert_ne!(fingerprint(&[]), fingerprint(&["plant.rotor_inertia=0.1"]));
    assert_ne!(fingerprint(&[]), fingerprint(&["plant.urdf=seven_joint_true.urdf"]));
}
