use mas_gp_core::wire::{GroundTruth, LearningStatus, TriggerEvent};
use proptest::prelude::*;

use super::*;
use crate::lab::record::frame::tests::{frame, frame_of_two};
use crate::lab::record::{Gauge, Metrics};

fn messages(frame: Frame) -> Vec<RunMessage> {
    let agents = frame.agents.into_iter().map(|agent| RunMessage::Agent(agent.into()));
    (std::iter::once(RunMessage::Leader(frame.leader)).chain(frame.truth.map(RunMessage::Truth)))
        .chain(agents)
        .chain(frame.events.into_iter().map(RunMessage::Event))
        .chain(frame.learning.into_iter().map(RunMessage::Learning))
        .collect()
}

/// Two agents with the errors 3 and 4; the second stores a sample at every tenth tick, and tells
/// what it has learned at every hundredth.
fn run(ticks: u64) -> Vec<Frame> {
    let frame = |tick| {
        let frame = frame_of_two(tick, tick % 10 == 0);
        let status = LearningStatus { stamp: frame.leader.stamp, agent: 2, ..Default::default() };
        Frame { learning: Vec::from_iter((tick % 100 == 0).then_some(status)), ..frame }
    };
    (0..ticks).map(frame).collect()
}

fn assemble(messages: impl IntoIterator<Item = RunMessage>) -> (Vec<Frame>, Vec<String>) {
    let mut assembler = Assembler::new(2, 0.01);
    let mut frames = Vec::new();
    for message in messages {
        assembler.push(message);
        frames.extend(std::iter::from_fn(|| assembler.pop().cloned()));
    }
    assembler.close();
    frames.extend(std::iter::from_fn(|| assembler.pop().cloned()));
    assert!(frames.is_sorted_by(|a, b| a.time() <= b.time()));
    (frames, assembler.warnings())
}

#[track_caller]
fn assert_errors_are_five(frames: &[Frame]) {
    for frame in frames {
        assert!((frame.tracking_error() - 5.0).abs() < 1e-9, "{frame:?}");
    }
}

