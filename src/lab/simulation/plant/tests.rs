use approx::assert_relative_eq;
use mas_gp_core::model::JointVector;
use mas_gp_core::support::Result;

use super::{SimulatedPlant, UnknownDynamics};
use crate::design::load_model;
use crate::design::tests::{OFFSET_ARM, assert_refused, model, scenario, settings_and_model};

fn body_of(agent_index: usize, name: &str, overrides: &[&str]) -> Result<SimulatedPlant> {
    let scenario = scenario(name, overrides)?;
    let model = load_model(scenario.settings(), scenario.files(), agent_index)?;
    let start = [1.0, 0.5, 0.0, 0.0][..model.dimension()].to_vec();
    SimulatedPlant::new(scenario.settings(), scenario.files(), agent_index, &model, &start)
}

fn arm_body(overrides: &[&str]) -> SimulatedPlant {
    body_of(0, "convoy", overrides).unwrap()
}

/// `x'' = u`, so that the velocity is the integral of what acted.
fn double_integrator(overrides: &[&str]) -> SimulatedPlant {
    body_of(0, "toy", &[&["plant.drift=['0']", "plant.unknown=[]"], overrides].concat()).unwrap()
}

#[test]
fn a_command_acts_after_its_true_delay_even_within_a_tick() {
    let mut body = double_integrator(&["plant.command_delay=0", "plant.true_command_delay=0.0065"]);
    let efforts = [Some(&[10.0][..]), None, Some(&[f64::NAN]), Some(&[1.0, 2.0]), None].map(|u| {
        body.step(u);
        body.effort()[0]
    });
    assert_relative_eq!(&efforts[..], &[0.0, 7.0, 10.0, 10.0, 10.0][..], epsilon = 1e-9);
    let acted = 0.025 - 0.0065;
    assert_relative_eq!(body.state()[0], 1.0 + 0.5 * 0.025 + 5.0 * acted * acted, epsilon = 1e-12);

    let mut body = double_integrator(&["plant.command_delay=0.035"]);
    for tick in 0..20 {
        body.step(Some(&[f64::from(tick + 1)]));
        assert_eq!(body.effort(), [f64::from(tick - 6).max(0.0)]);
    }
}

#[test]
fn jitter_spreads_the_delay_and_keeps_the_order() {
    // With the tick's number as the command, the effort shows the age of what acted.
    let ages = |jitter| {
        let mut body = double_integrator(&["plant.command_delay=0.015", jitter]);
        let ages = (0..2000).map(f64::from).map(|tick| {
            body.step(Some(&[tick]));
            tick - body.effort()[0]
        });
        ages.skip(10).collect::<Vec<_>>()
    };
    let slight = ages("plant.command_jitter=0.001");
    assert!(slight.iter().all(|age| (age - 3.0).abs() <= 0.2 + 1e-9));
    assert!(slight.iter().any(|&age| age < 2.85) && slight.iter().any(|&age| age > 3.15));
    let wild = ages("plant.command_jitter=0.05");
    assert!(wild.windows(2).all(|pair| pair[1] <= pair[0] + 1.0 + 1e-9 && pair[1] >= -1e-9));
}

#[test]
fn a_body_keeps_still_until_its_first_command() {
    let mut body = arm_body(&["plant.payload.mass=0.3", "plant.friction.viscous=1"]);
    (0..400).for_each(|_| body.step(None));
    assert_relative_eq!(body.state(), &[1.0, 0.5, 0.0, 0.0][..], epsilon = 1e-9);

    let mut chain = body_of(0, "toy", &[]).unwrap();
    chain.step(None);
    assert_relative_eq!(chain.state()[1], 0.5, epsilon = 1e-3);
}

#[test]
fn the_unknown_is_what_the_model_misses_of_the_motion() {
    let settings =
        ["rate=100000", "duration=1", "plant.payload.mass=0.3", "plant.friction.coulomb=1"];
    let start = format!("plant.start={:?}", [[1.0, 0.5, 0.4, -0.3]; 6]);
    let overrides = [&OFFSET_ARM[..], &settings, &[&start]].concat();
    let (mut body, mut model) = (arm_body(&overrides), model("convoy", &overrides).unwrap());
    let (before, torque, mut nominal) = (body.state().to_vec(), [-20.0, 5.0], [0.0; 2]);
    body.step(Some(&torque));
    model.acceleration(body.coordinates(), &torque, &mut nominal);
    for k in 0..2 {
        let observed = (body.state()[2 + k] - before[2 + k]) * 1e5;
        assert_relative_eq!(observed - nominal[k], body.unknown()[k], epsilon = 0.01);
        assert!(body.unknown()[k].abs() > 1.0);
    }
}

