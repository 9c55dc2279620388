//! No arm falls between the guard's torque and whatever holds it afterwards.

use mas_gp_core::wire::{GuardMode, Mode};

use super::rig::{Rig, controller, effort_controller, every, tracking};

fn pause_joint_states(rig: &mut Rig, milliseconds: u64) {
    rig.silence_driver();
    rig.run(milliseconds);
    rig.driver = every(5, |_, _| {});
}

#[test]
fn no_torque_is_sent_until_the_stop_is_found() {
    for state in ["active", "inactive"] {
        let mut rig = Rig::new(&[]).braked(Some(vec![effort_controller(state)]));
        rig.is_stop_found = false;
        let mut rig = rig.started();
        rig.run(10_000);
        assert!(rig.enable().unwrap_err().contains("yet to find the stop"));
        assert!(rig.commands.is_empty() && !rig.has_said("holds the arm"));

        (rig.manager, rig.is_stop_found) = (Some(vec![effort_controller("active")]), true);
        rig.run(110);
        assert!(rig.has_said("holds the arm"));
    }
}

#[test]
fn the_hold_goes_on_while_the_brakes_close() {
    for brake_time in [0, 100, 450] {
        let mut rig = Rig::new(&[]).started();
        rig.run(2000);
        let tip = rig.tip();
        rig.brake_time = brake_time;
        rig.guard().shut_down();
        rig.run(1000);
        assert!((rig.tip() - tip).norm() < 0.001, "{brake_time} ms: {}", (rig.tip() - tip).norm());
        assert_eq!((rig.guard().outcome(), rig.is_braked), (Some(Ok(())), true));
        assert_eq!((rig.commands.last().unwrap().2.amax(), &rig.warnings[..]), (0.0, &[][..]));
    }
}

#[test]
fn a_gap_in_the_joint_states_drops_no_arm_whatever_its_stop_answers() {
    for stop in [Ok(()), Err("busy".to_owned())] {
        let mut rig = Rig::new(&[]).started();
        rig.run(2000);
        let tip = rig.tip();
        (rig.stop, rig.brake_time) = (Some(stop.clone()), 200);
        pause_joint_states(&mut rig, 300);
        rig.run(2000);
        assert!((rig.tip() - tip).norm() < 0.002, "{stop:?}: {}", (rig.tip() - tip).norm());
        assert_eq!((rig.is_braked, rig.has_said("limp")), (stop.is_ok(), false));
    }
}

/// The driver deactivates all controllers, the broadcaster too. Either may be noticed first.
#[test]
fn an_arm_that_stopped_itself_is_not_called_limp() {
    for (phase, stop) in [(1, Ok(())), (90, Ok(())), (1, Err("no such service".to_owned()))] {
        let mut rig = tracking();
        rig.run(100 + phase - rig.time % 100);
        rig.close_brakes();
        rig.manager = Some(vec![effort_controller("inactive")]);
        rig.stop = Some(stop.clone());
        pause_joint_states(&mut rig, 2000);
        assert_eq!((rig.status().mode, rig.state().mode), (GuardMode::NoController, Mode::Stopped));
        assert!(!rig.has_said("limp"), "{:?}", rig.warnings);
        assert_eq!(rig.has_said("the arm is secured"), stop.is_ok());
    }
}

#[test]
fn an_arm_whose_driver_carries_its_weight_is_not_called_limp() {
    let mut rig = Rig::new(&["plant.gravity_compensated=true"]).started();
    rig.stop = Some(Err("gone".into()));
    pause_joint_states(&mut rig, 1000);
    rig.assert_warned("floats unless its driver has stopped it");
    assert!(!rig.has_said("limp"));
}

#[test]
fn an_active_controller_holds_nothing_while_the_robots_program_does_not_run() {
    for said in [None, Some(false)] {
        let mut rig = Rig::new(&["agents.1.driver_running_topic=running"]);
        (rig.is_braked, rig.is_program_running) = (true, said);
        let mut rig = rig.started();
        rig.run(4000);
        assert!(rig.enable().unwrap_err().contains("press Play"));
        assert!(rig.commands.is_empty() && !rig.has_said("holds the arm"));

        rig.is_program_running = Some(true);
        rig.run(10);
        assert!(rig.has_said("holds the arm"));
        rig.is_braked = false;
        rig.join();

        rig.is_program_running = Some(false);
        rig.run(10);
        assert_eq!((rig.status().mode, rig.state().mode), (GuardMode::NoController, Mode::Stopped));
        assert_eq!(rig.stop_calls, 1);
    }
}

#[test]
fn an_external_effort_is_sent_only_without_the_arms_weight() {
    for is_compensated in [true, false] {
        let rig = Rig::new(&[&format!("plant.gravity_compensated={is_compensated}")]);
        let interfaces = ["shoulder/external_effort", "elbow/external_effort"];
        let manager = Some(vec![controller("effort_controller", "active", &interfaces)]);
        let rig = rig.braked(manager).started();
        assert_eq!(rig.has_said("holds the arm"), is_compensated);
        assert_eq!(rig.has_said("set plant.gravity_compensated: true"), !is_compensated);
        assert_eq!(rig.commands.is_empty(), !is_compensated);
    }
}