#[test]
fn lockstep_frames_come_back_exactly_though_topics_lag() {
    let frames = run(20_000);
    let mut arriving: Vec<_> = frames.iter().cloned().flat_map(messages).collect();
    // The leader ticks once more than the agents.
    arriving.push(RunMessage::Leader(frame(20_000, &[]).leader));
    arriving.sort_by_key(|message| {
        let lag = message.sender() as i64 + 4 * i64::from(message.is_occasional());
        message.stamp().nanos() + lag * 3_000_000_000
    });
    let (assembled, warnings) = assemble(arriving);
    assert!(assembled == frames);
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn arms_with_their_own_rates_and_phases_are_joined_by_time() {
    let arrives = |tick: u64, message: &RunMessage| match message.sender() {
        0 => tick % 3 == 1,
        2 => tick % 2 == 1,
        _ => tick.is_multiple_of(4),
    };
    let arriving = (0..).zip(run(400)).flat_map(|(tick, frame)| {
        messages(frame).into_iter().filter(move |message| arrives(tick, message))
    });
    let (frames, warnings) = assemble(arriving);
    assert_errors_are_five(&frames[1..]);
    assert!((frames.last().unwrap().time() - 3.99).abs() < 1e-9);
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn without_its_topic_the_leader_comes_from_the_agents() {
    let arriving = run(50).into_iter().flat_map(|mut frame| {
        let (leader, pinned) = (&frame.leader, &mut frame.agents[0]);
        (pinned.leader_stamp, pinned.leader_time) = (leader.stamp, leader.time);
        pinned.leader_state.clone_from(&leader.state);
        pinned.leader_acceleration.clone_from(&leader.acceleration);
        messages(frame).split_off(1)
    });
    let (frames, _) = assemble(arriving);
    assert_eq!(frames.len(), 50);
    assert_errors_are_five(&frames);
}

#[test]
fn an_agent_that_dies_is_missing_until_it_is_back() {
    let is_down = |message: &RunMessage| {
        message.sender() == 2 && (1..3).contains(&(message.stamp().nanos() / 1_000_000_000))
    };
    let (frames, warnings) =
        assemble(run(400).into_iter().flat_map(messages).filter(|m| !is_down(m)));
    let missing: Vec<_> = (0..400).filter(|&tick| frames[tick].agents[0].agent == 0).collect();
    assert_eq!(missing, Vec::from_iter(105..300));
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn time_keeps_increasing_when_the_clock_jumps_back() {
    let (frames, warnings) =
        assemble([run(300), run(200)].into_iter().flatten().flat_map(messages));
    assert!((frames.last().unwrap().time() - 4.99).abs() < 0.03);
    assert_errors_are_five(&frames[..300]);
    assert_errors_are_five(&frames[303..]);
    assert_eq!(frames.iter().map(|frame| frame.events.len()).sum::<usize>(), 50);
    assert!(warnings.iter().any(|text| text.contains("jumped or the leader restarted at 2.99 s")));
}

/// The run's messages, of which each sender stamps those of some ticks with the system's clock.
fn on_system_clock(ticks: u64, is_on_it: impl Fn(usize, u64) -> bool) -> Vec<RunMessage> {
    let restamp = |(tick, mut frame): (u64, Frame)| {
        let stamp = Stamp::of_tick(180_000_000_000 + tick, 100.0);
        if is_on_it(0, tick) {
            frame.leader.stamp = stamp;
        }
        for agent in frame.agents.iter_mut().filter(|it| is_on_it(it.agent as usize, tick)) {
            agent.stamp = stamp;
        }
        messages(Frame { events: Vec::new(), learning: Vec::new(), ..frame })
    };
    (0..).zip(run(ticks)).flat_map(restamp).collect()
}

#[test]
fn the_run_is_whole_from_when_the_last_node_has_found_a_late_clock() {
    let moments = [0, 30, 200];
    for case in 0..27 {
        let found = [case % 3, case / 3 % 3, case / 9].map(|choice| moments[choice]);
        let (frames, _) = assemble(on_system_clock(600, |node, tick| tick < found[node]));
        let last = &frames[frames.len() - 395..];
        assert_errors_are_five(last);
        assert_eq!(last[394].leader.stamp, Stamp::of_tick(599, 100.0), "{found:?}");
        assert!((last[394].time() - last[0].time() - 3.94).abs() < 1e-6, "{found:?}");
    }
}

#[test]
fn an_agent_that_restarts_and_finds_the_clock_late_is_back_in_the_run() {
    let is_astray = |node, tick| node == 1 && (100..120).contains(&tick);
    let (frames, _) = assemble(on_system_clock(600, is_astray));
    assert_errors_are_five(&frames[frames.len() - 475..]);
}

#[test]
fn nodes_that_ended_before_the_clock_came_do_not_outvote_the_rest() {
    let mut sent = on_system_clock(2000, |_, tick| tick < 100);
    sent.retain(|message| message.sender() == 2 || message.stamp() > Stamp::of_tick(2000, 100.0));
    let (frames, _) = assemble(sent);
    assert!(frames.len() > 1400, "{}", frames.len());
}

#[test]
fn one_agent_whose_clock_falls_back_does_not_take_the_run_along() {
    let (frames, warnings) = assemble(on_system_clock(600, |node, tick| node != 1 || tick < 100));
    assert_eq!(frames.len(), 600);
    assert!(frames.iter().all(|frame| frame.agents[1].agent == 2));
    assert_eq!(warnings, ["messages whose stamps do not fit the others' were left out: 500"]);
}

#[test]
fn one_outlying_stamp_drops_only_that_message() {
    for nanos in [-1_000_000_000_000, 100_000_000_000] {
        let mut sent = run(100);
        sent[50].agents[0].stamp = Stamp::from_nanos(nanos);
        let (frames, warnings) = assemble(sent.into_iter().flat_map(messages));
        assert_eq!(frames.len(), 100);
        assert_errors_are_five(&frames);
        assert_eq!(warnings, ["messages whose stamps do not fit the others' were left out: 1"]);
    }
}

#[test]
fn events_alone_make_frames() {
    let events = run(100).into_iter().flat_map(|frame| frame.events).map(RunMessage::Event);
    let (frames, warnings) = assemble(events);
    assert_eq!(frames.len(), 10);
    assert!((frames[9].time() - 0.9).abs() < 1e-9);
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn a_learning_status_is_kept_even_after_the_last_state_unless_it_is_malformed() {
    let status = |agent, speeds: &[f64]| {
        let (stamp, speeds) = (Stamp::of_tick(500, 100.0), speeds.to_vec());
        RunMessage::Learning(LearningStatus { stamp, agent, speeds, ..Default::default() })
    };
    let late = [status(1, &[]), status(0, &[]), status(3, &[]), status(1, &[0.5])];
    let (frames, warnings) = assemble(run(50).into_iter().flat_map(messages).chain(late));
    let senders = frames.iter().flat_map(|frame| &frame.learning).map(|status| status.agent);
    assert_eq!(Vec::from_iter(senders), [2, 1]);
    assert_eq!(frames.last().unwrap().time(), 0.49);
    assert_eq!(warnings, ["malformed messages in the record were left out: 3"]);
}

fn any_message() -> impl Strategy<Value = RunMessage> {
    let values = || prop::collection::vec(prop::num::f64::ANY | prop::num::f64::NORMAL, 0..5);
    let nanos = prop_oneof![0..100_000_000_i64, -3_000_000_000..3_000_000_000_i64, any::<i64>()];
    (0..5, nanos, 0..4_u32, prop::num::f64::ANY, values(), values()).prop_map(
        |(kind, nanos, agent, time, state, other)| {
            let stamp = Stamp::from_nanos(nanos);
            match kind {
                0 => RunMessage::Leader(LeaderState {
                    stamp,
                    time,
                    state,
                    acceleration: other,
                    ..Default::default()
                }),
                1 => {
                    RunMessage::Truth(GroundTruth { stamp, tick: 0, states: state, unknown: other })
                }
                2 => RunMessage::Event(TriggerEvent { stamp, agent, time, ..Default::default() }),
                3 => RunMessage::Learning(LearningStatus {
                    stamp,
                    agent,
                    payload_mass: time,
                    noise: other,
                    speeds: state.clone(),
                    friction: state.clone(),
                    friction_deviation: state,
                    ..Default::default()
                }),
                _ => {
                    let valid = frame(0, &[0.0]).agents.remove(0);
                    RunMessage::Agent(
                        AgentState { stamp, agent, state, offset: other, ..valid }.into(),
                    )
                }
            }
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn arbitrary_messages_give_a_summary_with_every_event(messages in prop::collection::vec(any_message(), 0..60)) {
        let events = messages.iter().filter(|message| matches!(message, RunMessage::Event(event) if event.agent == 2));
        let events = events.count() as u64;
        let mut metrics = Metrics::of(2, 0.01, true, Gauge::Positions);
        assemble(messages).0.iter().for_each(|frame| metrics.add(frame));
        prop_assert_eq!(metrics.summary().samples[1], events);
        prop_assert!(metrics.summary().duration.is_finite());
    }
}
