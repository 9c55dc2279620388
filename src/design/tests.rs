use approx::assert_relative_eq;
use mas_gp_core::Config;
use mas_gp_core::model::{Chain, JointVector, Model, Plant};
use mas_gp_core::support::Result;
use nalgebra::{DMatrix, DVector, Vector2, vector};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Experiment, start_coordinates};
use crate::design::scenario::{Scenario, Settings};
use crate::design::{load_model, load_models};

pub const TWO_LINK: &str = include_str!("../../urdf/two_link.urdf");

/// Six two-link arms with friction and tight limits, which learn with a stationary kernel.
pub const STATIONARY_ARMS: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/test/fixtures/stationary_arms.yaml");

/// The overrides that put the second arm in place of the built-in one.
pub const OFFSET_ARM: [&str; 3] = [
    concat!("plant.urdf=", env!("CARGO_MANIFEST_DIR"), "/test/fixtures/offset_arm.urdf"),
    "plant.joints=[lift, bend]",
    "plant.tool=tcp",
];

/// Overrides that take `seven_joints` to another space. Each reference starts at rest.
pub const SEVEN_IN_TOOL_SPACE: [&str; 3] = [
    "plant.space=tool",
    "plant.rest=[0, -0.3, 0, -2, 0, 1.8, 0.8]",
    "leader.path=['0.4 + 0.1*cos(t)', '0.1*cos(0.7*t)', '0.4 + 0.05*cos(1.3*t)']",
];
pub const SEVEN_IN_A_PLANE: [&str; 6] = [
    "plant.space=plane",
    "plant.joints=[joint2, joint4]",
    "plant.controller_joints=[joint1, joint2, joint3, joint4, joint5, joint6, joint7]",
    "plant.held_joints={joint6: 1.8, joint7: 0.8}",
    "plant.elbow=negative",
    "leader.path=['0.4 + 0.1*cos(t)', '0.45 + 0.05*cos(1.3*t)']",
];

/// One arm of `seven_joints` that starts at rest, with further overrides.
pub fn one_arm_at_rest<'a>(overrides: &[&'a str]) -> Vec<&'a str> {
    let path = "leader.path=['0.4*cos(t)', '-0.3*cos(0.6*t)', '0.4*cos(0.8*t)', '-2 + 0.4*cos(t)', \
                '0.4*cos(1.1*t)', '1.8 + 0.4*cos(1.2*t)', '0.4*cos(1.3*t)']";
    [&["graph={agents: 1, edges: [], pinned: [1]}", "formation=null", path], overrides].concat()
}

pub fn scenario(name: &str, overrides: &[&str]) -> Result<Scenario> {
    Scenario::load(name, &overrides.iter().map(|&text| text.to_owned()).collect::<Vec<_>>())
}

/// A scenario's settings, and its first agent's model.
pub fn settings_and_model(name: &str, overrides: &[&str]) -> Result<(Settings, Model)> {
    let scenario = scenario(name, overrides)?;
    Ok((scenario.settings().clone(), load_model(scenario.settings(), scenario.files(), 0)?))
}

/// The first agent's.
pub fn config(name: &str, overrides: &[&str]) -> Config {
    Experiment::new(&scenario(name, overrides).unwrap()).unwrap().config(0)
}

pub fn model(name: &str, overrides: &[&str]) -> Result<Model> {
    Ok(settings_and_model(name, overrides)?.1)
}

/// A temporary file with this text, and the override that sets `key` to its path.
pub fn file_for(key: &str, text: &str) -> (tempfile::NamedTempFile, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let assignment = format!("{key}={}", file.path().display());
    (file, assignment)
}

#[track_caller]
pub fn assert_refused<T>(outcome: Result<T>, phrases: &[&str]) {
    let error = outcome.err().unwrap_or_else(|| panic!("not refused: {phrases:?}"));
    assert!(error.is_bad_input());
    for phrase in phrases {
        assert!(error.to_string().contains(phrase), "{phrase:?} is not in: {error}");
    }
}

