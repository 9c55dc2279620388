//! Who commands the arm, when nodes fail, return and leave.

use mas_gp_core::wire::{GuardCause, GuardMode, GuardState, GuardStatus, Mode, StopCause};

use super::rig::{Rig, Who, every, tracking};
use crate::lab::record::OwnMessage;

fn guard_outcome(rig: &Rig) -> Option<bool> {
    rig.guard.as_ref().unwrap().program.outcome().map(|outcome| outcome.is_ok())
}

#[track_caller]
fn assert_no_torque_is_left(rig: &Rig) {
    assert_eq!(*rig.commands.last().unwrap().2, [0.0; 2]);
}

#[test]
fn the_arm_passes_to_and_fro_without_a_gap_or_a_bump() {
    let mut rig = Rig::new(&[]).started();
    assert_eq!((rig.state().mode, rig.status().mode), (Mode::Disarmed, GuardMode::Holding));
    rig.join();
    rig.handshake().disable();
    rig.assert_held_near(rig.tip());

    assert_eq!(rig.senders(0), [Who::Guard, Who::Agent, Who::Guard]);
    assert!(rig.longest_gap(10) <= 5);
    for pair in rig.commands[5..].windows(2) {
        let step = (pair[1].2 - pair[0].2).amax();
        assert!(step <= 2000.0 * 0.005 + 1e-9, "{pair:?}");
    }
}

#[test]
fn the_guard_takes_over_from_a_dead_agent_and_yields_to_its_successor() {
    let mut rig = tracking();
    let (time, tip) = (rig.time, rig.tip());
    rig.agent = None;
    rig.assert_held_near(tip);
    assert!(rig.turns(time)[0].1 - time <= 60);

    rig.start_agent();
    rig.run(1200);
    assert_eq!((rig.state().mode, rig.senders(time)), (Mode::Disarmed, vec![Who::Guard]));
    rig.join();
    assert_eq!(rig.status().takeovers, 1);
}

#[test]
fn the_agent_decides_from_the_guards_code_whatever_its_words() {
    for (cause, words, stop_cause) in [
        (GuardCause::Shutdown, GuardCause::Fault, StopCause::NotStopped),
        (GuardCause::Fault, GuardCause::Shutdown, StopCause::ImplausibleMotion),
        (GuardCause::AgentSilent, GuardCause::EmergencyStop, StopCause::GuardTookOver),
    ] {
        let mut rig = tracking();
        let (mode, detail) = (GuardMode::Holding, words.to_string());
        let state = GuardState { mode, cause, detail, ..rig.status() };
        rig.handshake().receive_guard(&state);
        assert_eq!((rig.state().commanding, rig.state().stop_cause), (false, stop_cause));
    }
}

#[test]
fn the_guards_causes_have_the_codes_of_their_message() {
    let constants = GuardState::DEFINITION.lines().filter_map(|it| it.strip_prefix("uint8 CAUSE_"));
    let mut count = 0;
    for constant in constants {
        let (name, code) = constant.split(' ').next().unwrap().split_once('=').unwrap();
        let cause = GuardCause::from(code.parse::<u8>().unwrap());
        assert_eq!(format!("{cause:?}").to_uppercase(), name.replace('_', ""));
        count += 1;
    }
    assert!(count > 0 && GuardCause::from(count) == GuardCause::default());
}

#[test]
fn the_guards_report_does_not_allocate() {
    let mut rig = tracking();
    rig.manager = None;
    rig.run(4200);
    let (mut state, mut status) = (GuardState::default(), GuardStatus::default());
    let mut report = || {
        rig.guard().write_state(&mut state);
        state.write_status(&mut status);
        rig.handshake().receive_guard(&state);
    };
    report();
    assert_eq!(allocation_counter::measure(report).count_total, 0);
    assert!(status.reason.starts_with("its agent commands the arm; the hold is unconfirmed: no "));
}

