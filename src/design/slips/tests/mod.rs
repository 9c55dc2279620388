mod arms;

use super::*;
use crate::design::Experiment;
use crate::design::scenario::built_in;
use crate::design::tests::{STATIONARY_ARMS, scenario};

pub const ARMS: &str = STATIONARY_ARMS;
pub const ALL: &[usize] = &[0, 1, 2, 3, 4, 5];

pub fn slips(name: &str, overrides: &[&str]) -> Vec<Slip> {
    Experiment::slips_before_building(&scenario(name, overrides).unwrap())
}

/// Asserts that there is just this one slip.
#[track_caller]
pub fn assert_slip(slips: &[Slip], key: &str, phrase: &str, endangered: &[usize]) {
    let [slip] = slips else { panic!("{key}: expected one slip, and found {slips:#?}") };
    assert_eq!((slip.key.as_str(), slip.endangered.as_slice()), (key, endangered), "{slip:?}");
    assert!(slip.cause.contains(phrase), "{phrase:?} is not in {slip:?}");
}

/// Each case is an override, a phrase of the slip at its key, and whom that endangers.
#[track_caller]
pub fn assert_each_slips(name: &str, common: &[&str], cases: &[(&str, &str, &[usize])]) {
    for &(assignment, phrase, endangered) in cases {
        let (key, _) = assignment.split_once('=').unwrap();
        assert_slip(&slips(name, &[common, &[assignment]].concat()), key, phrase, endangered);
    }
}

#[test]
fn no_built_in_scenario_or_example_has_a_slip() {
    let examples = ["unlike_arms", "waypoints"]
        .map(|name| format!("{}/examples/{name}.yaml", env!("CARGO_MANIFEST_DIR")));
    for name in built_in::names().map(String::from).chain(examples) {
        assert_eq!(slips(&name, &[]), [], "{name}");
        assert_eq!(slips(&name, &["duration=0.1"]), [], "{name}");
    }
}

#[test]
fn a_guard_timeout_in_ms_keeps_every_arm_from_being_armed() {
    let refusal = |timeout| {
        let experiment = Experiment::new(&scenario(ARMS, &["duration=0.1", timeout]).unwrap());
        experiment.unwrap().dangerous_slip(5)
    };
    assert_eq!(
        refusal("safety.guard_timeout=50").unwrap(),
        "--set safety.guard_timeout: 50 is read in s, and is usually below 0.25; is it in ms?"
    );
    assert_eq!(refusal("safety.guard_timeout=0.3"), None);
}

#[test]
fn a_number_in_another_unit_is_named_by_its_key() {
    let live = ["leader={topic: /goal, start: [1, 0.5]}", "learning.strategy=periodic"];
    assert_each_slips(
        ARMS,
        &live,
        &[
            ("duration=40000", "ms", &[]),
            ("rate=1", "kHz", ALL),
            ("plant.command_delay=2", "ms", &[]),
            ("plant.true_command_delay=2", "ms", &[]),
            ("plant.command_jitter=1", "ms", &[]),
            ("plant.payload.at=17000", "ms", &[]),
            ("plant.friction.smoothing=[0.1, 5]", "degrees", &[]),
            ("plant.sensor_noise.step=4096", "counts", &[]),
            ("plant.sensor_noise.position=0.1", "degrees", &[]),
            ("agents.2.sensor_noise.velocity=4", "degrees", &[]),
            ("agents.1.base.xyz=[0, -700, 0]", "mm", &[]),
            ("agents.1.base.rpy=[90, 0, 0]", "write 1.5708", &[]),
            ("agents.1.base.rpy=[0, 0, -5]", "write -0.0873", &[]),
            ("leader.timeout=500", "ms", &[]),
            ("leader.max_speed=250", "mm", ALL),
            ("leader.max_acceleration=500", "mm", ALL),
            ("control.observer=0.02", "a time", &[]),
            ("learning.period=15", "ms", &[]),
            ("learning.window=200", "ticks", &[]),
            ("learning.grid=100", "points", &[]),
            ("network.delay=5", "ms", ALL),
            ("network.timeout=250", "ms", ALL),
            ("network.clock_tolerance=50", "ms", ALL),
            ("safety.guard_timeout=0.3", "ms", &[]),
            ("safety.stale_timeout=100", "ms", ALL),
            ("safety.blend_time=2000", "ms", &[]),
            ("safety.max_joint_speed=90", "degrees", ALL),
            ("safety.joint_margin=3", "degrees", &[]),
            ("safety.singularity_margin=3", "degrees", &[]),
            ("safety.clearance=100", "mm", &[]),
            ("safety.max_label_jump=20000", "mm", &[]),
            ("safety.hold_bandwidth=0.08", "a time", ALL),
            ("safety.hold_bandwidth=700", "degrees", ALL),
            ("ros.start_timeout=60000", "ms", &[]),
            ("ros.node_timeout=10000", "ms", &[]),
        ],
    );
}