#[test]
fn the_built_in_arm_is_two_uniform_rods() {
    let model = model("manipulators", &[]).unwrap();
    let (arm, q) = (model.arm().unwrap(), vector![0.3_f64, 1.1]);
    let posture = arm.at(q.as_slice());
    let (c1, c2, c12) = (q.x.cos(), q.y.cos(), q.sum().cos());
    assert!(
        (arm.task.output(&posture) - JointVector::of(&[c1 + c12, q.x.sin() + q.sum().sin()]))
            .norm()
            < 1e-14
    );
    let coupling = 1.0 / 3.0 + c2 / 2.0;
    let mass = nalgebra::matrix![5.0 / 3.0 + c2, coupling; coupling, 1.0 / 3.0];
    assert!((nalgebra::Matrix2::from_fn(|i, j| posture.mass()[(i, j)]) - mass).norm() < 1e-14);
    let weight = 9.81 * vector![1.5 * c1 + 0.5 * c12, 0.5 * c12];
    assert!((Vector2::from_column_slice(&posture.bias(&[0.0; 2])) - weight).norm() < 1e-13);
    assert!(arm.starting_posture(&[1.0, 0.5]).unwrap()[1] > 0.0);
}

#[test]
fn arms_without_a_base_share_coordinates_and_samples_but_not_a_plane() {
    let scenario = scenario("manipulators", &["agents.3.base.xyz=[0.1, 0, 0]"]).unwrap();
    let models = load_models(scenario.settings(), scenario.files()).unwrap();
    let [first, second] = [0, 1].map(|index| models[index].arm().unwrap());
    let q = &[0.4, 0.9];
    assert_eq!(first.task.output(&first.at(q)), second.task.output(&second.at(q)));
    assert_relative_eq!((first.skeleton(q)[2] - second.skeleton(q)[2]).y.abs(), 0.5);
    assert_eq!(models[0].fingerprint(), models[1].fingerprint());
    assert_ne!(models[0].fingerprint(), models[2].fingerprint());
    assert_ne!(models[0].fingerprint(), model("convoy", &OFFSET_ARM).unwrap().fingerprint());
}

#[test]
fn the_torque_is_continuous_and_bounded_through_a_singularity() {
    let mut model = model("manipulators", &[]).unwrap();
    for singular in [0.0, std::f64::consts::PI] {
        let torques: Vec<_> = (-1000..=1000)
            .map(|k| {
                let mut torque = Vector2::zeros();
                let coordinates = [0.2, singular + 1e-4 * f64::from(k), 0.3, -0.2];
                model.input_for(&coordinates, &[1.0, 1.0], torque.as_mut_slice());
                torque
            })
            .collect();
        assert!(torques.iter().all(|torque| torque.norm() < 100.0));
        assert!(torques.windows(2).all(|pair| (pair[1] - pair[0]).norm() < 0.5));
    }
}

#[test]
fn advance_gives_the_tip_the_requested_acceleration() {
    let mut model = model("convoy", &OFFSET_ARM).unwrap();
    let (now, dt, mut later) = ([0.3, 1.0, 0.5, -0.8], 1e-6, [0.0; 4]);
    model.advance(&now, &[2.0, -3.0], dt, &mut later);
    let (mut before, mut after) = ([0.0; 4], [0.0; 4]);
    model.state(&now, &mut before);
    model.state(&later, &mut after);
    for (k, rate) in [before[2], before[3], 2.0, -3.0].into_iter().enumerate() {
        assert_relative_eq!((after[k] - before[k]) / dt, rate, epsilon = 1e-4);
    }
}

#[test]
fn a_singular_gain_is_refused_if_constant_and_gives_a_finite_input_otherwise() {
    assert_refused(model("toy", &["plant.input_gain=[['0']]"]), &["plant.input_gain", "singular"]);
    for gain in ["x1", "1/x1", "sqrt(x1 - 1)"] {
        let mut model = model("toy", &[&format!("plant.input_gain=[['{gain}']]")]).unwrap();
        let mut input = [f64::NAN];
        model.input_for(&[0.0, 0.0], &[5.0], &mut input);
        assert_eq!(input, [0.0], "{gain}");
    }
}

#[test]
fn keys_that_would_be_ignored_are_refused() {
    assert_refused(model("toy", &["plant.tool=tip"]), &["plant.tool"]);
    assert_refused(model("convoy", &["plant.order=3"]), &["plant.order"]);
}

