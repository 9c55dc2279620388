//! What the guard says and does when an arm does not obey, and how the arm is taken back.

use mas_gp_core::model::JointVector;
use mas_gp_core::wire::{GuardMode, Mode, StopCause};

use super::lies::{Design, Lie};
use super::rig::{Rig, Who, every};
use crate::design::Experiment;
use crate::design::tests::{assert_refused, scenario};

fn mend(rig: &mut Rig) {
    (rig.driver, rig.motors) = (every(5, |_, _| {}), Box::new(|_, torque| torque));
}

/// Runs on, and gives the largest speed of any joint.
fn top_speed(rig: &mut Rig, milliseconds: u64) -> f64 {
    let speeds = (0..milliseconds).map(|_| {
        rig.run(1);
        rig.speed()
    });
    speeds.fold(0.0, f64::max)
}

fn add_torque(rig: &mut Rig, extra: [f64; 2], milliseconds: u64) {
    let end = rig.time + milliseconds;
    rig.motors = Box::new(move |time, it| it + JointVector::of(&extra) * f64::from(time < end));
}

#[test]
fn a_lie_is_named_and_the_arm_stays_secured_until_it_is_taken_back() {
    for (lie, phrase) in [
        (Lie::MotorsSwapped, "another order than plant.joints"),
        (Lie::MotorReversed, "turns against its axis in plant.urdf"),
        (Lie::AllFrozen, "repeats its last values"),
        (Lie::PositionJumps, "`shoulder` jumped by 0."),
        (Lie::SecondPublisher, "joint_state_publisher"),
    ] {
        let mut rig = Design::TwoLink.rig(&[]).tracking();
        rig.run(1500);
        lie.tell(&mut rig, 0);
        rig.run(1500);
        rig.assert_warned(phrase);
        assert!(rig.status().to_string().contains(phrase));
        assert_eq!((rig.stop_calls, rig.status().mode), (1, GuardMode::HandedOver), "{lie:?}");
        assert_eq!(rig.state().stop_cause, StopCause::ImplausibleMotion, "{lie:?}");

        mend(&mut rig);
        let time = rig.time;
        rig.run(1500);
        assert_eq!(rig.senders(time), []);
        assert!(rig.enable().unwrap_err().contains("release its brakes"));
        rig.run(300);
        rig.is_braked = false;
        rig.assert_held_near(rig.tip());
        rig.join();
    }
}

#[test]
fn a_driver_that_falls_behind_is_named() {
    let mut rig = Design::Small.rig(&[]).started();
    rig.enable().unwrap();
    rig.run(1400);
    Lie::AllLate.tell(&mut rig, 0);
    rig.run(1000);
    rig.assert_warned("old values under new stamps");
    assert!(rig.is_braked);
}

#[test]
fn joints_that_are_swapped_from_the_start_are_found_without_an_agent() {
    for design in Design::ALL {
        let mut rig = design.rig(&[]);
        Lie::MotorsSwapped.tell(&mut rig, 0);
        rig.start_guard();
        let speed = top_speed(&mut rig, 8000);
        assert!(rig.is_braked && speed < 3.0 * design.speed_limit(), "{design:?}: {speed}");
    }
}

#[test]
fn a_runaway_is_found_without_a_useful_speed_limit() {
    let mut rig = Design::TwoLink.rig(&["safety.max_joint_speed=null"]).started();
    Lie::MotorReversed.tell(&mut rig, 0);
    assert!(top_speed(&mut rig, 1000) < 10.0 && rig.is_braked);
    rig.assert_warned("that its torque does not explain");
}

#[test]
fn wrong_velocities_are_replaced_from_the_start() {
    for lie in [Lie::VelocityReversed, Lie::VelocityZero, Lie::VelocityInDegrees] {
        for design in Design::ALL {
            let mut rig = design.rig(&[]);
            lie.tell(&mut rig, 1);
            let mut rig = rig.tracking();
            rig.run(3000);
            assert_eq!(rig.state().mode, Mode::Tracking, "{lie:?} {design:?}");
            assert_eq!(rig.stop_calls, 0, "{lie:?} {design:?}");
            rig.assert_warned("disagrees with its positions");
        }
    }
}

#[test]
fn a_first_velocity_that_is_false_does_not_move_the_hold() {
    let mut rig = Design::Seven.rig(&[]);
    let before = rig.positions();
    rig.driver = every(2, |time, sent| sent.velocity[3] += if time == 0 { 10.0 } else { 0.0 });
    let after = rig.started().positions();
    assert!((after - before).amax() < 0.03, "{after:?}");
}

#[test]
fn one_message_of_zeros_moves_nothing_whatever_its_stamp() {
    for shift in [0, -1_000_000, 1_000_000] {
        let mut rig = Design::TwoLink.rig(&[]).started();
        rig.run(2000);
        let (tip, when) = (rig.tip(), rig.time + 10);
        rig.driver = every(5, move |time, sent| {
            if time == when {
                sent.position.fill(0.0);
                sent.stamp.sec += shift;
            }
        });
        rig.run(1000);
        assert!((rig.tip() - tip).norm() < 1e-3 && rig.stop_calls == 0, "{shift}");
        rig.assert_warned("dropped a joint state");
    }
}

