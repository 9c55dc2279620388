//! What keeps the physical kernel safe to leave on.

use mas_gp_core::learning::{PhysicalKernel, TorqueModel};
use mas_gp_core::wire::{JointPredictions, Stamp, warning};

use super::*;

fn small_arm(overrides: &[&str], upset: Upset) -> Outcome {
    Outcome::of("small_arms", &[&[ONE_ARM], overrides].concat(), upset)
}

fn small_simulation(overrides: &[&str]) -> Simulation {
    Simulation::new(&scenario("small_arms", overrides).unwrap()).unwrap()
}

/// A model of the small arm that is sure of a payload of this mass.
fn sure_of_payload(mass: f64, each: &mut ClosedLoop) -> TorqueModel {
    let mut model = PhysicalKernel::new(&each.plant.true_arm().arm).prior();
    model.mean[20] = mass;
    model.covariance *= 1e-4;
    model
}

#[test]
fn events_die_out() {
    let samples = small_arm(&["duration=60"], CALM).samples;
    let late = samples.iter().filter(|&&time| time > 30.0).count();
    assert!(late * 10 < samples.len(), "{late} of {}", samples.len());
}

#[test]
fn an_arm_that_has_learned_nothing_starts_as_well_as_without_learning() {
    for source in ["learning.torque_source=commands", "learning.torque_source=effort"] {
        let start = [ONE_ARM, source, "duration=0.2"];
        let outcomes = Outcome::with_and_without_learning("seven_joints", &start, CALM);
        let [with, without] = outcomes.map(|outcome| outcome.error_from(0.0));
        assert!(with < 1.5 * without, "{source}: {with} mm, and {without} without");
    }
}

#[test]
fn a_push_is_not_learned_and_a_payload_is() {
    let (pushed, calm) = (small_arm(&[], &push), small_arm(&[], CALM));
    assert_eq!(pushed.changes().last(), Some(&ModelChange::SurprisePassed));
    assert!((pushed.payload() - calm.payload()).abs() < 0.01);
    assert_eq!(calm.changes(), []);

    let loaded = small_arm(&["plant.payload.at=12"], CALM);
    let before = loaded.statuses.iter().rfind(|status| status.time < UPSET).unwrap().payload_mass;
    assert_eq!(loaded.changes(), [ModelChange::Surprised, ModelChange::ModelChanged]);
    assert!((loaded.payload() - before - 0.2).abs() < 0.03, "{before} to {}", loaded.payload());
}

#[test]
fn friction_that_fades_slowly_is_followed() {
    let warming: Upset = &|_, loops| {
        loops[0].plant.true_arm().friction.iter_mut().for_each(|joint| joint.coulomb *= 1.0 - 1e-5);
    };
    let error = small_arm(&["duration=120"], warming).error_from(100.0);
    println!("friction that fades to 55% in two minutes: {error:.2} mm");
    assert!(error < 0.6);
}

#[test]
fn an_arm_with_noisy_encoders_still_learns() {
    let noisy = "plant.sensor_noise={position: 0.001}";
    let outcomes = Outcome::with_and_without_learning("small_arms", &[ONE_ARM, noisy], CALM);
    let [with, without] = outcomes.map(|outcome| outcome.error_from(10.0));
    println!("noisy encoders: {with:.2} mm ({without:.2} without learning)");
    assert!(with < without / 2.0);
}

#[test]
fn a_model_that_does_worse_than_none_is_set_aside_until_it_is_mended() {
    let mislead: Upset = &|time, loops| {
        if is_now(time, 0.0) {
            let model = sure_of_payload(-0.3, &mut loops[0]);
            loops[0].agent.restore(&[], Some(&model)).unwrap();
        }
        if is_now(time, 1.0) {
            assert_ne!(loops[0].agent.state().warnings & warning::MODEL_SET_ASIDE, 0);
            assert_eq!(loops[0].agent.state().estimate, [0.0; 2]);
        }
    };
    let outcome = small_arm(&[], mislead);
    let changes = outcome.changes();
    assert!(changes.contains(&ModelChange::SetAside) && changes.contains(&ModelChange::Reinstated));
    assert!(outcome.error_from(SETTLED) < 0.6, "{}", outcome.error_from(SETTLED));
}

#[test]
fn the_learned_torque_stays_within_half_of_the_motors() {
    let first_command = |mass| {
        let mut simulation = small_simulation(&[ONE_ARM]);
        let model = sure_of_payload(mass, &mut simulation.loops[0]);
        simulation.loops[0].agent.restore(&[], Some(&model)).unwrap();
        JointVector::of(&simulation.step().unwrap().unwrap().agents[0].command)
    };
    let learned = first_command(1e6) - first_command(0.0);
    assert!(learned.iter().all(|torque| (torque.abs() - 3.0).abs() < 1e-9), "{learned:?}");
}

#[test]
fn nothing_is_learned_from_a_window_with_a_saturated_command() {
    let limits = ["safety.max_torque=[6, 1.36]", "safety.max_tracking_error=10", "duration=8"];
    let mut simulation = small_simulation(&[&[ONE_ARM], &limits[..]].concat());
    let (mut last_saturated, mut samples) = (f64::NEG_INFINITY, 0);
    while let Ok(Some(frame)) = simulation.step() {
        assert!(frame.events.is_empty() || frame.time() - last_saturated > 0.2);
        samples += frame.events.len();
        if frame.agents[0].warnings & warning::SATURATED != 0 {
            last_saturated = frame.time();
        }
    }
    assert!(last_saturated > 0.0 && samples > 10, "{last_saturated} s, {samples} samples");
}

#[test]
fn a_peer_that_is_sure_of_nonsense_is_not_believed() {
    let mislead: Upset = &|time, loops| {
        if time >= UPSET {
            let (stamp, query) = (Stamp::of_tick((time * 500.0) as u64 + 1, 500.0), vec![0.0; 6]);
            let (queries, means, variances) = (query.clone(), vec![5.0; 2], vec![0.0; 2]);
            let (agent, tick, peers) = (2, 0, vec![1]);
            let lie =
                JointPredictions { stamp, agent, tick, query, peers, queries, means, variances };
            loops[0].agent.receive_joint_predictions(&lie);
        }
    };
    for fusion in ["learning.fusion=poe", "learning.fusion=moe"] {
        let error = Outcome::of("small_arms", &[THREE_ARMS, fusion], mislead).error_from(UPSET);
        assert!(error < 0.6, "{fusion}: {error}");
    }
}

#[test]
fn malformed_predictions_are_counted_and_ignored() {
    let mut simulation = small_simulation(&[THREE_ARMS]);
    (0..5).for_each(|_| _ = simulation.step());
    let mut messages = Default::default();
    simulation.loops[1].agent.write_predictions(&mut messages);
    let sound = messages.joints.unwrap();
    let agent = &mut simulation.loops[0].agent;
    agent.receive_joint_predictions(&sound);
    let faults: [fn(&mut JointPredictions); 6] = [
        |it| it.agent = 3,
        |it| it.query.truncate(5),
        |it| it.queries[0] = f64::INFINITY,
        |it| it.means[0] = f64::NAN,
        |it| it.variances[0] = -1.0,
        |it| it.peers.push(1),
    ];
    for fault in faults {
        let mut message = sound.clone();
        fault(&mut message);
        agent.receive_joint_predictions(&message);
    }
    assert_eq!(agent.state().malformed, 6);
}
