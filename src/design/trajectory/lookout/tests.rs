use mas_gp_core::wire::{LeaderState, Stamp};

use super::*;
use crate::design::tests::{STATIONARY_ARMS, file_for};
use crate::design::trajectory::tests::{SEVEN_JOINTS, TWO_ARMS, Trajectories, one_arm};

/// In s.
const TICK: f64 = 0.05;

fn two_link(overrides: &[&str]) -> Trajectories {
    let usual = ["graph={agents: 1, edges: [], pinned: [1]}", "duration=20", "formation=[]"];
    Trajectories::new(STATIONARY_ARMS, &[&usual, overrides].concat()).unwrap()
}

fn lookout(of: &Trajectories) -> Lookout<'_> {
    of.check().unwrap();
    Lookout::new(&of.scenario, &of.models, &of.leader, &of.formations).unwrap()
}

/// Runs as the leader's node does, with a goal from `first_goal` s on. Gives the leader's states,
/// and the fault.
fn run(of: &Trajectories, seconds: f64, first_goal: f64) -> (Vec<LeaderState>, Option<String>) {
    let (mut lookout, mut leader) = (lookout(of), of.leader.clone());
    let tick = |tick| {
        let time = tick as f64 * TICK;
        if time >= first_goal {
            leader.set_goal(time, &[1.0, 0.5]);
        }
        let state = leader.advance_until(lookout.checked(), Stamp::default(), tick, time).clone();
        assert!(state.phase <= (lookout.checked() - REST_MARGIN).max(0.0) + 1e-9, "{state:?}");
        lookout.look_ahead_of(state.phase);
        state
    };
    (Vec::from_iter((0..(seconds / TICK) as u64).map(tick)), lookout.fault)
}

/// The fault has this phrase, and the formation rests 2 s before `time`, to a tenth of a second.
#[track_caller]
fn assert_rests_before(of: &Trajectories, time: f64, phrase: &str) {
    let (states, fault) = run(of, time + 5.0, 0.0);
    let (fault, last) = (fault.unwrap(), states.last().unwrap());
    assert!(fault.contains(phrase), "{fault}");
    assert!((last.phase - (time - 2.0)).abs() < 0.1, "rests at {}: {fault}", last.phase);
    let rates = last.state[last.acceleration.len()..].iter().chain(&last.acceleration);
    assert!(rates.chain([&last.phase_rate]).all(|&rate| rate == 0.0), "{last:?}");
}

#[test]
fn arms_that_would_meet_after_the_duration_are_known_at_the_start_and_rest_before() {
    let arms = two_link(&[
        TWO_ARMS,
        "agents.2.base.xyz=[3, 0, 0]",
        "safety.clearance=0.1",
        "leader.path=['1.5', '-0.5']",
        "formation=['(2*i - 3)*(0.5 - 0.01*t)', '0']",
    ]);
    assert!(lookout(&arms).fault().unwrap().contains("at t = 45.0"), "{:?}", lookout(&arms).fault);
    assert_rests_before(&arms, 45.0, "the links of arms 2 and 1 come within");
}

#[test]
fn every_kind_of_fault_ends_the_path_however_late_it_comes() {
    for (setting, time, phrase) in [
        ("leader.path=['1 + t/400', '0']", 399.7, "singular"),
        ("leader.path=['1 + 0*ln(250.01 - t)', '0']", 250.0, "leader.path[0]: it or one of its"),
        ("formation=['0', '0*ln(30.01 - t)']", 30.0, "formation[1]: it or one of its"),
        ("leader.path=['1 + 0.2*floor(t/30)', '0']", 30.0, "jumps"),
        ("leader.path=['1 + 1e3*max(0, t - 30)^3', '0']", 30.0, "leader.path"),
    ] {
        assert_rests_before(&two_link(&[setting]), time, phrase);
    }
    let in_joints = |first: &str, limit: &str| {
        let path = format!("leader.path=['{first}', '0', '0', '-2', '0', '1.8', '0']");
        one_arm("joints", &[SEVEN_JOINTS, "safety.joint_margin=0.0973", &path, limit]).unwrap()
    };
    assert_rests_before(&in_joints("t/100", "seed=0"), 279.9, "a limit of `joint1`");
    let faster = in_joints("t^2/200", "safety.max_joint_speed=0.2");
    assert_rests_before(&faster, 20.0, "turns `joint1` at 0.20 rad/s");
}

#[test]
fn a_sound_path_goes_on_unchanged_and_so_does_one_whose_flaw_was_warned_of() {
    for path in ["leader.path=['sin(t/2)', 'cos(t/2)']", "leader.path=['1', 'abs(sin(t/2))']"] {
        let mut arm = two_link(&[path]);
        let (states, fault) = run(&arm, 400.0, 0.0);
        assert_eq!(fault, None);
        assert_eq!(states[7999].state, arm.leader_at(7999.0 * TICK).state);
    }
}

#[test]
fn the_leader_slows_smoothly_and_stays_on_its_path() {
    let mut arm = two_link(&["leader.path=['sin(t/2) + 0*ln(30 - t)', 'cos(t/2)']"]);
    let (states, _) = run(&arm, 35.0, 0.0);
    for pair in states.windows(2) {
        let [a, b] = [&pair[0], &pair[1]];
        assert_eq!(b.state[..2], arm.leader_at(b.phase).state[..2]);
        let miss = |values: [f64; 2], rates: [f64; 2]| {
            ((values[1] - values[0]) / TICK - rates[0].midpoint(rates[1])).abs()
        };
        assert!(miss([a.phase, b.phase], [a.phase_rate, b.phase_rate]) < 1e-3);
        for k in 0..2 {
            let velocities = [a.state[2 + k], b.state[2 + k]];
            assert!(miss([a.state[k], b.state[k]], velocities) < 1e-3);
            assert!(miss(velocities, [a.acceleration[k], b.acceleration[k]]) < 3e-3);
        }
        assert!((b.time - a.time - TICK).abs() < 1e-9, "agents would take a jump for a restart");
    }
}

#[test]
fn a_leader_with_no_room_to_stop_never_starts() {
    let arm = two_link(&["duration=1", "leader.path=['sin(t/2) + 0*ln(3 - t)', 'cos(t/2)']"]);
    assert!(run(&arm, 5.0, 0.0).0.iter().all(|leader| leader.state == [0.0, 1.0, 0.0, 0.0]));
}

#[test]
fn offsets_are_checked_after_the_last_waypoint() {
    let (_file, waypoints) = file_for("leader.waypoints", "t,x,y\n0,1,0\n30,1,0.5\n");
    let arm = two_link(&["leader.path=null", &waypoints, "formation=['0*ln(100.01 - t)', '0']"]);
    assert_rests_before(&arm, 100.0, "formation[0]");
}

#[test]
fn with_live_goals_an_offset_may_not_outgrow_its_room_and_waiting_uses_none_of_it() {
    let live = ["leader.path=null", "leader.topic=/goal", "leader.start=[1, 0.5]"];
    let drifting = two_link(&[&live[..], &["formation=['0.001*t', '0']"]].concat());
    assert_rests_before(&drifting, 70.0, "than live goals leave room for");
    let (states, _) = run(&drifting, 110.0, 100.0);
    assert_eq!(states.last().unwrap().phase_rate, 1.0);

    let circling = two_link(&[&live[..], &["formation=['0.2*cos(t)', '0.2*sin(t)']"]].concat());
    assert_eq!(lookout(&circling).fault(), None);
}
