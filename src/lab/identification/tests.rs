//! On recordings that are made from formulas: the URDF's links with a payload and friction.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use mas_gp_core::model::{Arm, GRAVITY, JointVector, RigidBodyModel, wrap_angle};
use mas_gp_core::support::Result;
use rand_distr::{Distribution, Normal};

use super::held_out::hold_out;
use super::stretches::stretches;
use super::{AngleUnit, Identification, JointLog, LogRow, LogUnits};
use crate::design::random_stream;
use crate::design::tests::model;

const PAYLOAD: f64 = 0.1;
const ENCODER_STEP: f64 = TAU / 16384.0;

fn arm_of(scenario: &str, overrides: &[&str]) -> Arm {
    model(scenario, overrides).unwrap().arm().unwrap().clone()
}

fn small_arm() -> Arm {
    arm_of("small_arms", &[])
}

fn friction(arm: &Arm, joint: usize, speed: f64) -> f64 {
    arm.joints[joint].effort * (0.015 * (speed / 0.02).tanh() + 0.003 * speed)
}

/// Each joint swings by its entry of `sizes`, in rad. The effort has the arm's weight.
fn record_at(arm: &Arm, payload: f64, sizes: &[f64], times: impl Iterator<Item = f64>) -> JointLog {
    let truth = RigidBodyModel { gravity: GRAVITY, ..arm.dynamics.with_payload(payload) };
    let row = |time: f64| {
        let [position, velocity, acceleration] = [0, 1, 2].map(|order| {
            JointVector::from_fn(sizes.len(), |joint| {
                let waves = [(0.9, 0.75), (2.9, 0.25)].map(|(frequency, share): (f64, f64)| {
                    let frequency = frequency * (1.0 + 0.23 * joint as f64);
                    let phase = frequency * time + joint as f64 + f64::from(order) * TAU / 4.0;
                    share * frequency.powi(order) * phase.sin()
                });
                sizes[joint] * (waves[0] + waves[1]) + if order == 0 { 0.5 } else { 0.0 }
            })
        });
        let effort = truth.at(&position).rnea(&velocity, &acceleration)
            + JointVector::from_fn(sizes.len(), |joint| friction(arm, joint, velocity[joint]));
        let position = position.map(|angle| (angle / ENCODER_STEP).round() * ENCODER_STEP);
        LogRow { time, position, effort }
    };
    JointLog { path: "log.csv".into(), rows: times.map(row).collect(), ..JointLog::default() }
}

fn times(seconds: u32) -> impl Iterator<Item = f64> {
    (0..250 * seconds).map(|tick| f64::from(tick) / 250.0)
}

fn record(arm: &Arm) -> JointLog {
    record_at(arm, PAYLOAD, &vec![1.0; arm.joints.len()], times(20))
}

fn changed(mut log: JointLog, change: impl FnMut(&mut LogRow)) -> JointLog {
    log.rows.iter_mut().for_each(change);
    log
}

fn identify_in(arm: &Arm, log: JointLog, units: LogUnits) -> Result<Identification> {
    Identification::new(arm, [&[log], &[]], &units, || ())
}

fn identify(arm: &Arm, log: JointLog) -> Result<Identification> {
    identify_in(arm, log, LogUnits::default())
}

#[track_caller]
fn assert_is_right(arm: &Arm, found: &Identification) {
    let payload = found.kernel.payload(&found.model);
    assert!((payload.mean - PAYLOAD).abs() < 2.0 * payload.deviation, "{payload:?}");
    for joint in 0..arm.joints.len() {
        let learned = found.kernel.friction(&found.model, joint, 0.7).mean;
        assert_relative_eq!(learned, friction(arm, joint, 0.7), max_relative = 0.1);
        let [before, after] = [found.error_before[joint], found.error_after[joint]];
        assert!(after < before / 8.0, "{before} {after}");
    }
}

#[track_caller]
fn assert_refused(outcome: Result<Identification>, phrase: &str) {
    let error = outcome.map(|found| found.warnings).unwrap_err().to_string();
    assert!(error.starts_with("log.csv: ") && error.contains(phrase), "{error}");
}

