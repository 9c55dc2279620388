//! Joint states as drivers really send them.

use std::f64::consts::{PI, TAU};

use mas_gp_core::safety::JointMessage;
use mas_gp_core::safety::joint_states::{Decimator, Joint};
use mas_gp_core::wire::{Mode, Stamp, StopCause};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::rig::{Driver, MILLISECOND, Rig, Sent, Who, every, tracking};

fn driven_by(driver: Driver) -> Rig {
    Rig::new(&[]).with_driver(driver).tracking()
}

#[track_caller]
fn assert_is_clean(driver: Driver) {
    let (mut rig, mut clean) = (driven_by(driver), tracking());
    approx::assert_relative_eq!(rig.position_error(), clean.position_error(), max_relative = 1e-4);
    assert_eq!(rig.warnings, clean.warnings);
}

#[track_caller]
fn assert_tracks(rig: &mut Rig) {
    let error = rig.position_error();
    assert!(rig.state().mode == Mode::Tracking && error < 0.02, "{error} m, {:?}", rig.warnings);
}

#[test]
fn any_order_and_other_joints() {
    assert_is_clean(every(5, |_, sent| {
        sent.names.insert(1, "gripper".into());
        sent.names.reverse();
        for list in [&mut sent.position, &mut sent.velocity, &mut sent.effort] {
            list.insert(1, f64::NAN);
            list.reverse();
        }
    }));
}

#[test]
fn joints_in_messages_of_their_own() {
    assert_is_clean(Box::new(|time, sent| {
        let gripper =
            Sent { names: vec!["gripper".into()], stamp: Stamp::default(), ..sent.joint(0) };
        match time % 5 {
            0 => vec![sent.joint(1), gripper, sent.joint(0)],
            _ => vec![gripper],
        }
    }));
}

#[test]
fn joints_are_paired_within_a_cycle_when_the_first_message_was_missed() {
    let mut rig = driven_by(Box::new(|time, sent| match time {
        0 => vec![sent.joint(1)],
        _ if time % 5 == 0 => vec![sent.joint(0), sent.joint(1)],
        _ => Vec::new(),
    }));
    rig.run((5 - rig.time % 5) % 5);
    let truth = rig.body.coordinates().to_vec();
    rig.run(1);
    assert_eq!(rig.state().coordinates, truth);
}

#[test]
fn joints_from_two_drivers_out_of_step() {
    assert_tracks(&mut driven_by(Box::new(|time, sent| match time % 5 {
        0 => vec![sent.joint(0)],
        1 => vec![sent.joint(1)],
        _ => Vec::new(),
    })));
}

#[test]
fn effort_that_is_nan_or_missing() {
    assert_is_clean(every(5, |_, sent| sent.effort.fill(f64::NAN)));
    assert_is_clean(every(5, |_, sent| sent.effort.clear()));
}

#[test]
fn velocity_that_is_nan_or_missing() {
    for driver in [
        every(5, |_, sent| sent.velocity.fill(f64::NAN)),
        every(5, |_, sent| sent.velocity.clear()),
    ] {
        let mut rig = driven_by(driver);
        assert_tracks(&mut rig);
        rig.assert_warned("no velocity for `shoulder`");
    }
}

#[test]
fn noisy_velocities() {
    assert_tracks(&mut Rig::new(&["plant.sensor_noise.velocity=0.002"]).tracking());
}

#[test]
fn a_position_that_is_nan_or_a_joint_that_is_missing() {
    for (driver, cause) in [
        (every(5, |_, sent| sent.position[1] = f64::NAN), "position of `elbow` is missing or NaN"),
        (
            every(5, |_, sent| sent.names[0] = "other".into()),
            "no message names the joint `shoulder`",
        ),
    ] {
        let mut rig = tracking().with_driver(driver);
        rig.run(300);
        rig.assert_warned(cause);
        assert!(rig.is_braked);
    }
}

#[test]
fn wrapped_angles() {
    // The seam lies where the joints cross it as they track.
    assert_is_clean(every(5, |_, sent| {
        for (angle, seam) in sent.position.iter_mut().zip([0.0, 2.0]) {
            *angle -= if *angle > seam { TAU } else { 0.0 };
        }
    }));

    let model = crate::design::tests::model("manipulators", &[]).unwrap();
    let mut described = model.arm().unwrap().joints[0].clone();
    let (stamp, names) = (Stamp::from_nanos(1), &[described.name.clone()]);
    for (is_prismatic, range, sent, read) in [
        (false, [0.0, 1.5 * PI], -2.0, TAU - 2.0),
        (false, [-TAU, TAU], 4.0, 4.0),
        (false, [-TAU, TAU], 6.3, 6.3),
        (true, [0.0, 9.0], -0.01, -0.01),
    ] {
        (described.is_prismatic, described.range) = (is_prismatic, Some(range));
        let mut joint = Joint::new(&described);
        let message = JointMessage { stamp, names, position: &[sent], velocity: &[], effort: &[] };
        let entry = joint.read(&message, stamp, 0.0).unwrap();
        joint.accept(entry);
        assert_eq!(joint.position, read, "within {range:?}");
    }
}