#[test]
fn unusual_but_sound_values_are_no_slips() {
    for assignment in [
        "duration=28800",
        "agents.1.base={xyz: [12, 0, 0], rpy: [3, -6.283, 4.712]}",
        "leader.max_speed=250",
        "control.observer=0",
        "formation=0.1*sin(t/60 + 60*i*pi/180) + 0.01*cos(30*t) + 0.1*sin(min(t, 30))",
        "formation=0.1*cos(90/57.3) + 0.1*sin((t - 30)/10)",
    ] {
        assert_eq!(slips(ARMS, &[assignment]), [], "{assignment}");
    }
    assert_eq!(slips("toy", &["rate=1", "network.delay=3", "network.timeout=20"]), []);
    assert_each_slips("toy", &[], &[("network.delay=5", "ms", &[])]);
}

#[test]
fn keys_of_the_stationary_kernels_are_a_slip_with_the_physical_one() {
    let domain = "learning.domain=[[0, 1], [0, 1], [0, 1], [0, 1]]";
    let cases = [domain, "learning.window=400", "learning.noise_std=1", "agents.2.epsilon=1"];
    assert_each_slips("small_arms", &[], &cases.map(|case| (case, "has no effect", &[][..])));
    let others = "for learning.window, learning.domain, agents.2.epsilon";
    assert_slip(&slips("small_arms", &cases), "learning.noise_std", others, &[]);
    assert_eq!(slips("small_arms", &[domain, "plant.start=random"]), []);

    let as_run = Scenario::from_yaml(&scenario("small_arms", &[]).unwrap().to_yaml()).unwrap();
    assert_eq!(Experiment::slips_before_building(&as_run), []);
}

#[test]
fn a_phase_in_degrees_is_a_slip() {
    assert_each_slips(
        ARMS,
        &[],
        &[
            ("formation=0.2*cos(1.5*t + i*60)", "60 is in degrees", &[]),
            ("formation=['0', '0.2*sin(360*i/N)']", "360 is in degrees", &[]),
            ("leader.path=['sin(t)', 'sin(t - 90)']", "90 is in degrees", &[]),
        ],
    );
}

#[test]
fn agents_must_not_read_the_same_joints() {
    let shared = [1, 3].map(|number| format!("agents.{number}.joint_states_topic=/joint_states"));
    let found = slips(ARMS, &[&shared[0], &shared[1]]);
    assert_slip(&found, "agents.3.joint_states_topic", "agents 1 and 3 both read", &[0, 2]);
    assert_each_slips(
        ARMS,
        &[],
        &[("agents.1.joint_states_topic=/arm2/joint_states", "both", &[0, 1])],
    );
    let mut joints = vec![vec!["left".to_owned()]; 3];
    joints[2] = vec!["right".to_owned()];
    let apart = scenario(ARMS, &[&shared[0], &shared[1]]).unwrap();
    assert_eq!(wiring::slips(apart.settings(), &joints), []);
}

#[test]
fn an_agent_must_read_and_secure_the_arm_that_it_drives() {
    let two = ["graph={agents: 2, edges: line, pinned: [1]}"];
    assert_each_slips(
        ARMS,
        &two,
        &[
            ("agents.1.joint_states_topic=/arm2/driver/joint_states", "agent 2's namespace", &[0]),
            ("agents.1.command_topic=/arm2/other/commands", "/arm1/joint_states", &[0]),
            ("safety.stop_service=/arm1/brakes", "agent 2's torques", &[1]),
            ("safety.stop_command=[brake, /arm1]", "agent 2's torques", &[1]),
        ],
    );
    let one_driver = "agents.2={joint_states_topic: /arm1/right/joint_states, \
                      command_topic: /arm1/right/commands, stop_service: brakes}";
    for sound in [
        one_driver,
        "safety.stop_service=/cell/stop",
        "safety.stop_service=brakes",
        "safety.stop_command=[brake, '{namespace}/brakes']",
        "safety.stop_command=[brake, /arm1, /arm2]",
    ] {
        assert_eq!(slips(ARMS, &[two[0], sound]), [], "{sound}");
    }
}