#[test]
fn random_starts_are_seeded_and_fill_the_box() {
    let (mut settings, model) = settings_and_model("convoy", &["plant.start=random"]).unwrap();
    let mut start = |seed, agent_index| {
        settings.seed = seed;
        let mut state = [0.0; 4];
        model.state(&start_coordinates(&settings, agent_index, &model, &[]).unwrap(), &mut state);
        state
    };
    assert_eq!(start(1, 0), start(1, 0));
    assert_ne!(start(1, 0), start(0, 1));
    let starts: Vec<_> = (0..4000).map(|seed| start(seed, 0)).collect();
    assert!(starts.iter().flatten().all(|entry| (-1e-9..1.0 + 1e-9).contains(entry)));
    assert_relative_eq!(starts.iter().flatten().sum::<f64>() / 16_000.0, 0.5, epsilon = 0.01);
    assert!(starts.iter().any(|state| state[0].hypot(state[1]) < 0.05), "hard ones stay in");
}

struct ConstantGain(DMatrix<f64>);

impl Plant for ConstantGain {
    fn order(&self) -> usize {
        1
    }

    fn outputs(&self) -> usize {
        self.0.nrows()
    }

    fn drift(&self, state: &[f64], h: &mut [f64]) {
        h.copy_from_slice(state);
    }

    fn input_gain(&self, _: &[f64], g: &mut [f64]) {
        g.copy_from_slice(self.0.transpose().as_slice());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), cases: 64, ..Default::default() })]

    #[test]
    fn a_chain_inverts_its_gain(p in 1..6_usize, numbers in prop::collection::vec(-1.0..1.0, 35)) {
        let gain = DMatrix::from_row_slice(p, p, &numbers[..p * p]);
        let (state, wanted) = (&numbers[25..][..p], &numbers[30..][..p]);
        let mut model = Model::Chain(Chain::new(std::sync::Arc::new(ConstantGain(gain.clone())), "custom"));
        let (mut input, mut got) = (DVector::zeros(p), vec![0.0; p]);
        model.input_for(state, wanted, input.as_mut_slice());
        model.acceleration(state, input.as_slice(), &mut got);
        let by_nalgebra = &gain * input + DVector::from_row_slice(state);
        assert_relative_eq!(by_nalgebra.as_slice(), wanted, epsilon = 1e-9);
        assert_relative_eq!(&got[..], wanted, epsilon = 1e-9);
        let Model::Chain(mut chain) = model else { unreachable!() };
        prop_assert_eq!(chain.gain_sign(state), Some(gain.determinant().signum()));
    }

    #[test]
    fn an_arm_inverts_its_kinematics_and_dynamics(
        coordinates in prop::array::uniform4(-9.0..9.0),
        roll in -3.2..3.2,
    ) {
        let base = format!("agents.1.base={{xyz: [1, 2, 3], rpy: [{roll}, 0.3, 1]}}");
        let mut model = model("convoy", &[&OFFSET_ARM[..], &[&base]].concat()).unwrap();
        let (arm, (q, _)) = (model.arm().unwrap(), JointVector::split(&coordinates));
        prop_assume!(arm.singularity_angle(&q) > 0.06);
        let (tip, planar) = (arm.task.output(&arm.at(&q)), arm.task.planar().unwrap());
        prop_assert!((arm.inverse(&tip, &q.map(|q| q + 0.05)).unwrap() - q).norm() < 1e-9);
        prop_assert!((arm.tool_at(&tip) - arm.skeleton(&q)[2]).norm() < 1e-12);
        let distance = (Vector2::from_column_slice(&tip) - planar.shoulder).norm();
        assert_relative_eq!(planar.distance_at(planar.bend(arm.planar_angles(&q))), distance, epsilon = 1e-12);
        let (mut torque, mut got) = ([0.0; 2], [0.0; 2]);
        model.input_for(&coordinates, &[3.0, -4.0], &mut torque);
        model.acceleration(&coordinates, &torque, &mut got);
        assert_relative_eq!(&got[..], &[3.0, -4.0][..], epsilon = 1e-9);
    }
}