#[test]
fn no_length_of_freeze_makes_both_command() {
    for appetite in [1, usize::MAX] {
        for length in [15, 30, 40, 45, 50, 53, 56, 60, 70, 400, 3000] {
            let mut rig = tracking();
            let time = rig.time;
            rig.agent.as_mut().unwrap().appetite = appetite;
            rig.run_without(Who::Agent, length);
            rig.run(10);
            rig.agent.as_mut().unwrap().appetite = usize::MAX;
            rig.run(1000);

            let was_taken = rig.status().takeovers == 1;
            assert!(if was_taken { length > 45 } else { length < 60 }, "{length} ms");
            let (sender, cause) = match was_taken {
                true => (Who::Guard, StopCause::GuardTookOver),
                false => (Who::Agent, StopCause::NotStopped),
            };
            assert_eq!(rig.senders(time), [sender], "{length} ms");
            assert_eq!(rig.state().stop_cause, cause, "{length} ms");
            assert!(rig.longest_gap(time) <= 80, "{length} ms");
        }
    }
}

#[test]
fn an_agent_that_wakes_judges_and_learns_nothing_before_it_hears_its_guard() {
    for (length, is_clock_late) in [(200, false), (1500, false), (1500, true)] {
        let mut rig = tracking();
        let (time, samples) = (rig.time, rig.state().samples);
        rig.is_guard_muted = true;
        rig.run_without(Who::Agent, length);
        rig.agent.as_mut().unwrap().clock_lag = if is_clock_late { length } else { 0 };
        rig.run(100);
        rig.is_guard_muted = false;
        rig.run(20);

        assert_eq!(
            (rig.state().stop_cause, rig.state().samples, rig.senders(time)),
            (StopCause::GuardTookOver, samples, vec![Who::Guard]),
            "frozen for {length} ms, late clock: {is_clock_late}"
        );
    }
}

#[test]
fn an_agent_answers_every_joint_state_of_a_slow_simulator() {
    let mut rig = tracking();
    let (time, commands) = (rig.time, rig.commands.len());
    for _ in 0..200 {
        rig.run(5);
        rig.wait(60);
    }
    assert_eq!((rig.commands.len() - commands, rig.senders(time)), (200, vec![Who::Agent]));
    assert!(rig.position_error() < 0.02);
}

#[test]
fn an_agent_whose_every_loop_is_late_gives_the_arm_up() {
    for loop_time in [36, 40, 45, 49] {
        let mut rig = tracking();
        let (time, tip) = (rig.time, rig.tip());
        for _ in 0..10 {
            rig.run_without(Who::Agent, loop_time - 1);
            rig.run(1);
        }
        assert!(rig.longest_gap(time) <= 2 * loop_time + 5, "{} ms", rig.longest_gap(time));
        assert_eq!(rig.state().stop_cause, StopCause::GuardTookOver);
        rig.assert_warned("safety.guard_timeout");
        rig.assert_held_near(tip);
    }
}

#[test]
fn a_stall_of_the_guard_or_the_machine_trips_nothing() {
    let mut rig = tracking();
    let time = rig.time;
    rig.run_without(Who::Guard, 400);
    rig.run(500);
    assert!(rig.longest_gap(time) <= 5);
    rig.stall(122);
    rig.run(1500);
    assert_eq!((rig.state().mode, rig.senders(time)), (Mode::Tracking, vec![Who::Agent]));
    assert_eq!((rig.status().takeovers, rig.stop_calls), (0, 0));
}

#[test]
fn after_a_long_stall_of_the_machine_the_arm_stays_where_it_was_held() {
    let mut rig = tracking();
    rig.is_braked = true;
    rig.stall(1500);
    rig.is_braked = false;
    rig.assert_held_near(rig.tip());
    assert_eq!(rig.state().stop_cause, StopCause::JointStates);
}

#[test]
fn an_agent_holds_the_arm_itself_until_its_guard_is_back() {
    for is_armed in [true, false] {
        let mut rig = if is_armed { tracking() } else { Rig::new(&[]).started() };
        let time = rig.time;
        rig.guard = None;
        rig.run(510);
        rig.assert_rests_near(rig.tip());
        assert_eq!(rig.state().stop_cause == StopCause::GuardLost, is_armed);
        assert!(rig.enable().unwrap_err().contains("no guard"));

        rig.start_guard();
        rig.assert_held_near(rig.tip());
        assert_eq!(rig.senders(time), [Who::Agent, Who::Guard]);
        rig.join();
    }
}

