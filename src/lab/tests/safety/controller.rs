//! What a guard does and says, by what its controller manager answers.

use mas_gp_core::wire::{GuardMode, Mode, StopCause};

use super::rig::{Rig, Who, controller, effort_controller, tracking};

/// An arm on its brakes, whose manager lists these.
fn braked(manager: Option<Vec<mas_gp_core::safety::ListedController>>) -> Rig {
    Rig::new(&[]).braked(manager).started()
}

fn claims_to_hold(rig: &Rig) -> usize {
    rig.infos.iter().chain(&rig.warnings).filter(|text| text.contains("holds the arm")).count()
}

#[test]
fn a_subscriber_is_no_proof_of_a_hold() {
    for listed in
        [vec![], vec![effort_controller("unconfigured")], vec![effort_controller("inactive")]]
    {
        let mut rig = braked(Some(listed));
        rig.run(10_000);
        assert_eq!((rig.status().mode, claims_to_hold(&rig)), (GuardMode::NoController, 0));
        assert!(rig.enable().unwrap_err().contains("`effort_controller` is not active"));
        assert_eq!((rig.warnings.len(), rig.stop_calls), (0, 0));

        rig.manager = Some(vec![effort_controller("active")]);
        rig.run(110);
        assert_eq!(claims_to_hold(&rig), 1);
        rig.is_braked = false;
        rig.join();
    }
}

#[test]
fn a_controller_of_other_joints_gets_no_torque() {
    for state in ["active", "inactive"] {
        for interfaces in [
            &["elbow/effort", "shoulder/effort"][..],
            &["shoulder/effort", "elbow/effort", "wrist/effort"],
            &["shoulder/position", "elbow/position"],
        ] {
            let mut rig = braked(Some(vec![controller("effort_controller", state, interfaces)]));
            assert!(rig.enable().unwrap_err().contains(&interfaces.join(", ")));
            rig.assert_warned("plant.joints");
            rig.guard().shut_down();
            rig.run(1000);
            assert_eq!(rig.guard().outcome(), Some(Ok(())));
            assert_eq!((rig.commands.len(), claims_to_hold(&rig)), (0, 0));
        }
    }
}

#[test]
fn a_controller_gets_a_torque_within_a_tick_of_its_activation() {
    let mut rig = braked(Some(vec![effort_controller("inactive")]));
    rig.run(10);
    let (time, tip) = (rig.time, rig.tip());
    (rig.manager, rig.is_braked) = (Some(vec![effort_controller("active")]), false);
    rig.run(80);
    assert_eq!(rig.status().mode, GuardMode::NoController, "the manager was not asked yet");
    assert!(rig.longest_gap(time) <= 5 && (rig.tip() - tip).norm() < 0.01);
    rig.assert_held_near(tip);
}

#[test]
fn an_arm_whose_controller_goes_inactive_is_stopped_and_later_held_where_it_is() {
    for is_replaced in [false, true] {
        let mut rig = tracking();
        let before = rig.tip();
        let state = if is_replaced { "active" } else { "inactive" };
        let position = controller("position", state, &["elbow/position", "shoulder/position"]);
        rig.manager = Some(vec![effort_controller("inactive"), position]);
        if is_replaced {
            rig.close_brakes();
        }
        rig.run(110);
        assert_eq!((rig.state().mode, rig.status().mode), (Mode::Stopped, GuardMode::NoController));
        assert_eq!(rig.stop_calls, usize::from(!is_replaced));
        rig.assert_warned("lost the arm");
        // The other controller takes the arm far from where it was.
        rig.is_braked = false;
        rig.run(400);
        rig.is_braked = true;
        rig.run(2000);
        assert!(rig.enable().is_err() && rig.stop_calls == usize::from(!is_replaced));
        assert!((rig.tip() - before).norm() > if is_replaced { 0.5 } else { 0.05 });

        let (claims, tip) = (claims_to_hold(&rig), rig.tip());
        rig.body.stand_still();
        (rig.manager, rig.is_braked) = (Some(vec![effort_controller("active")]), false);
        rig.assert_held_near(tip);
        assert_eq!((claims_to_hold(&rig), rig.state().mode), (claims + 1, Mode::Stopped));
    }
}

#[test]
fn the_agent_names_the_controller_as_the_cause() {
    let mut rig = tracking();
    rig.run(99 - rig.time % 100);
    rig.manager = Some(vec![effort_controller("inactive")]);
    rig.run(10);
    assert_eq!(rig.state().stop_cause, StopCause::ControllerInactive);
}

#[test]
fn without_a_manager_the_arm_is_armed_and_the_hold_is_unconfirmed() {
    let mut rig = braked(None);
    rig.run(3000);
    rig.assert_warned(
        "the hold is unconfirmed: no controller manager answers at /arm1/controller_manager",
    );
    rig.is_braked = false;
    rig.run(1500);
    assert!(rig.enable().unwrap().contains("the hold is unconfirmed"));
    rig.run(4000);
    assert_eq!((rig.state().mode, claims_to_hold(&rig)), (Mode::Tracking, 0));

    rig.has_subscriber = false;
    rig.run(20);
    assert_eq!((rig.state().stop_cause, rig.stop_calls), (StopCause::ControllerInactive, 1));
}

#[test]
fn a_manager_that_falls_silent_stops_nothing_and_confirms_nothing() {
    let mut rig = tracking();
    let time = rig.time;
    rig.manager = None;
    rig.run(4200);
    assert!(rig.status().to_string().contains("unconfirmed"));
    rig.manager = Some(vec![effort_controller("active")]);
    rig.run(200);
    assert!(!rig.status().to_string().contains("unconfirmed"));
    assert_eq!((rig.state().mode, rig.senders(time)), (Mode::Tracking, vec![Who::Agent]));
}

#[test]
fn a_stop_command_that_switches_controllers_is_no_loss() {
    let mut rig = Rig::new(&[]).started();
    rig.run(2050 - rig.time % 100);
    rig.guard().shut_down();
    rig.run(10);
    assert_eq!(rig.stop_calls, 1);
    (rig.manager, rig.is_braked) = (Some(vec![effort_controller("inactive")]), true);
    rig.run(1000);
    assert_eq!(rig.guard().outcome(), Some(Ok(())));
    assert_eq!((rig.stop_calls, rig.warnings.len()), (1, 0));
}
