use mas_gp_core::safety::{Armable, Refusal};
use mas_gp_core::wire::{AgentState, Mode, Predictions, Stamp, warning};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{LEADER, Rig, largest, peer_messages_of, real_agent};
use crate::lab::simulation::simulated_agent;

/// The tuned arms, after they have settled on their references.
fn settled() -> Rig {
    let overrides = ["plant.start=reference", "safety.max_tracking_error=0.25"];
    let mut rig = Rig::new("manipulators_tuned", &overrides, simulated_agent);
    rig.run(3.0);
    rig
}

fn has_warning(rig: &Rig, index: usize, bit: u32) -> bool {
    rig.agents[index].state().warnings & bit != 0
}

#[test]
fn before_the_leader_is_heard_a_run_on_the_wall_clock_begins_as_one_from_zero() {
    let first_ticks = |skew| {
        let mut rig = Rig::new("manipulators", &["plant.start=reference"], simulated_agent);
        (rig.skew, rig.passes) = (vec![skew; 6], Box::new(|_, _| false));
        rig.run(0.015);
        let AgentState { time, offset, command, .. } = rig.agents[2].state();
        (time, offset, command)
    };
    assert_eq!(first_ticks(200 * 1_000_000), first_ticks(0));
}

#[test]
fn lost_messages_are_bridged() {
    let mut rig = settled();
    let mut random = ChaCha8Rng::seed_from_u64(0);
    rig.passes = Box::new(move |_, _| random.random_bool(0.7));
    assert!(largest(&rig.run(5.0)) < 0.003);
    assert!(rig.notices.iter().all(Vec::is_empty), "{:?}", rig.notices);
}

#[test]
fn a_silent_neighbour_is_dropped_and_taken_back() {
    let mut rig = settled();
    rig.passes = Box::new(|from, _| from != 1);
    assert!(largest(&rig.run(2.0)) < 0.01);
    assert_eq!(rig.modes(), [Mode::Tracking; 6], "agents 2 and 6 have a second way to the leader");
    assert!(rig.said(1, "agent 1 went silent") && has_warning(&rig, 1, warning::NEIGHBOUR_SILENT));

    rig.passes = Box::new(|_, _| true);
    rig.run(0.1);
    assert!(rig.said(1, "agent 1 is back") && !has_warning(&rig, 1, warning::NEIGHBOUR_SILENT));
}

#[test]
fn agents_cut_off_from_the_leader_hold_and_rejoin() {
    let mut rig = settled();
    // Agents 2 and 3 still hear each other, which must not count as hearing the leader.
    let is_on_island = |number| number == 2 || number == 3;
    rig.passes = Box::new(move |from, to| is_on_island(from) == is_on_island(to));
    rig.run(2.0);
    let [tracking, holding] = [Mode::Tracking, Mode::Holding];
    assert_eq!(rig.modes(), [tracking, holding, holding, tracking, tracking, tracking]);
    assert!(rig.bodies[1].state()[2..].iter().all(|speed| speed.abs() < 0.01));

    rig.passes = Box::new(|_, _| true);
    rig.run(3.0);
    assert_eq!(rig.modes(), [tracking; 6]);
    assert!(largest(&rig.run(1.0)) < 0.005);
}

#[test]
fn the_last_word_of_a_neighbour_that_is_cut_off_moves_no_arm() {
    let mut rig = settled();
    rig.passes = Box::new(|_, to| to != 2);
    rig.run(1.0);
    rig.passes = Box::new(|_, to| to != 2 && to != 3);
    rig.run(2.0);

    // Agent 3's sample of the leader is newer than agent 2's, but no longer advances either.
    rig.passes = Box::new(|from, to| (from, to) == (3, 2) || to != 2 && to != 3);
    for _ in 0..100 {
        rig.step();
        assert_eq!(rig.modes()[1], Mode::Holding);
    }

    rig.agents[1] = real_agent(&rig.experiment, 1).unwrap();
    rig.step();
    assert_eq!(rig.agents[1].refusal(), Some(Refusal::NoLeader));
}