#[test]
fn a_guard_that_wakes_or_restarts_does_not_cut_in() {
    let mut rig = tracking();
    let time = rig.time;
    rig.start_guard();
    rig.run(1000);
    assert_eq!((rig.state().mode, rig.senders(time)), (Mode::Tracking, vec![Who::Agent]));

    let mut rig = Rig::new(&[]).started();
    let time = rig.time;
    rig.run_without(Who::Guard, 1000);
    rig.guard.as_mut().unwrap().appetite = 20;
    rig.assert_held_near(rig.tip());
    assert_eq!(rig.senders(time), [Who::Agent, Who::Guard]);
}

#[test]
fn an_agent_says_why_it_will_not_arm() {
    let mut rig = Rig::new(&[]);
    rig.start_agent();
    assert!(rig.enable().unwrap_err().contains("no joint states: none arrive"));
    rig.run(1200);
    assert!(rig.enable().unwrap_err().contains("no guard"));
    rig.has_subscriber = false;
    rig.start_guard();
    rig.run(3000);
    assert!(rig.enable().unwrap_err().contains("for a controller"));
    assert_eq!(rig.commands, []);
    rig.has_subscriber = true;
    rig.run(100);
    rig.has_subscriber = false;
    rig.run(1);
    assert_eq!(rig.enable().unwrap_err(), "no controller takes its commands yet");

    let rig = Rig::new(&[]).with_driver(every(20, |_, _| {}));
    assert!(rig.started().enable().unwrap_err().contains("under 60 Hz"));

    let mut rig = Rig::new(&["safety.guard_timeout=50"]).started();
    assert!(rig.enable().unwrap_err().contains("safety.guard_timeout"));
    rig.handshake().enable_itself();
    rig.run(1000);
    assert_eq!(rig.senders(0), [Who::Guard]);
}

#[test]
fn a_foreign_publisher_stops_the_arm_and_keeps_it_from_arming() {
    let mut rig = tracking();
    rig.handshake().set_foreign_publisher(Some("/teleop".into()));
    rig.assert_held_near(rig.tip());
    assert_eq!(rig.state().stop_cause, StopCause::ForeignPublisher);
    assert!(rig.enable().unwrap_err().contains("/teleop"));
    rig.handshake().set_foreign_publisher(None);
    rig.join();
}

#[test]
fn the_emergency_stop_holds_the_arm_even_if_its_agent_is_frozen() {
    for is_frozen in [false, true] {
        let mut rig = tracking();
        let time = rig.time;
        rig.freeze(Who::Agent, is_frozen);
        rig.is_emergency = true;
        rig.assert_held_near(rig.tip());
        rig.freeze(Who::Agent, false);
        rig.run(100);
        assert_eq!(rig.state().stop_cause, StopCause::EmergencyStop);
        assert!(rig.enable().unwrap_err().contains("emergency stop"));

        rig.is_emergency = false;
        rig.run(500);
        assert_eq!(rig.senders(time + 5), [Who::Guard], "a release alone moves nothing");
        rig.join();
    }
}

#[test]
fn stale_joint_states_hand_the_arm_over_until_it_is_taken_back() {
    let mut rig = tracking();
    rig.silence_driver();
    rig.run(110);
    assert_eq!((rig.stop_calls, rig.state().stop_cause), (1, StopCause::JointStates));
    rig.run(1000);
    assert_no_torque_is_left(&rig);
    rig.assert_warned("stale: none arrive");
    rig.assert_warned("FASTDDS_BUILTIN_TRANSPORTS=UDPv4");

    let time = rig.time;
    rig.driver = every(5, |_, _| {});
    rig.run(500);
    assert_eq!((rig.status().mode, rig.senders(time)), (GuardMode::HandedOver, vec![]));
    assert!(rig.enable().unwrap_err().contains("release its brakes"));
    rig.run(500);
    assert!(rig.commands.last().unwrap().2[0].abs() > 1.0, "it carries the arm's weight");
    rig.is_braked = false;
    rig.assert_held_near(rig.tip());
    rig.join();
}

#[test]
fn an_arm_that_could_not_be_secured_is_caught_when_joint_states_return() {
    for stop in [None, Some(Err("no brakes".to_owned()))] {
        let mut rig = Rig::new(&[]).with_stop(stop).started();
        rig.silence_driver();
        rig.run(650);
        assert_no_torque_is_left(&rig);
        rig.assert_warned("limp");
        rig.driver = every(5, |_, _| {});
        rig.run(1000);
        rig.assert_held_near(rig.tip());
    }
}

