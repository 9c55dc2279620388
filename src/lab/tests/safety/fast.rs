//! An arm at 1 kHz whose agent and guard speak at 100 Hz, and a machine that cannot keep up.

use mas_gp_core::wire::{Mode, StopCause};

use super::rig::{Rig, Who};
use crate::design::tests::scenario;

pub const FAST: [&str; 2] = ["rate=1000", "network.rate=100"];

/// With the limit on the torque's rate that Franka's driver has.
fn seven_joints(overrides: &[&str]) -> Rig {
    let own = ["graph={agents: 1, pinned: [1]}", "formation=[]", "safety.max_torque_rate=1000"];
    let scenario = scenario("seven_joints", &[&own, &FAST[..], overrides].concat()).unwrap();
    Rig::of(&scenario, &["plant.start=[[0, -0.3, 0, -2, 0, 1.8, 0.8, 0, 0, 0, 0, 0, 0, 0]]"])
}

/// How many torques, and how many reports, each sends in the next second.
fn traffic(rig: &mut Rig) -> [[usize; 2]; 2] {
    rig.commands.clear();
    rig.reports.clear();
    rig.run(1000);
    [Who::Agent, Who::Guard].map(|sender| {
        let torques = rig.commands.iter().filter(|(_, who, _)| *who == sender).count();
        [torques, rig.reports.iter().filter(|(_, who)| *who == sender).count()]
    })
}

#[test]
fn every_tick_has_a_torque_and_every_tenth_a_report_however_slow_the_network() {
    for rate in ["network.rate=100", "network.rate=20"] {
        let mut rig = seven_joints(&[rate]).started();
        assert_eq!(traffic(&mut rig), [[0, 100], [1000, 100]]);
        rig.join();
        assert_eq!(traffic(&mut rig), [[1000, 100], [0, 100]]);
    }
}

#[test]
fn the_arm_passes_to_the_guard_without_a_bump_at_any_tick() {
    for wait in 0..10 {
        let mut rig = seven_joints(&[]).tracking();
        rig.run(wait);
        let time = rig.time;
        rig.guard().shut_down();
        rig.run(100);
        assert!(rig.senders(time).ends_with(&[Who::Guard]) && rig.longest_gap(time) <= 3);
        for pair in rig.commands.windows(2) {
            assert!((pair[1].2 - pair[0].2).amax() <= 1.0 + 1e-9, "{pair:?}");
        }
    }
}

#[test]
fn no_freeze_at_any_tick_makes_both_command() {
    let cases = [15, 28, 34, 39, 42, 45, 48, 51, 55, 70].into_iter().zip([0, 3, 9].repeat(4));
    for (length, wait) in cases.flat_map(|(length, wait)| [(length, wait), (length, 9 - wait)]) {
        let mut rig = seven_joints(&[]).tracking();
        rig.run(wait);
        let time = rig.time;
        rig.run_without(Who::Agent, length);
        rig.run(300);

        let was_taken = rig.status().takeovers == 1;
        assert!(if was_taken { length > 38 } else { length < 52 }, "{length} ms");
        let sender = if was_taken { Who::Guard } else { Who::Agent };
        assert_eq!(rig.senders(time), [sender], "{length} ms, after {wait}");
        assert!(rig.longest_gap(time) <= 55, "{length} ms");
    }
}

#[test]
fn a_slow_agent_goes_on_or_warns_and_stops_but_never_shakes_the_arm() {
    for loop_time in [2, 5, 9, 14, 17, 20, 24, 30] {
        let mut rig = seven_joints(&[]).tracking();
        let mut fastest = 0.0_f64;
        for _ in 0..2000 / loop_time {
            rig.run_without(Who::Agent, loop_time - 1);
            rig.run(1);
            fastest = rig.body.state()[7..].iter().fold(fastest, |most, it| most.max(it.abs()));
        }
        // The path's own top speed is 0.64 rad/s.
        assert!(fastest < 0.8, "{fastest} rad/s with a loop of {loop_time} ms");
        if (loop_time - 1) as f64 <= 500.0 * rig.experiment.delay_margin() {
            assert_eq!(rig.state().mode, Mode::Tracking, "{loop_time} ms");
        } else {
            assert_eq!(rig.state().stop_cause, StopCause::Overloaded, "{loop_time} ms");
            rig.assert_warned("it misses ticks");
            assert_eq!((rig.senders(rig.time - 100), rig.stop_calls), (vec![Who::Guard], 0));
        }
    }
}