#[track_caller]
fn assert_warns(outcome: Result<Identification>, phrase: &str) {
    let warnings = outcome.unwrap().warnings;
    assert!(warnings.iter().any(|warning| warning.contains(phrase)), "{warnings:?}");
}

#[test]
fn finds_the_friction_the_payload_and_the_encoders_of_both_arms() {
    for arm in [small_arm(), arm_of("seven_joints", &[])] {
        let found = identify(&arm, record(&arm)).unwrap();
        assert_is_right(&arm, &found);
        assert_eq!(found.warnings, [""; 0]);
        for joint in 0..arm.joints.len() {
            assert_relative_eq!(
                found.encoder_steps[joint].unwrap(),
                ENCODER_STEP,
                max_relative = 0.01
            );
            let of_rounding = ENCODER_STEP / 12.0_f64.sqrt();
            assert_relative_eq!(found.position_noise[joint], of_rounding, max_relative = 0.1);
        }
    }
}

#[test]
fn finds_the_noise_of_the_labels_and_of_the_positions() {
    let (arm, mut random) = (small_arm(), random_stream(1, 0, b"test"));
    let mut noise = |deviation| Normal::new(0.0, deviation).unwrap().sample(&mut random);
    let log = changed(record_at(&arm, PAYLOAD, &[1.0; 2], times(60)), |row| {
        row.effort += JointVector::of(&[noise(0.6), noise(0.3)]);
        row.position[1] += noise(5e-4);
    });
    let found = identify(&arm, log).unwrap();
    // A Hann window of 50 readings leaves √(1.5 / 50) of white noise.
    let left = (1.5_f64 / 50.0).sqrt();
    assert_relative_eq!(&found.model.noise[..], &[0.6 * left, 0.3 * left][..], max_relative = 0.15);
    assert_relative_eq!(found.position_noise[1], 5e-4, max_relative = 0.1);
    assert_eq!(found.encoder_steps[1], None);
}

#[test]
fn a_long_rest_does_not_hide_the_noise_of_the_motion() {
    let arm = small_arm();
    // A ripple with the angle, which no feature has.
    let moving = changed(record(&arm), |row| row.effort[0] += 0.1 * (12.0 * row.position[0]).sin());
    let mut resting = record_at(&arm, PAYLOAD, &[0.0; 2], times(60).map(|time| time - 61.0));
    resting.rows.extend(&moving.rows);
    let [alone, with_rest] =
        [moving, resting].map(|log| identify(&arm, log).unwrap().model.noise[0]);
    assert!(alone > 0.03, "{alone}");
    assert_relative_eq!(with_rest, alone, max_relative = 0.25);
}

#[test]
fn bears_uneven_repeated_and_late_stamps_gaps_a_reset_and_wrapped_angles() {
    let arm = small_arm();
    let uneven = times(30).map(|time| time + 0.0015 * (1e3 * time * time).sin());
    let kept = uneven.filter(|time| !(7.0..7.5).contains(time) && (time * 37.0).fract() > 0.1);
    let mut log = changed(record_at(&arm, PAYLOAD, &[1.0, 4.0], kept), |row| {
        row.position = row.position.map(wrap_angle);
        row.time += if row.time < 20.0 { 1.7e9 } else { -20.0 };
    });
    log.rows.swap(100, 101);
    log.rows.insert(200, log.rows[200]);
    log.rows[300].effort[0] = f64::NAN;
    log.rows[400].time = f64::NAN;
    let found = identify(&arm, log).unwrap();
    assert_is_right(&arm, &found);
    let timing = &found.recordings[0].timing;
    assert_eq!((timing.gaps, timing.repeated_stamps, timing.outliers), (2, 1, 0));
    assert!(!timing.stamps_smoothed);
}

#[test]
fn bears_stamps_that_are_the_times_of_arrival() {
    let (arm, mut random) = (small_arm(), random_stream(1, 0, b"test"));
    let mut last = 0.0_f64;
    let log = changed(record(&arm), |row| {
        let delay = rand_distr::Exp::new(1e3).unwrap().sample(&mut random);
        last = (row.time + delay).max(last + 2e-5);
        row.time = last;
    });
    let found = identify(&arm, log).unwrap();
    assert_is_right(&arm, &found);
    assert!(found.recordings[0].timing.stamps_smoothed);
}