#[test]
fn a_failed_stop_is_tried_again() {
    let mut rig = Rig::new(&[]).started();
    rig.stop = Some(Err("busy".into()));
    rig.silence_driver();
    rig.run(500);
    rig.assert_warned("could not secure the arm: busy");
    rig.stop = Some(Ok(()));
    rig.run(2500);
    assert_eq!((rig.stop_calls, rig.is_braked), (2, true));
}

#[test]
fn ctrl_c_brings_the_arm_to_rest_before_it_is_handed_over() {
    for agent_too in [true, false] {
        let mut rig = tracking();
        let time = rig.time;
        rig.guard().shut_down();
        if agent_too {
            rig.handshake().shut_down();
        }
        while rig.stop_calls == 0 {
            rig.run(1);
            assert!(rig.time - time < 2000);
        }
        assert!(rig.body.state()[2].hypot(rig.body.state()[3]) < 0.05);
        rig.run(900);
        assert_eq!(guard_outcome(&rig), Some(true));
        assert_eq!(rig.handshake().outcome(), agent_too.then_some(Ok(())));

        rig.guard = None;
        rig.run(1000);
        assert_no_torque_is_left(&rig);
        assert_eq!(rig.senders(time + 5), [Who::Guard]);
    }
}

#[test]
fn a_guard_that_hears_ctrl_c_first_is_no_fault_of_its_agent() {
    let mut rig = tracking();
    rig.guard().shut_down();
    rig.run(50);
    assert_eq!((rig.state().mode, rig.state().stop_cause), (Mode::Disarmed, StopCause::NotStopped));
    assert_eq!(rig.senders(rig.time - 20), [Who::Guard]);
}

#[test]
fn a_guard_without_joint_states_stamps_its_status_all_the_same() {
    let mut rig = Rig::new(&[]);
    rig.silence_driver();
    rig.start_guard();
    rig.run(1);
    assert_eq!(rig.status().stamp.nanos(), rig.epoch);
}

#[test]
fn ctrl_c_keeps_holding_an_arm_whose_brakes_fail_until_it_is_repeated() {
    let mut rig = tracking();
    rig.stop = Some(Err("jammed".into()));
    rig.guard().shut_down();
    rig.guard().shut_down();
    rig.assert_held_near(rig.tip());
    rig.assert_warned("jammed; still holding");
    assert_eq!(guard_outcome(&rig), None);
    rig.guard().shut_down();
    rig.run(400);
    assert_no_torque_is_left(&rig);
    assert_eq!(guard_outcome(&rig), Some(false));
}

#[test]
fn ctrl_c_ends_both_under_a_paused_clock_and_an_agent_without_its_guard() {
    let mut rig = tracking();
    rig.ctrl_c();
    rig.wait(2000);
    assert_eq!((guard_outcome(&rig), rig.handshake().outcome()), (Some(true), Some(Ok(()))));
    assert_no_torque_is_left(&rig);

    let mut rig = tracking();
    rig.guard = None;
    rig.handshake().shut_down();
    rig.run(3000);
    assert_eq!((rig.is_braked, rig.handshake().outcome()), (true, Some(Ok(()))));
    assert_no_torque_is_left(&rig);
}

#[test]
fn a_dry_run_computes_and_sends_nothing() {
    let mut rig = Rig::new(&["safety.dry_run=true"]).tracking();
    assert!(rig.state().command.iter().all(|torque| *torque != 0.0));
    rig.silence_driver();
    rig.ctrl_c();
    rig.run(1000);
    assert_eq!((guard_outcome(&rig), rig.handshake().outcome()), (Some(true), Some(Ok(()))));
    assert_eq!((rig.commands.len(), rig.stop_calls), (0, 0));
}

#[test]
fn a_plant_that_waits_for_a_first_command_gets_one() {
    let mut rig = Rig::new(&[]);
    rig.start_guard();
    rig.run(1);
    rig.wait(5200);
    assert!(rig.commands.len() >= 3, "the first may be lost to discovery");
}

#[test]
fn an_agent_enables_itself_only_on_an_arm_that_never_lost_one() {
    let mut rig = Rig::new(&[]).started();
    for mode in [Mode::Tracking, Mode::Disarmed] {
        rig.handshake().enable_itself();
        rig.run(3000);
        assert_eq!(rig.state().mode, mode);
        rig.agent = None;
        rig.run(100);
        rig.start_agent();
    }
}
