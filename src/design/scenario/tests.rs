use std::fs;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::settings::{KernelKind, OneOrEach, ShorthandOr, Strategy};
use super::*;
use crate::design::tests::{STATIONARY_ARMS, assert_refused, config, scenario as load};

const CLEAN: &str = "\
rate: 200
graph:
  agents: 2
  edges: [[1, 2], [2, 1]]
  pinned: [1]
plant:
  kind: chain
  order: 2
  drift: [\"1\"]
leader:
  path: [\"sin(t)\"]
control:
  gain: 10.0
  lambda: [1, 1]
  relay: true
learning:
  strategy: distributed
  grid: 0.00000001
  domain: [[-1, 1], [-1, 1]]
";

fn edited(from: &str, to: &str) -> Result<Scenario> {
    assert!(CLEAN.contains(from), "{from:?}");
    Scenario::from_yaml(&CLEAN.replacen(from, to, 1))
}

#[test]
fn every_built_in_scenario_is_written_back_unchanged() {
    for name in built_in::names() {
        let scenario = load(name, &[]).unwrap();
        let again = Scenario::from_yaml(&scenario.to_yaml()).unwrap();
        assert_eq!(again.settings(), scenario.settings(), "{name}");
    }
}

#[test]
fn other_spellings_give_the_clean_settings() {
    let clean = Scenario::from_yaml(CLEAN).unwrap();
    assert_eq!(clean.settings().graph.pinned, ShorthandOr::List(vec![1]));
    for (from, to) in [
        ("rate: 200", "\u{feff}%YAML 1.2\n---\nrate: 2e2"),
        ("rate: 200", "rate: !!float '200'\nnetwork:\nagents:\nformation:"),
        ("rate: 200", "rate:\t200\t# Hz"),
        ("  gain: 10.0", "\u{a0}\u{a0}gain: \" 10 \""),
        ("agents: 2", "agents: 2.0"),
        ("pinned: [1]", "pinned: 1"),
        ("[\"1\"]", "[1]"),
        ("[\"sin(t)\"]", ">\n    sin(t)"),
        ("relay: true", "relay: Yes"),
        ("distributed", "DET"),
        ("distributed", "Distributed"),
        ("0.00000001", "1e-8"),
        ("[[-1, 1], [-1, 1]]", "[&side [−1, +1.], *side]\n---\n"),
        (
            "control:\n",
            "x-a: &a {gain: 3, relay: false}\nx-b: &b {relay: true}\ncontrol:\n  <<: [*a, *b]\n",
        ),
    ] {
        let scenario = edited(from, to).unwrap_or_else(|error| panic!("{to:?}: {error}"));
        assert_eq!(scenario.settings(), clean.settings(), "{to:?}");
    }
    let scenario =
        load("toy", &["learning.kernel=Matérn 5/2", "learning.strategy=Centralised-Optimal"])
            .unwrap();
    let learning = &scenario.settings().learning;
    assert_eq!(
        (learning.kernel, learning.strategy),
        (KernelKind::Matern52, Strategy::CentralizedOptimal)
    );
}

#[test]
fn errors_name_their_line_and_cause() {
    for (from, to, place, cause) in [
        ("gain", "gian", "line 13: control.gian", "did you mean `control.gain`?"),
        ("  relay: true", "relay: true", "line 15: relay", "`control.relay`"),
        ("rate: 200", "control.gain: 5", "line 1", "indented under `control:`"),
        ("order: 2", "payload: {at: 1}", "line 8: plant.payload.mass", "is missing"),
        ("relay: true", "gain: 20", "line 15: control.gain", "repeated (first on line 13)"),
        ("10.0", "10,5", "line 13", "decimal point"),
        ("rate: 200", "network: {delay: 0,5}", "line 1: network.5", "decimal comma"),
        ("200", "200 Hz", "line 1: rate", "without a unit"),
        ("200", ".nan", "line 1: rate", "finite"),
        ("200", "1e999", "line 1: rate", "finite"),
        ("200", "", "line 1: rate", "has nothing"),
        ("rate: 200", "safety:\n  max_torque:", "line 2: safety.max_torque", "has nothing"),
        ("200", "-5", "line 1: rate", "above 0"),
        ("rate: 200", "```yaml", "line 1", "backticks"),
        ("200", "!env RATE", "line 1: rate", "tag"),
        ("agents: 2", "agents: 2.5", "line 3: graph.agents", "whole number"),
        ("[2, 1]]", "[2, x]]", "line 4: graph.edges[1][1]", "not a number"),
        ("[[1, 2], [2, 1]]", "star", "line 4", "`ring`, `line` or `grid`"),
        ("pinned: [1]", "pinned: 1, 2", "line 5", "a list of whole numbers"),
        ("distributed", "distribted", "line 17", "did you mean `distributed`?"),
        ("[-1, 1]]", "[1, -1]]", "line 19: learning.domain[1]", "[low, high]"),
        ("[-1, 1]]", "[-1,5, 1,5]]", "line 19: learning.domain[1]", "a list of 2"),
        ("  order: 2", "\torder: 2", "line 8", "not tabs"),
        ("[1, 1]", "[1, 1", "line 15", "closing bracket"),
        ("[1, 1]", "*weights", "line 14", "anchor"),
        ("order: 2", "urdf: my.urdf", "line 8: plant.urdf", "is for an arm"),
        ("kind: chain", "kind: arm", "line 9: plant.drift", "is for a chain"),
        ("learning:", "---\nlearning:", "line 17", "second YAML document"),
        ("rate: 200", "novel: 1\nversion: 3", "line 2: version", "later mas_gp"),
        ("rate: 200", "agents: {1: {}, 01: {}}", "line 1: agents.01", "repeated"),
    ] {
        assert_refused(edited(from, to), &[place, cause]);
    }
    assert_refused(Scenario::from_yaml("# nothing yet\n"), &["mas_gp init"]);
}

#[test]
fn keys_that_contradict_each_other_are_refused() {
    for (assignment, cause) in [
        ("agents.7.cost=1", "agent 7 does not exist (there are 6)"),
        ("agents.0.cost=1", "numbered from 1"),
        ("agents.1.weights.9=1", "agent 9 does not exist"),
        ("agents.1.lengthscale=[1, 0]", "above 0"),
        ("agents.1.namespace=arm2", "agent 2 already publishes /arm2/state"),
        ("agents.1.namespace=leader", "the leader already publishes"),
        ("agents.1.command_topic=/arm3/effort_controller/commands", "agent 3 already"),
        ("agents.1.namespace=left-arm", "not a ROS name"),
        ("leader.topic=/a//b", "not a ROS name"),
        ("safety.stop_command=ros2 control stop", "list the program and each argument"),
        ("duration=0.001", "shorter than one tick"),
    ] {
        let key = assignment.split('=').next().unwrap().trim_end_matches(".cost");
        assert_refused(load("manipulators", &[assignment]), &[&format!("--set {key}"), cause]);
    }
}

#[test]
fn each_limit_is_named() {
    for (overrides, limit) in [
        (&["graph.agents=1e6"][..], "at most 2000"),
        (&["duration=1e300"], "1000000000 ticks"),
        (&["network.delay=60"], "1000 ticks"),
        (&["plant.order=99"], "at most 10"),
        (&["learning.max_samples=1e9"], "at most 20000"),
        (&["learning.max_samples=20000", "graph.agents=600"], "100 GB"),
        (&[&format!("plant.drift=[{}]", "0,".repeat(33))], "limit of 32"),
    ] {
        assert_refused(load("toy", overrides), &[limit]);
    }
    for opening in ["[", "{a: ", "- "] {
        assert_refused(Scenario::from_yaml(&opening.repeat(5000)), &["limit of 32 levels"]);
    }
    let level = |n| format!("x-{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(10));
    let laughs: String = (1..12).map(level).collect();
    assert_refused(Scenario::from_yaml(&format!("x-0: &a0 1\n{laughs}")), &["1000000 values"]);
    assert_refused(Scenario::from_yaml("a: &a [*a]"), &["its own anchor"]);

    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(4_000_001).unwrap();
    assert_refused(load(file.path().to_str().unwrap(), &[]), &["4 MB"]);
}

#[test]
fn overrides_reach_into_lists_and_agents() {
    let overrides = [
        "graph.edges[0]=[1, 2, 0.5]",
        "control.lambda.1=3",
        "graph.pinned.every=3",
        "agents=[{cost: 2}, null, {cost: 4}]",
        "agents.3.lengthscale=[1, 2]",
        "learning.window=null",
        "seed=18446744073709551615",
    ];
    let scenario = load(STATIONARY_ARMS, &overrides).unwrap();
    let settings = scenario.settings();
    assert!(
        matches!(&settings.graph.edges, ShorthandOr::List(edges) if edges[0] == [1.0, 2.0, 0.5])
    );
    assert!(matches!(settings.graph.pinned, ShorthandOr::Shorthand(step) if step.every == 3));
    assert_eq!(settings.control.lambda, [1.0, 3.0]);
    assert_eq!([0, 1, 2].map(|index| settings.agent(index).cost), [Some(2.0), None, Some(4.0)]);
    assert_eq!(settings.for_agent(2).learning.lengthscale, OneOrEach::Each(vec![1.0, 2.0]));
    assert_eq!((settings.learning.window, settings.seed), (1, u64::MAX));
    assert_eq!(Scenario::from_yaml(&scenario.to_yaml()).unwrap().settings(), settings);

    assert_refused(load("toy", &["duration"]), &["KEY=VALUE"]);
    assert_refused(load("toy", &["duration="]), &["--set duration", "no value"]);
    assert_refused(load("toy", &["control.lambda[2]=1"]), &["2 entries"]);
    assert_refused(load("toy", &["contrl.gain=1"]), &["--set contrl", "`control`"]);
}

#[test]
fn an_agent_has_its_own_values_in_place_of_the_shared_ones_in_a_record_too() {
    let overrides = [
        "plant.xacro_args={a: 1, b: 2}",
        "plant.held_joints={finger: 0.01}",
        "agents.2={xacro_args: {b: 3}, held_joints: {}, payload: {mass: 2}, max_torque: 4}",
        "agents.3={urdf: two_link.urdf, payload: null}",
    ];
    let scenario = load("small_arms", &overrides).unwrap();
    for scenario in [Scenario::from_yaml(&scenario.to_yaml()).unwrap(), scenario] {
        let settings = scenario.settings();
        let [first, second, third] = [0, 1, 2].map(|index| settings.for_agent(index));
        assert_eq!((&*first.plant, &*first.safety), (&settings.plant, &settings.safety));
        assert_eq!(Vec::from_iter(second.plant.xacro_args.values()), ["1", "3"]);
        assert!(second.plant.held_joints.is_empty());
        assert_eq!(second.max_torque(2).unwrap(), [4.0; 2]);
        assert!(second.plant.true_urdf.is_some() && third.plant.true_urdf.is_none());
        assert_eq!(second.key("plant.payload.mass"), "agents.2.payload.mass");
        assert_eq!(third.key("plant.payload.mass"), "plant.payload.mass");
    }
}

#[test]
fn a_controller_is_given_its_agents_own_values() {
    let config = config("small_arms", &["agents.1.stop_service=brakes", "agents.1.epsilon=3"]);
    assert_eq!(config.safety.stop_service.as_deref(), Some("brakes"));
    assert_eq!(config.learning.epsilon, Some(3.0));
}

#[test]
fn locating_an_error_adds_its_line_once() {
    let scenario = edited("[[1, 2], [2, 1]]", "\n    - [1, 2]\n    - [2, 7]").unwrap();
    let located = scenario.locate(Error::key("graph.edges[1]", "no"));
    assert_eq!(located.to_string(), "scenario, line 6: graph.edges[1]: no");
    assert_eq!(scenario.locate(located.clone()), located);
}

#[test]
fn files_are_found_beside_the_scenario_and_written_with_their_full_path() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.yaml");
    fs::write(&file, built_in::text("manipulators").unwrap()).unwrap();
    let scenario = load(file.to_str().unwrap(), &["learning.dataset=data.csv"]).unwrap();
    let urdf = || scenario.files().read("plant.urdf", "two_link.urdf").unwrap();
    assert_eq!(scenario.name(), "mine");
    assert!(urdf().contains("shoulder"));
    assert!(scenario.to_yaml().contains("urdf: two_link.urdf"));

    fs::write(folder.path().join("two_link.urdf"), "\u{feff}my own").unwrap();
    assert_eq!(urdf(), "my own");
    let moved = Scenario::from_yaml(&scenario.to_yaml()).unwrap();
    let Settings { plant, learning, .. } = moved.settings();
    assert_eq!(plant.urdf.as_deref(), folder.path().join("two_link.urdf").to_str());
    assert_eq!(learning.dataset.as_deref(), folder.path().join("data.csv").to_str());
    assert_refused(load("manipulator", &[]), &["did you mean manipulators?", "toy"]);
}

#[test]
fn a_no_break_space_is_kept_within_a_name_and_is_a_space_elsewhere() {
    let line = "\u{a0}\u{a0}dataset:\u{a0}my\u{a0}run\u{a0}(2)\u{a0}#\u{a0}pasted\n";
    let scenario = Scenario::from_yaml(&format!("{CLEAN}{line}")).unwrap();
    assert_eq!(scenario.settings().learning.dataset.as_deref(), Some("my\u{a0}run\u{a0}(2)"));
}

#[test]
fn legacy_code_pages_are_allowed_in_comments_only() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let load_with = |line: &[u8]| {
        fs::write(&file, [CLEAN.as_bytes(), line].concat()).unwrap();
        load(file.path().to_str().unwrap(), &[])
    };
    assert!(
        load_with(b"  window: 2 # gr\xf6\xdfer")
            .is_ok_and(|read| read.settings().learning.window == 2)
    );
    assert_refused(load_with(b"  dataset: gr\xf6\xdfer.csv"), &["line 20", "UTF-8"]);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_text_and_number_survive_being_written(text in "x?.{1,8}|[a:# \t\n\u{85}\u{a0}\u{2028}\u{feff}]{1,4}|null|~|yes|1e3|a: b", gain in 1e-300..1e300_f64) {
        let mut settings = load("manipulators", &["version=2"]).unwrap().settings().clone();
        settings.plant.tool = Some(text.clone());
        settings.plant.held_joints.insert(text, -gain);
        settings.control.gain = gain;
        let again = Scenario::from_yaml(&write::yaml(&settings)).unwrap();
        prop_assert_eq!(again.settings(), &settings);
    }

    #[test]
    fn a_damaged_file_never_panics(at in 0..CLEAN.len() - 8, cut in 0..8_usize, noise in "[-\\[\\]{}:,&*!|>'\"#? \n\ta1<]{0,6}") {
        let outcome = Scenario::from_yaml(&format!("{}{noise}{}", &CLEAN[..at], &CLEAN[at + cut..]));
        prop_assert!(outcome.err().is_none_or(|error| error.to_string().contains(", line ")));
    }
}

#[test]
fn a_range_holds_for_one_value_and_for_each() {
    let keys = [
        "plant.rotor_inertia",
        "agents.1.rotor_inertia",
        "plant.friction.viscous",
        "plant.friction.coulomb",
        "safety.static_friction",
    ];
    for key in keys {
        for value in ["-1", "[0, -1]"] {
            assert_refused(load("small_arms", &[&format!("{key}={value}")]), &[key]);
        }
    }
}
