//! The physical kernel in every space, and with every strategy.

use rayon::prelude::*;

use super::*;

const TWO_ARMS: &str = "graph={agents: 2, edges: [[1, 2], [2, 1]], pinned: [1]}";

#[test]
fn it_pays_in_every_space_and_with_every_strategy() {
    let plane = [
        "plant.space=plane",
        "leader.path=['0.25 + 0.08*sin(t)', '-0.25 + 0.08*cos(0.7*t)']",
        "formation=0.02*sin(1.5*t + i)",
    ];
    let tool = [
        "plant.space=tool",
        "leader.path=['0.45 + 0.08*sin(0.6*t)', '0.2*sin(0.8*t)', '0.4 + 0.1*cos(t)']",
        "formation=0.02*sin(1.5*t + i)",
    ];
    let held = [
        "plant.joints=[elbow]",
        "plant.controller_joints=[shoulder, elbow]",
        "leader.path=['1 + 0.5*sin(t)']",
    ];
    let cases: [(&str, &[&str]); 12] = [
        ("small_arms", &plane),
        ("seven_joints", &tool),
        ("small_arms", &held),
        ("small_arms", &["learning.strategy=distributed_strict"]),
        ("small_arms", &["learning.strategy=centralized"]),
        ("small_arms", &["learning.strategy=centralized_optimal"]),
        ("small_arms", &["learning.strategy=periodic"]),
        ("small_arms", &["learning.fusion=moe"]),
        ("small_arms", &["learning.torque_source=effort"]),
        ("small_arms", &["network.delay=0"]),
        ("small_arms", &["plant.gravity_compensated=true"]),
        ("small_arms", &["control.velocity=measured", "plant.sensor_noise.velocity=0.002"]),
    ];
    let gain = |&(name, overrides): &(&str, &[&str])| {
        let [with, without] =
            Outcome::with_and_without_learning(name, &[&[TWO_ARMS], overrides].concat(), CALM);
        let samples = with.samples.len();
        let [with, without] = [with, without].map(|outcome| outcome.error_from(10.0));
        println!("{overrides:?}: {with:.2} mm ({without:.2} without learning), {samples} samples");
        without / with
    };
    let gains: Vec<f64> = cases.par_iter().map(gain).collect();
    assert!(gains.iter().all(|&gain| gain > 3.0), "{gains:?}");
}

#[test]
fn what_makes_no_sense_with_it_is_refused() {
    for (name, setting, key) in [
        ("toy", "learning.kernel=physical", "learning.kernel"),
        ("small_arms", "learning.labels=ideal", "learning.labels"),
        ("small_arms", "learning.strategy=offline", "learning.dataset"),
        ("small_arms", "rate=40", "at least 50 Hz"),
    ] {
        let message = scenario(name, &[setting]).err().unwrap().to_string();
        assert!(message.contains(key), "{message}");
    }
}