#[test]
fn joins_joints_from_two_publishers_and_drops_a_third() {
    let arm = small_arm();
    let only = |joint: usize, shift: f64| {
        let log = record_at(&arm, PAYLOAD, &[1.0; 2], times(20).map(|time| time + shift));
        changed(log, |row| (row.position[1 - joint], row.effort[1 - joint]) = (f64::NAN, f64::NAN))
    };
    let mut log = only(0, 0.0);
    log.rows.extend(only(1, 0.0013).rows);
    for (step, effort) in (1..200).zip([f64::NAN, 0.0].into_iter().cycle()) {
        let (position, effort) = (JointVector::of(&[-2.0; 2]), JointVector::of(&[effort; 2]));
        log.rows.push(LogRow { time: 0.1 * f64::from(step) + 0.002, position, effort });
    }
    log.rows.sort_by(|a, b| a.time.total_cmp(&b.time));
    let found = identify(&arm, log).unwrap();
    assert_is_right(&arm, &found);
    let timing = &found.recordings[0].timing;
    assert_eq!((timing.gaps, timing.outliers), (0, 99));
}

#[test]
fn held_out_stretches_share_no_row_with_the_others() {
    let arm = small_arm();
    let log = record(&arm);
    let parts = hold_out(stretches(&log, &arm, &LogUnits::default()).unwrap().0);
    let [learning, test] =
        parts.map(|part| Vec::from_iter(part.into_iter().flat_map(|it| it.rows)));
    assert_eq!(learning.len() + test.len(), log.rows.len());
    assert!(test.len().abs_diff(log.rows.len() / 5) < 5);
    assert!(test.iter().all(|row| learning.iter().all(|other| other.time != row.time)));
}

#[test]
fn a_driver_that_compensates_gravity_may_report_it_or_not() {
    let arm = arm_of("small_arms", &["plant.gravity_compensated=true"]);
    let weighed = small_arm();
    let without =
        changed(record(&arm), |row| row.effort -= weighed.at(&row.position).bias(&[0.0; 2]));
    for (log, includes) in [(record(&arm), true), (without.clone(), false)] {
        let found = identify(&arm, log).unwrap();
        assert_eq!(found.includes_gravity, Some(includes));
        assert_is_right(&arm, &found);
    }
    let in_amperes = changed(record(&arm), |row| row.effort = row.effort * 0.1);
    assert_warns(identify(&arm, in_amperes), "amperes");
    let undeclared =
        identify(&weighed, without).map_or_else(|it| it.to_string(), |it| it.warnings.concat());
    assert!(undeclared.contains("plant.gravity_compensated"), "{undeclared}");
}

#[test]
fn an_effort_in_another_unit_is_named_and_can_be_converted() {
    for arm in [small_arm(), arm_of("seven_joints", &[])] {
        let log = record(&arm);
        let scaled = |factors: JointVector| {
            changed(log.clone(), |row| {
                row.effort = row.effort.zip_map(&factors, |it, factor| it * factor)
            })
        };
        let all = |factor: f64| scaled(arm.each(|_| factor));
        assert_refused(identify(&arm, all(1000.0)), "mN·m");
        assert_refused(identify(&arm, all(0.1)), "amperes");
        assert_warns(identify(&arm, all(2.0)), "amperes");
        assert_refused(identify(&arm, all(-1.0)), "sign is reversed");
        let second =
            JointVector::from_fn(arm.joints.len(), |joint| if joint == 1 { -1.0 } else { 1.0 });
        assert_refused(
            identify(&arm, scaled(second)),
            &format!("of `{}` runs", arm.joints[1].name),
        );
        let per_cent = identify(&arm, scaled(arm.each(|joint| 100.0 / joint.effort)));
        let said = per_cent.map_or_else(|error| error.to_string(), |found| found.warnings.concat());
        assert!(said.contains("per cent"), "{said}");

        let units = LogUnits { effort_scale: Some(arm.each(|_| -1e-3)), ..LogUnits::default() };
        assert_is_right(&arm, &identify_in(&arm, all(-1000.0), units).unwrap());
    }
}

