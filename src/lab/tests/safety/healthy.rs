//! What must not trip the guard.

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::Mode;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::fast::FAST;
use super::lies::Design;
use super::rig::{Rig, Sent, every, tracking};
use crate::design::tests::scenario;

/// Neither the guard nor the checks of the joint states have anything to say.
#[track_caller]
fn assert_is_trusted(rig: &Rig, case: impl std::fmt::Debug) {
    let phrases = ["does not obey", "disagrees with", "dropped a", "gravity_compensated"];
    let is_distrust = |warning: &&String| phrases.iter().any(|phrase| warning.contains(phrase));
    let distrust = rig.warnings.iter().find(is_distrust);
    assert_eq!((rig.stop_calls, distrust), (0, None), "{case:?}");
}

/// Holds the arm, tracks, and holds it again without its agent.
fn exercise(rig: Rig) -> Rig {
    let mut rig = rig.started();
    rig.run(1500);
    assert_eq!(rig.enable().err(), None, "{:?}", rig.warnings);
    rig.run(8000);
    assert_eq!(rig.state().mode, Mode::Tracking, "{:?}", rig.warnings);
    rig.agent = None;
    rig.run(2000);
    rig
}

#[test]
fn a_payload_that_nobody_declared() {
    let payloads = [(Design::TwoLink, 0.6), (Design::Small, 0.4), (Design::Seven, 3.0)];
    for (design, mass) in payloads {
        for at in [0.0, 0.5, 8.0] {
            let payload = format!("plant.payload={{mass: {mass}, at: {at}}}");
            let rig = exercise(design.rig(&[&payload, "learning.strategy=none"]));
            assert_is_trusted(&rig, (design, payload));
        }
    }
}

#[test]
fn a_push_on_any_joint_of_a_held_or_a_tracking_arm() {
    for design in Design::ALL {
        let joints = design.rig(&[]).arm().joints.clone();
        let cases = (0..joints.len()).flat_map(|k| [(k, false, 1.0), (k, true, -1.0)]);
        cases.par_bridge().for_each(|(k, is_tracking, sign)| {
            // The light two-link arms have motors far beyond their weight.
            let torque =
                sign * (0.1 * joints[k].effort).min(if joints.len() > 2 { 9.0 } else { 5.0 });
            let rig = design.rig(&[]);
            let mut rig = if is_tracking { rig.tracking() } else { rig.started() };
            let end = rig.time + 500;
            rig.motors = Box::new(move |time, mut command| {
                command[k] += if time < end { torque } else { 0.0 };
                command
            });
            rig.run(2000);
            assert_is_trusted(&rig, (design, k, is_tracking));
        });
    }
}

/// The torque then swings against the motion, much as when the readings are late.
#[test]
fn a_sudden_push_on_a_light_joint_that_learns() {
    let cases = [(1500, -0.6), (5000, -0.6), (6000, -0.6), (6000, 0.6), (6500, 0.6)];
    cases.into_par_iter().for_each(|(after, torque)| {
        let mut rig = Design::Small.rig(&[]).started();
        rig.enable().unwrap();
        rig.run(after);
        rig.motors = Box::new(move |_, command| command + JointVector::of(&[0.0, torque]));
        rig.run(500);
        assert_is_trusted(&rig, (after, torque));
    });
}

#[test]
fn an_agent_that_reports_only_every_tenth_torque() {
    Design::ALL.into_par_iter().for_each(|design| {
        assert_is_trusted(&exercise(design.rig(&FAST)), design);
    });
}

#[test]
fn stamps_that_jitter_and_velocities_that_lag() {
    for design in [Design::Small, Design::Seven] {
        let (mut rig, mut random) = (design.rig(&[]), ChaCha8Rng::seed_from_u64(0));
        let mut filtered = [0.0; 7];
        rig.driver = every(2, move |_, sent| {
            sent.shift(random.random_range(-800_000..800_000));
            for (velocity, filtered) in sent.velocity.iter_mut().zip(&mut filtered) {
                *filtered += (*velocity - *filtered) / 10.0;
                *velocity = *filtered;
            }
        });
        assert_is_trusted(&exercise(rig), design);
    }
}

#[test]
fn a_driver_that_repeats_its_values_for_a_few_cycles() {
    for (mut rig, interval) in [(tracking(), 5), (Design::Small.rig(&FAST).tracking(), 1)] {
        let mut last = None;
        rig.driver = every(interval, move |time, sent| match &last {
            Some(last) if time % 500 < 15 => {
                *sent = Sent { stamp: sent.stamp, ..Sent::clone(last) }
            }
            _ => last = Some(sent.clone()),
        });
        rig.run(12_000);
        assert_is_trusted(&rig, interval);
    }
}

#[test]
fn an_arm_that_stands_on_its_brakes() {
    for design in Design::ALL {
        let mut rig = design.rig(&[]);
        rig.is_braked = true;
        let mut rig = rig.started();
        rig.run(10_000);
        assert_is_trusted(&rig, design);
    }
}

#[test]
fn the_six_arms_of_seven_joints_on_their_paths() {
    let seconds = std::env::var("MAS_GP_TEST_SECONDS").map_or(20, |time| time.parse().unwrap());
    (1..=6).into_par_iter().for_each(|number| {
        let own = [format!("formation=0.1*sin(1.5*t + {number}*pi/3)"), format!("seed={number}")];
        let overrides = ["graph={agents: 1, edges: [], pinned: [1]}", &own[0], &own[1]];
        let at_rest = "plant.start=[[0, -0.3, 0, -2, 0, 1.8, 0.8, 0, 0, 0, 0, 0, 0, 0]]";
        let mut rig =
            Rig::of(&scenario("seven_joints", &overrides).unwrap(), &[at_rest]).tracking();
        for _ in 0..seconds {
            rig.commands.clear();
            rig.reports.clear();
            rig.run(1000);
        }
        assert_eq!(rig.state().mode, Mode::Tracking);
        assert_is_trusted(&rig, number);
    });
}
