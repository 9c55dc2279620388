//! With exact sensors, the state estimator must cost no accuracy.

use crate::support::{number, record, simulate};

const ESTIMATED: &str = "control.velocity=estimated";

#[test]
fn estimated_velocities_track_as_well_as_measured_ones() {
    let tool = [
        "graph={agents: 1, pinned: [1]}",
        "plant={kind: arm, urdf: seven_joint.urdf, space: tool, unknown: ['3', '-4', '5']}",
        "leader.path=['0.45 + 0.1*sin(t)', '0.2*sin(1.3*t)', '0.4 + 0.1*cos(t)']",
        "formation=null",
        "learning.strategy=exact",
        "duration=6",
    ];
    let cases: [(&str, &[&str]); 4] = [
        ("manipulators_tuned", &[]),
        ("manipulators_tuned", &["learning.strategy=exact"]),
        ("manipulators_tuned", &["learning.strategy=none", "plant.unknown=[]"]),
        ("seven_joints", &tool),
    ];
    for (scenario, overrides) in cases {
        let [measured, estimated] = ["control.velocity=measured", ESTIMATED].map(|velocity| {
            let summary = simulate(scenario, &[overrides, &[velocity]].concat());
            number(&summary["position_error"])
        });
        assert!(
            estimated < (1.2 * measured).min(0.00025),
            "{overrides:?}: {estimated}, {measured}"
        );
    }
}

#[test]
fn its_labels_are_the_true_f_at_their_states() {
    let overrides = [ESTIMATED, "duration=8", "plant.start=reference"];
    let (folder, outcome) = record("manipulators_tuned", &overrides);
    outcome.assert_says(0, &[]);
    let samples = folder.read("run/samples/agent1.csv");
    let miss = |line: &str| {
        let mut numbers = line.split(',').skip(1).map(|it| it.parse::<f64>().unwrap());
        let [x, y, vx, vy, f1, f2] = [(); 6].map(|()| numbers.next().unwrap());
        let truth = [5.0 * x.sin() + 3.0 * x.cos() + vx * vx + 6.0, 8.0 * y.cos() + vy * vy + 10.0];
        f64::hypot(f1 - truth[0], f2 - truth[1])
    };
    let misses = Vec::from_iter(samples.lines().skip(1).map(miss));
    let mean = misses.iter().sum::<f64>() / misses.len() as f64;
    assert!(mean < 0.01, "{mean} is above learning.noise_std");
}
