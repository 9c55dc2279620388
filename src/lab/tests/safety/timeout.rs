//! An arm behind the timeout controller, with a payload that neither it nor the nodes were told of.

use mas_gp_core::wire::{GuardMode, Mode};

use super::lies::Design;
use super::rig::{Rig, Who, effort_controller, every};

const ARMS: [Design; 3] = [Design::TwoLink, Design::Seven, Design::Small];
const SECURED: &str = "the arm is secured: its controller holds it";

/// The arm of two links moves at up to 0.8 m/s.
fn without_brakes(design: Design, overrides: &[&str]) -> Rig {
    let mut rig =
        if design == Design::TwoLink { Rig::new(overrides) } else { design.rig(overrides) };
    (rig.stop, rig.needs_timeout) = (None, true);
    rig.with_timeout()
}

/// Runs on, and gives the tool's largest distance from where it is now, in m.
fn travel(rig: &mut Rig, milliseconds: u64) -> f64 {
    let (from, mut furthest) = (rig.tool(), 0.0_f64);
    for _ in 0..milliseconds {
        rig.run(1);
        furthest = furthest.max((rig.tool() - from).norm());
    }
    furthest
}

fn kill(rig: &mut Rig) {
    (rig.agent, rig.guard) = (None, None);
}

fn cut(rig: &mut Rig) {
    rig.is_cut = true;
}

#[test]
fn the_tool_stays_within_5_cm_and_new_nodes_take_it_over_smoothly() {
    let endings = [("kill", kill as fn(&mut Rig)), ("cut", cut), ("ctrl-c", Rig::ctrl_c)];
    let mut misses = Vec::new();
    for design in ARMS {
        for (ending, end) in endings {
            let mut rig = without_brakes(design, &[]).started();
            let (mut furthest, mut jolt) = (0.0_f64, 0.0_f64);
            for moment in 0..6 {
                rig.join();
                rig.run(137 * moment);
                end(&mut rig);
                furthest = furthest.max(travel(&mut rig, 3000));

                rig.is_cut = false;
                if ending != "cut" {
                    rig.start_guard();
                    rig.start_agent();
                }
                jolt = jolt.max(travel(&mut rig, 1000));
                assert_eq!(rig.senders(rig.time - 100), [Who::Guard]);
            }
            println!("{design:?}, {ending}: {furthest:.4} m, and {jolt:.4} m at the takeover");
            if furthest > 0.05 || jolt > 0.002 {
                misses.push((design, ending));
            }
        }
    }
    assert_eq!(misses, []);
}

#[test]
fn an_agent_that_hears_of_ctrl_c_before_its_guard_throws_nothing_back() {
    for lead in [5, 15, 40] {
        let mut rig = without_brakes(Design::TwoLink, &[]).started();
        rig.join();
        rig.handshake().shut_down();
        let braking = travel(&mut rig, lead);
        rig.guard().shut_down();
        let furthest = braking + travel(&mut rig, 3000);
        assert!(furthest < 0.05, "{lead} ms: {furthest} m");
    }
}

#[test]
fn the_hold_is_stable_with_the_longest_delay_at_the_lowest_rate() {
    for design in ARMS {
        let mut rig = without_brakes(design, &["rate=100", "plant.true_command_delay=0.025"]);
        let sag = travel(&mut rig, 4000);
        let swing = travel(&mut rig, 4000);
        println!("{design:?}: {sag:.4} m at first, and then {swing:.4} m");
        assert!(sag < 0.1 && swing < 0.002, "{design:?}: {sag} {swing}");
    }
}

#[test]
fn an_agent_that_stalls_for_less_than_the_guard_waits_goes_on() {
    for design in ARMS {
        let mut rig = without_brakes(design, &[]).tracking();
        for stall in [15, 25, 30, 35] {
            rig.run_without(Who::Agent, stall);
            rig.run(700);
            let mode = rig.state().mode;
            assert_eq!(mode, Mode::Tracking, "{design:?}, {stall} ms: {:?}", rig.warnings);
        }
    }
}

#[test]
fn the_torque_keeps_to_its_rate_when_the_guard_takes_over_from_the_timeout() {
    let mut rig = without_brakes(Design::Seven, &["safety.max_torque_rate=1000"]).tracking();
    rig.agent = None;
    for _ in 0..300 {
        let before = rig.applied();
        rig.run(2);
        assert!((rig.applied() - before).amax() <= 2.0 + 1e-9);
    }
    assert_eq!(rig.senders(rig.time - 500), [Who::Guard]);
}

#[test]
fn ctrl_c_leaves_the_arm_to_the_timeout_unless_its_brakes_take_it() {
    for stop in [None, Some(Err("jammed".to_owned())), Some(Ok(()))] {
        let mut rig = Rig::new(&[]).with_timeout().with_stop(stop.clone()).started();
        rig.run(2000);
        rig.ctrl_c();
        let travel = travel(&mut rig, 3000);
        assert!(travel < 0.002, "{stop:?}: {travel}");
        assert_eq!(rig.guard().outcome(), Some(Ok(())));
        let is_braked = stop == Some(Ok(()));
        assert_eq!((rig.applied().amax() == 0.0, rig.has_said(SECURED)), (is_braked, !is_braked));
    }
}

#[test]
fn a_guard_that_is_cut_off_does_not_claim_that_the_arm_is_held() {
    let mut rig = without_brakes(Design::TwoLink, &[]).started();
    cut(&mut rig);
    rig.run(200);
    rig.ctrl_c();
    rig.run(1000);
    rig.assert_warned("cannot confirm that it is held");
    assert!(rig.guard().outcome().is_some() && !rig.has_said(SECURED));
    assert!(rig.commands.iter().all(|(.., torque)| torque.amax() > 0.0));
}

#[test]
fn a_guard_that_stalls_as_its_simulator_ends_still_finishes() {
    let mut rig = without_brakes(Design::TwoLink, &[]).started();
    rig.freeze(Who::Guard, true);
    rig.wait(300);
    rig.freeze(Who::Guard, false);
    rig.ctrl_c();
    rig.wait(2000);
    assert_eq!(rig.guard().outcome(), Some(Ok(())));
}

#[test]
fn an_arm_that_was_let_go_for_a_fault_gets_no_feedback_afterwards() {
    let mut rig = without_brakes(Design::TwoLink, &[]).tracking();
    rig.driver = every(5, |_, sent| sent.position[1] = 1.0);
    rig.run(100);
    rig.is_braked = true;
    rig.run(900);
    rig.assert_warned("the arm is limp");
    kill(&mut rig);
    rig.run(500);
    assert_eq!(rig.applied().amax(), 0.0);
}

#[test]
fn without_a_stop_no_other_controller_gets_a_torque() {
    for manager in [Some(vec![effort_controller("active")]), None] {
        let mut rig = Rig::new(&[]).with_stop(None).braked(manager);
        rig.needs_timeout = true;
        let mut rig = rig.started();
        rig.run(4000);
        assert!(rig.enable().unwrap_err().contains("nothing could secure the arm"));
        assert!(rig.commands.is_empty() && rig.status().mode == GuardMode::NoController);
    }
}