#[test]
fn agents_far_from_the_leader_rejoin_on_its_old_word() {
    let overrides = [
        "graph={agents: 8, edges: line, pinned: [1]}",
        "network.timeout=0.02",
        "plant.start=reference",
        "control.allow_uncertified=true",
    ];
    let mut rig = Rig::new("manipulators_tuned", &overrides, simulated_agent);
    rig.run(0.5);
    rig.passes = Box::new(|from, _| from != LEADER);
    rig.run(1.0);
    assert_eq!(rig.modes(), [Mode::Holding; 8]);
    rig.passes = Box::new(|_, _| true);
    rig.run(1.0);
    assert_eq!(rig.modes(), [Mode::Blending; 8]);
}

#[test]
fn all_hold_when_the_leader_falls_silent() {
    let mut rig = settled();
    rig.passes = Box::new(|from, _| from != LEADER);
    rig.run(0.5);
    assert_eq!(rig.modes(), [Mode::Holding; 6]);
}

#[test]
fn held_arms_do_not_drag_their_neighbours() {
    let mut rig = settled();
    // Both pinned arms: the others have the leader only through them.
    rig.agents[0].disable();
    rig.agents[3].disable();
    let errors = rig.run(4.0);
    assert!(errors[0] > 1.0 && errors[3] > 1.0);
    assert!(largest(&[errors[1], errors[2], errors[4], errors[5]]) < 0.003, "{errors:?}");
}

#[test]
fn a_clock_that_disagrees_is_noticed_on_both_sides() {
    let mut rig = settled();
    rig.skew[1] = 400;
    rig.run(1.0);
    assert!(rig.said(1, "agent 1 are stamped 2.005 s in the past"), "{:?}", rig.notices);
    assert!(rig.said(2, "agent 2 are stamped 1.995 s in the future"));
    assert!(has_warning(&rig, 2, warning::CLOCKS_DISAGREE));
    assert!(rig.run(1.0)[2] < 0.005, "agent 3 leaves agent 2 out");
    assert_eq!(rig.modes()[1], Mode::Holding);
}

#[test]
fn malformed_messages_are_counted_and_change_nothing() {
    let (mut clean, mut rig) = (settled(), settled());
    let state = AgentState { stamp: Stamp::of_tick(rig.tick + 1, 200.0), ..rig.agents[2].state() };
    let sent = peer_messages_of(&rig.agents[2]).outputs.unwrap();
    let predictions = Predictions { stamp: state.stamp, ..sent };
    let states = [
        AgentState { state: vec![0.0; 3], ..state.clone() },
        AgentState { offset: vec![f64::NAN; 4], ..state.clone() },
        AgentState { acceleration: vec![1e300; 2], ..state.clone() },
        AgentState { leader_state: vec![0.0], ..state.clone() },
        AgentState { leader_phase: f64::INFINITY, ..state.clone() },
        AgentState { agent: 0, ..state.clone() },
        AgentState { agent: 5, ..state },
    ];
    let predictions = [
        Predictions { variances: vec![-1.0], ..predictions.clone() },
        Predictions { variances: vec![], ..predictions.clone() },
        Predictions { means: vec![f64::NAN; 2], ..predictions.clone() },
        Predictions { peers: vec![2, 2], ..predictions },
    ];
    states.iter().for_each(|message| rig.agents[1].receive_state(message));
    predictions.iter().for_each(|message| rig.agents[1].receive_predictions(message));

    assert_eq!(rig.run(0.5), clean.run(0.5));
    assert_eq!(rig.agents[1].state().malformed, 11);
    assert!(rig.said(1, "malformed"));
}

#[test]
fn one_stamp_from_the_far_future_blocks_nothing() {
    let mut rig = settled();
    let stray = AgentState { stamp: Stamp::of_tick(1_000_000, 200.0), ..rig.agents[0].state() };
    rig.agents[1].receive_state(&stray);
    rig.run(0.1);
    assert!(rig.agents[1].neighbour_ages().all(|(_, age)| age == Some(0.005)));
}