#[test]
fn a_guard_that_hears_the_zeros_first_does_not_believe_them() {
    for design in Design::ALL {
        let mut rig = design.rig(&[]);
        Lie::OneMessageOfZeros.tell(&mut rig, 0);
        rig.start_agent();
        rig.start_guard();
        let speed = top_speed(&mut rig, 500);
        assert!(rig.is_braked && speed < design.speed_limit(), "{design:?}: {speed}");
    }
}

#[test]
fn an_arm_that_is_overpowered_is_held_until_it_is_secured() {
    for (limit, push, phrase) in [
        ("safety.max_torque=[40, 4]", [0.0, 6.0], "the torque of `elbow` stays at its limit"),
        ("safety.hold_bandwidth=3", [0.0, 10.0], "from where it is held"),
    ] {
        for stop in [Some(Ok(())), Some(Err("jammed".into())), None] {
            let rig = Design::TwoLink.rig(&[limit, "plant.friction.viscous=6"]);
            let mut rig = rig.with_stop(stop.clone()).started();
            add_torque(&mut rig, push, 1500);
            rig.run(1500);
            rig.assert_warned(phrase);
            assert_eq!(rig.is_braked, stop == Some(Ok(())));
            if !rig.is_braked {
                assert_eq!(rig.status().mode, GuardMode::Holding);
                assert_eq!(rig.senders(0), [Who::Guard]);
                assert!(rig.commands.iter().all(|(.., torque)| torque.amax() > 0.0));
            }
        }
    }
}

#[test]
fn a_hard_push_does_not_drop_an_arm_that_cannot_be_secured() {
    for stop in [None, Some(Err("jammed".to_owned()))] {
        let mut rig = Design::TwoLink.rig(&[]).with_stop(stop).tracking();
        add_torque(&mut rig, [0.0, 60.0], 30);
        rig.run(1500);
        rig.assert_warned("sped up to");
        rig.assert_held_near(rig.tip());
        assert_eq!(rig.state().stop_cause, StopCause::ImplausibleMotion);
    }
}

#[test]
fn an_arm_that_lies_and_cannot_be_secured_is_not_fought() {
    for lie in [Lie::MotorsSwapped, Lie::AllFrozen] {
        let mut rig = Design::TwoLink.rig(&[]).with_stop(None).tracking();
        lie.tell(&mut rig, 0);
        rig.run(1000);
        rig.assert_warned("the arm is limp");
        let time = rig.time;
        rig.run(8000);
        assert_eq!((rig.senders(time), &*rig.commands.last().unwrap().2), (vec![], &[0.0; 2][..]));
        mend(&mut rig);
        rig.run(100);
        if lie == Lie::MotorsSwapped {
            assert_eq!(rig.senders(time), []);
            assert!(rig.enable().unwrap_err().contains("holds it again"));
        }
        rig.assert_held_near(rig.tip());
    }
}

#[test]
fn a_limp_arm_is_caught_when_its_frozen_reading_moves_again() {
    let mut rig = Design::TwoLink.rig(&[]).with_stop(None).tracking();
    Lie::AllFrozen.tell(&mut rig, 0);
    while rig.status().mode != GuardMode::HandedOver {
        rig.run(1);
    }
    mend(&mut rig);
    let tip = rig.tip();
    rig.run(500);
    rig.assert_held_near(rig.tip());
    assert!((rig.tip() - tip).norm() < 0.25);
    rig.assert_warned("moves again");
    assert_eq!(rig.state().stop_cause, StopCause::ImplausibleMotion);
}

#[test]
fn an_agent_that_stands_in_for_its_guard_watches_the_arm_too() {
    let mut rig = Design::TwoLink.rig(&[]).started();
    rig.guard = None;
    rig.run(1000);
    Lie::MotorsSwapped.tell(&mut rig, 0);
    assert!(top_speed(&mut rig, 1000) < 4.5 && rig.is_braked);
    assert_eq!(rig.senders(1300), [Who::Agent]);
}

#[test]
fn a_wrong_setting_for_gravity_is_named() {
    for design in [Design::TwoLink, Design::Small, Design::Seven] {
        for is_compensated in [true, false] {
            let [declared, real] = [!is_compensated, is_compensated]
                .map(|it| format!("plant.gravity_compensated={it}"));
            let scenario = design.rig(&[&declared, "plant.payload.mass=0"]).experiment.scenario;
            let mut rig = Rig::of(&scenario, &[&real]).started();
            _ = rig.enable();
            rig.run(5000);
            rig.assert_warned(&format!("set plant.gravity_compensated: {is_compensated}"));
        }
    }
}

#[test]
fn a_joint_that_sticks_needs_its_friction_declared() {
    for (declared, calls) in [("safety.static_friction=0", 1), ("safety.static_friction=3", 0)] {
        let mut rig = Design::Small.rig(&[declared]).tracking();
        // The joints stay put until the torque has changed by 3 N·m.
        let (_, _, before) = *rig.commands.last().unwrap();
        rig.close_brakes();
        while rig.stop_calls == 0 && (rig.commands.last().unwrap().2 - before).amax() < 3.0 {
            rig.run(1);
        }
        assert_eq!(rig.stop_calls, calls, "{:?}", rig.warnings);
        assert_eq!(rig.warnings.iter().any(|it| it.contains("safety.static_friction")), calls > 0);
    }
}

#[test]
fn a_friction_for_another_number_of_joints_is_refused() {
    let scenario = scenario("small_arms", &["safety.static_friction=[1, 2, 3]"]).unwrap();
    assert_refused(Experiment::new(&scenario), &["safety.static_friction", "a list of 2"]);
}
