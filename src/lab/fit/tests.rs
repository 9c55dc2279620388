use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::design::Experiment;
use crate::design::tests::scenario;

/// A function's values at these inputs, drawn from a prior.
fn draw_from_prior(
    kernel: &dyn Kernel,
    prior: &Hyperparameters,
    inputs: &[Vec<f64>],
    random: &mut ChaCha8Rng,
) -> Vec<f64> {
    let (count, scales) = (inputs.len(), &prior.lengthscales);
    let gram = DMatrix::from_fn(count, count, |i, j| {
        let apart = |k: usize| ((inputs[i][k] - inputs[j][k]) / scales[k]).powi(2);
        let squared: f64 = (0..scales.len()).map(apart).sum();
        prior.signal_std.powi(2) * kernel.correlation(squared) + if i == j { 1e-10 } else { 0.0 }
    });
    let normal = DVector::from_fn(count, |_, _| random.sample::<f64, _>(StandardNormal));
    (gram.cholesky().unwrap().l() * normal).data.into()
}

fn toy(overrides: &[&str]) -> Experiment {
    Experiment::new(&scenario("toy", overrides).unwrap()).unwrap()
}

/// Noisy samples of a function drawn from a prior, for each of the toy's agents.
fn drawn(kernel: &dyn Kernel, truth: &Hyperparameters) -> Vec<Vec<Sample>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut set = |_| {
        let inputs: Vec<Vec<f64>> = (0..150)
            .map(|_| vec![random.random_range(-1.5..1.5), random.random_range(-0.6..0.6)])
            .collect();
        let values = draw_from_prior(kernel, truth, &inputs, &mut random);
        let noisy = |(input, value): (_, f64)| {
            let noise: f64 = random.sample(StandardNormal);
            Sample { input, label: vec![value + truth.noise_std * noise] }
        };
        inputs.into_iter().zip(values).map(noisy).collect()
    };
    (0..4).map(&mut set).collect()
}

fn truth(noise_std: f64) -> Hyperparameters {
    Hyperparameters { signal_std: 4.0, lengthscales: vec![0.3, 0.9], noise_std }
}

fn try_fit(experiment: &Experiment, sets: &[Vec<Sample>]) -> Result<Fit, String> {
    Fit::new(&experiment.settings().learning, &experiment.hyperparameters, sets, || ())
}

fn samples(sample: impl Fn(f64) -> ([f64; 2], f64)) -> [Vec<Sample>; 1] {
    let each = (0..100).map(|step| sample(f64::from(step) / 100.0));
    [each.map(|(input, label)| Sample { input: input.to_vec(), label: vec![label] }).collect()]
}

#[test]
fn recovers_the_prior_that_made_the_samples() {
    for kernel in ["squared_exponential", "matern52"] {
        let (experiment, truth) = (toy(&[&format!("learning.kernel={kernel}")]), truth(0.1));
        let fit = try_fit(&experiment, &drawn(experiment.kernel.as_ref(), &truth)).unwrap();
        let found = &fit.hyperparameters;
        let ratios = [
            found.signal_std / truth.signal_std,
            found.noise_std / truth.noise_std,
            found.lengthscales[0] / truth.lengthscales[0],
            found.lengthscales[1] / truth.lengthscales[1],
        ];
        assert!(ratios.iter().all(|ratio| (0.8..1.25).contains(ratio)), "{found:?}");
        assert_eq!((fit.fitted_samples + fit.held_out_samples, fit.held_out_samples), (600, 120));
        assert!(fit.after.rms_error < fit.before.rms_error / 3.0);
        assert!(fit.after.coverage > 0.88 && fit.warnings.is_empty(), "{:?}", fit.after);
    }
}

#[test]
fn never_lowers_the_noise_or_the_margin() {
    let experiment = toy(&[
        "learning.noise_std=0.12345",
        "agents={1: {noise_std: 0.01, signal_std: 2}, 2: {noise_std: 0.5, epsilon: 9, lengthscale: 1}}",
    ]);
    let fit = try_fit(&experiment, &drawn(experiment.kernel.as_ref(), &truth(0.001))).unwrap();
    assert_eq!(fit.hyperparameters.noise_std, 0.12345);
    let beta = experiment.certificate.agent(0).bound.beta;
    assert!((fit.epsilon / (beta.sqrt() * 0.12345) - 1.0).abs() < 0.005);

    let fitted = Experiment::new(&fit.applied_to(&experiment.scenario).unwrap()).unwrap();
    let noisier = Hyperparameters { noise_std: 0.5, ..fit.hyperparameters.clone() };
    assert_eq!(fitted.hyperparameters[..2], [fit.hyperparameters.clone(), noisier]);
    assert_eq!([0, 1].map(|agent| fitted.certificate.agent(agent).epsilon), [fit.epsilon, 9.0]);
}

#[test]
fn uninformative_samples_still_give_a_scenario_that_runs() {
    let experiment = toy(&[]);
    for sets in [
        samples(|_| ([0.0, 0.0], 0.0)),
        samples(|t| ([t, 0.25], 0.0)),
        samples(|t| ([t, 0.25], 1e12 * t)),
    ] {
        let fit = try_fit(&experiment, &sets).unwrap();
        assert_eq!(fit.hyperparameters.lengthscales[1], 0.1);
        Experiment::new(&fit.applied_to(&experiment.scenario).unwrap()).unwrap();
    }
}

#[test]
fn warns_when_the_held_out_samples_disagree() {
    // f jumps just where the samples are held out.
    let jumps = samples(|t| ([t, t * t], if (4.0 * t + 0.01).fract() > 0.8 { 5.0 } else { t }));
    let warnings = try_fit(&toy(&[]), &jumps).unwrap().warnings.join("\n");
    assert!(warnings.contains("within two deviations") && warnings.contains("keep them"));
}

#[test]
fn refuses_too_few_samples_and_absurd_ones() {
    let refusal = |sets: &[Vec<Sample>]| try_fit(&toy(&[]), sets).err().unwrap();
    assert!(refusal(&[samples(|t| ([t, t], t))[0][..19].to_vec()]).contains("at least 20"));
    assert!(refusal(&samples(|t| ([t, t], 1e300))).contains("1e300"));
    assert!(refusal(&samples(|t| ([t, f64::NAN], t))).contains("NaN"));
}