#[test]
fn a_urdf_that_is_a_poor_guess_is_not_refused() {
    let arm = small_arm();
    for payload in [-0.3, 1.0] {
        let found = identify(&arm, record_at(&arm, payload, &[1.0; 2], times(20))).unwrap();
        assert!(found.error_after.norm() < found.error_before.norm() / 8.0);
    }
}

#[test]
fn near_resonance_only_a_far_off_effort_is_refused() {
    let arm = small_arm();
    let swing = |amplitudes: [f64; 2], frequency: f64, factor: f64| {
        let row = |time: f64| {
            let (sine, cosine) = (frequency * time).sin_cos();
            let [position, velocity, acceleration] =
                [sine, frequency * cosine, -frequency * frequency * sine]
                    .map(|wave| JointVector::of(&amplitudes) * wave);
            let effort =
                arm.dynamics.with_payload(PAYLOAD).at(&position).rnea(&velocity, &acceleration);
            LogRow { time, position, effort: effort * factor }
        };
        identify(&arm, JointLog { rows: times(10).map(row).collect(), ..record(&arm) })
    };
    // The arm's slower mode is at about 4.8 rad/s, where its inertia cancels its weight.
    for frequency in [4.2, 4.8, 5.4] {
        assert!(swing([0.5, 0.15], frequency, 1.0).is_ok(), "{frequency}");
    }
    assert_refused(swing([0.5, 0.15], 4.2, 0.01), "another unit");
}

#[test]
fn degrees_are_noticed_and_many_turns_are_not_taken_for_them() {
    let (small, seven) = (small_arm(), arm_of("seven_joints", &[]));
    for (arm, size) in [(&small, 0.1), (&small, 1.0), (&small, 3.0), (&seven, 0.2), (&seven, 1.0)] {
        let log = record_at(arm, PAYLOAD, &vec![size; arm.joints.len()], times(10));
        let log = changed(log, |row| row.position = row.position.map(f64::to_degrees));
        assert_refused(identify(arm, log), "degrees");
    }
    let in_degrees =
        changed(record(&small), |row| row.position = row.position.map(f64::to_degrees));
    let units = LogUnits { angle: Some(AngleUnit::Deg), ..LogUnits::default() };
    assert_is_right(&small, &identify_in(&small, in_degrees, units).unwrap());
    let turned = changed(record(&small), |row| row.position[1] += 5.0 * TAU);
    assert_is_right(&small, &identify(&small, turned).unwrap());
}

#[test]
fn missing_effort_and_too_little_motion_are_named() {
    let arm = small_arm();
    let with_effort = |effort| identify(&arm, changed(record(&arm), |row| row.effort[1] = effort));
    assert_refused(with_effort(f64::NAN), "effort of `elbow` is missing: it is empty or NaN");
    assert_refused(with_effort(0.0), "effort of `elbow` is missing: it is zero");
    assert_refused(with_effort(0.25), "effort of `elbow` is missing: it is the same");

    let moving =
        |sizes: [f64; 2], seconds| identify(&arm, record_at(&arm, PAYLOAD, &sizes, times(seconds)));
    assert_refused(moving([0.0, 0.01], 20), "too little motion");
    assert_refused(moving([1.0, 1.0], 1), "too little motion");
    assert_warns(moving([1.0, 0.0], 20), "too little motion of `elbow`");
    let slow = record_at(&arm, PAYLOAD, &[1.0; 2], times(20).step_by(25));
    assert_refused(identify(&arm, slow), "10.0 readings a second");
    for rows in 0..4 {
        assert!(identify(&arm, record_at(&arm, PAYLOAD, &[1.0; 2], times(1).take(rows))).is_err());
    }
}

#[test]
fn a_test_that_goes_worse_or_was_learned_from_is_warned_of() {
    let arm = small_arm();
    let with_test =
        |test| Identification::new(&arm, [&[record(&arm)], &[test]], &LogUnits::default(), || ());
    assert_warns(with_test(record(&arm)), "same readings");
    assert_warns(with_test(record_at(&arm, -PAYLOAD, &[1.0; 2], times(10))), "worse than none");
    let in_milli = changed(record(&arm), |row| row.effort = row.effort * 1000.0);
    assert_refused(with_test(in_milli), "mN·m");
}