#[test]
fn rates_from_100_hz_to_1_khz_with_jitter() {
    for (interval, jitter) in [(1, 0), (2, 0), (4, 0), (5, 1), (10, 2)] {
        let (mut random, mut due) = (ChaCha8Rng::seed_from_u64(1), 0);
        let mut rig = driven_by(Box::new(move |time, sent| {
            if time < due {
                return Vec::new();
            }
            due = (time / interval + 1) * interval + random.random_range(0..=jitter);
            vec![sent]
        }));
        let first_tick = rig.state().tick;
        assert_tracks(&mut rig);
        let ticks = rig.state().tick - first_tick;
        assert!(ticks.abs_diff(1000 / interval.max(5)) <= 1, "{ticks} ticks at {interval} ms");
        assert_eq!(rig.agent.as_ref().unwrap().joints.missed(), 0);
        if interval == 10 {
            rig.assert_warned("joint states come at 100 Hz");
        }
    }
}

#[test]
fn ticks_keep_to_the_rate_and_do_not_beat() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for rate in [100.0, 199.9, 200.0, 200.1, 210.0, 250.0, 333.0, 400.0, 500.0, 1000.0_f64] {
        let mut decimator = Decimator::new(0.005);
        let mut ticks = 0.0;
        for sample in 0..(20.0 * rate) as i64 {
            let time = (sample as f64 + random.random_range(-0.2..0.2)) / rate;
            ticks += decimator.admit(Stamp::from_nanos((time * 1e9) as i64)) as f64;
        }
        let wanted = 20.0 * rate.min(200.0);
        assert!((0.99 * wanted..=wanted + 2.0).contains(&ticks), "{ticks} ticks at {rate} Hz");
    }
}

#[test]
fn a_node_that_fell_behind_answers_the_newest_state_and_counts_the_rest() {
    let mut rig = tracking();
    rig.run((5 - rig.time % 5) % 5 + 1);
    rig.run_without(Who::Agent, 19);
    let truth = rig.body.coordinates().to_vec();
    rig.run(1);
    assert_eq!(rig.state().coordinates, truth);
    assert_eq!(rig.agent.unwrap().joints.missed(), 3);
}

#[test]
fn zero_stamps() {
    let mut rig = driven_by(every(5, |_, sent| sent.stamp = Stamp::default()));
    assert_tracks(&mut rig);
    rig.assert_warned("zero stamps");
}

#[test]
fn repeated_stamps() {
    let mut first = None;
    assert_is_clean(every(1, move |time, sent| {
        if time % 5 == 0 {
            first = Some(sent.stamp);
        }
        sent.stamp = first.unwrap();
    }));

    let (mut rig, mut stuck) = (tracking(), None);
    rig.driver = every(5, move |_, sent| sent.stamp = *stuck.get_or_insert(sent.stamp));
    rig.run(300);
    rig.assert_warned("stamps repeat");
    assert!(rig.is_braked);
}

#[test]
fn a_second_broadcaster_that_is_some_periods_late() {
    for lag in [1, 2, 4] {
        let mut sent_before = std::collections::VecDeque::new();
        assert_is_clean(Box::new(move |time, sent| {
            if time % 5 != 0 {
                return Vec::new();
            }
            sent_before.push_back(sent.clone());
            let late = (sent_before.len() > lag).then(|| sent_before.pop_front()).flatten();
            [sent].into_iter().chain(late).collect()
        }));
    }
}

#[test]
fn a_driver_with_a_clock_of_its_own() {
    for (offset, drift, warning) in
        [(-1_699_999_000_000, 100, "1699999000.000 s behind"), (300, -100, "0.300 s ahead of")]
    {
        let mut rig = driven_by(every(5, move |time, sent| {
            sent.shift(offset * MILLISECOND + time as i64 * drift);
        }));
        assert_tracks(&mut rig);
        rig.assert_warned(warning);
    }
}

#[test]
fn a_driver_whose_clock_steps() {
    for step in [-5000, -200, 200, 5000] {
        let mut rig = tracking().with_driver(every(5, move |_, it| it.shift(step * MILLISECOND)));
        rig.run(300);
        rig.assert_held_near(rig.tip());
        rig.assert_warned("clock jumped");
        assert_eq!(rig.state().stop_cause, StopCause::JointStates);
        rig.join();
    }
}

#[test]
fn a_clock_that_pauses() {
    let (mut rig, mut clean) = (tracking(), tracking());
    rig.wait(5000);
    approx::assert_relative_eq!(rig.position_error(), clean.position_error(), max_relative = 0.05);
    assert_eq!(rig.warnings, clean.warnings);
}

#[test]
fn a_clock_that_jumps_back() {
    let mut rig = tracking();
    rig.epoch -= 4000 * MILLISECOND;
    rig.assert_held_near(rig.tip());
    rig.assert_warned("clock jumped");
    assert_eq!(rig.state().stop_cause, StopCause::JointStates);
    rig.join();
    assert_tracks(&mut rig);
}