#[test]
fn the_unknown_at_a_state_is_that_of_a_body_which_does_not_accelerate() {
    let overrides = ["plant.payload.mass=0.3"];
    let (settings, model) = settings_and_model("convoy", &overrides).unwrap();
    let mut unknown = UnknownDynamics::new(&settings, &Default::default(), 0, &model).unwrap();
    let mut f = [0.0; 2];
    assert!(unknown.at_state(&[1.0, 0.5, 0.0, 0.0], &mut f));
    assert_relative_eq!(&f[..], arm_body(&overrides).unknown(), epsilon = 1e-9);
    assert!(!unknown.at_state(&[1.5, 1.5, 0.0, 0.0], &mut f));
}

#[test]
fn a_payload_comes_at_its_time_and_to_its_arm() {
    let overrides = ["plant.unknown=[]", "agents.2.payload={mass: 0.3, at: 0.035}"];
    let [mut bare, mut loaded] = [0, 1].map(|index| body_of(index, "convoy", &overrides).unwrap());
    for tick in 0..10 {
        assert_eq!(bare.unknown(), [0.0; 2]);
        assert_eq!(loaded.unknown()[1] < -1.0, tick >= 7, "tick {tick}");
        bare.step(None);
        loaded.step(None);
    }
}

#[test]
fn sharp_friction_brings_an_arm_to_rest_without_chatter() {
    let start = format!("plant.start={:?}", [[1.8, 0.3, 0.1, 0.4]; 6]);
    let friction = "plant.friction={coulomb: 2, smoothing: 0.001}";
    let mut body =
        arm_body(&[&start, friction, "plant.unknown=[]", "plant.gravity_compensated=true"]);
    (0..200).for_each(|_| body.step(Some(&[0.0; 2])));
    assert!(JointVector::split(body.coordinates()).1.norm() < 1e-9);
    let stiff = body_of(0, "convoy", &["plant.friction={coulomb: 2, smoothing: 1e-9}"]);
    assert_refused(stiff, &["plant.friction", "too stiff"]);
}

#[test]
fn noise_has_its_deviation_and_leaves_the_truth_alone() {
    let mut body = arm_body(&["plant.sensor_noise={position: 0.001, velocity: 0.01}"]);
    let clean = arm_body(&[]);
    let mut squares = [0.0; 4];
    for _ in 0..2000 {
        body.step(None);
        for (k, sum) in squares.iter_mut().enumerate() {
            *sum += (body.coordinates()[k] - clean.coordinates()[k]).powi(2);
        }
    }
    let deviations = squares.map(|sum| (sum / 2000.0).sqrt());
    assert_relative_eq!(&deviations[..], &[0.001, 0.001, 0.01, 0.01][..], max_relative = 0.06);
    assert_relative_eq!(body.state(), clean.state(), epsilon = 1e-6);
}

#[test]
fn motors_saturate_and_divergence_is_a_fault() {
    let mut body = arm_body(&[]);
    body.step(Some(&[1e9, -1e9]));
    assert_eq!((body.effort(), body.fault()), (&[150.0, -150.0][..], None));

    let mut chain = double_integrator(&["plant.unknown=['x2^2']"]);
    (0..1000).for_each(|_| chain.step(Some(&[0.0])));
    assert!(chain.fault().unwrap().contains("diverged"));
}

#[test]
fn stepping_and_the_model_do_not_allocate() {
    for name in ["manipulators_hardware", "toy"] {
        let mut body = body_of(0, name, &["plant.command_jitter=0.004"]).unwrap();
        let mut model = model(name, &[]).unwrap();
        let (mut input, zeros) = (vec![0.0; model.outputs()], vec![0.0; model.outputs()]);
        let allocations = allocation_counter::measure(|| {
            for _ in 0..100 {
                model.input_for(body.coordinates(), &zeros, &mut input);
                body.step(Some(&input));
            }
        });
        assert_eq!(allocations.count_total, 0, "{name}");
    }
}

#[test]
fn keys_that_would_be_ignored_are_refused() {
    assert_refused(body_of(1, "toy", &["agents.2.payload.mass=1"]), &["agents.2.payload"]);
    assert_refused(body_of(0, "convoy", &["plant.unknown=[x, vz]"]), &["plant.unknown[1]", "vz"]);
}
