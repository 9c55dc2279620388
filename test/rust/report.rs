//! Recorded runs, and `mas_gp report`. The page's script is tested in a browser, in test/python.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::sensors::STATIONARY_ARMS;
use crate::support::{Outcome, Scratch, number, numbers, record};

const MCAP: &str = "run/bag/bag_0.mcap";

pub const TOOLS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/test/fixtures/recorded_tools.yaml");
const PLANE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/test/fixtures/recorded_plane.yaml");

fn report(scratch: &Scratch) -> Outcome {
    scratch.run("report run --json")
}

fn page(scratch: &Scratch) -> String {
    scratch.read("run/report.html")
}

#[track_caller]
fn assert_has_figures(page: &str, ids: &[&str]) {
    for id in ids {
        assert!(page.contains(&format!(r#"<figure id="{id}""#)), "the figure {id} is missing");
    }
}

#[test]
fn a_bag_gives_back_the_simulators_summary_bit_for_bit() {
    let cases: [(&str, &[&str]); 8] = [
        (TOOLS, &["duration=0.5", "plant.rest=null"]),
        ("seven_joints", &["duration=1.1"]),
        (TOOLS, &["duration=0.5"]),
        (PLANE, &["duration=0.5"]),
        ("manipulators", &["duration=2", "learning.max_samples=40"]),
        (STATIONARY_ARMS, &["duration=2", "plant.sensor_noise.velocity=0.001"]),
        ("toy", &["duration=1", "rate=333", "learning.strategy=centralized"]),
        ("toy", &["duration=1", "learning.strategy=offline"]),
    ];
    for (scenario, overrides) in cases {
        let (scratch, simulated) = record(scenario, overrides);
        assert_eq!(report(&scratch).json(), simulated.json(), "{scenario} {overrides:?}");
    }
}

#[test]
fn a_bag_of_the_first_release_opens_whole() {
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("test/fixtures/run_0.1");
    let scratch = Scratch::new();
    let summary = scratch.run(&format!("report {fixture:?} --out run --json")).json();
    let expected = fs::read_to_string(fixture.join("summary.json")).unwrap();
    for (key, value) in serde_json::from_str::<Value>(&expected).unwrap().as_object().unwrap() {
        assert_eq!(&summary[key], value, "{key}");
    }
    assert_has_figures(&page(&scratch), &["animation", "topology", "triggers", "unknown"]);
}

#[test]
fn a_failed_run_has_a_report_that_says_why() {
    let (scratch, outcome) = record("manipulators", &["learning.strategy=none"]);
    assert_eq!(outcome.status, Some(1));
    let page = page(&scratch);
    assert!(page.contains("stopped, because") && page.contains("of the planned 40 s"));
}

#[test]
fn labels_outside_the_bound_void_the_certificate_in_the_report() {
    let overrides = ["duration=3", "plant.sensor_noise.velocity=0.005"];
    let (scratch, _) = record("manipulators_tuned", &overrides);
    let page = page(&scratch);
    assert!(
        page.contains("the certificate does not hold") && page.contains("<code>mas_gp fit</code>")
    );
}

/// A YAML list that repeats an item.
fn each(item: &str, count: usize) -> String {
    format!("[{}]", vec![item; count].join(", "))
}

#[test]
fn chains_of_any_order_and_outputs_are_drawn() {
    for (order, outputs, lambda) in [(1, 1, "[1]"), (1, 3, "[1]"), (3, 5, "[2, 3, 1]")] {
        let row = |i| Vec::from_iter((0..outputs).map(|j| u8::from(i == j).to_string()));
        let overrides = [
            "duration=0.5".to_owned(),
            "control.allow_uncertified=true".to_owned(),
            format!("plant.order={order}"),
            format!("control.lambda={lambda}"),
            format!("plant.drift={}", each("'0'", outputs)),
            format!("plant.input_gain={:?}", Vec::from_iter((0..outputs).map(row))),
            format!("plant.unknown={}", each("sin(x1)", outputs)),
            format!("leader.path={}", each("sin(t)", outputs)),
            format!("formation={}", each("0.1*i", outputs)),
            format!("learning.domain={}", each("[-2, 2]", order * outputs)),
        ];
        let (scratch, outcome) =
            record("toy", &Vec::from_iter(overrides.iter().map(String::as_str)));
        outcome.json();
        assert_has_figures(
            &page(&scratch),
            &["animation", "paths", "states", "commands", "labels"],
        );
    }
}

/// A chain of links whose every third joint, from the first on, slides.
fn snake(joints: usize) -> String {
    let segment = |k: usize| {
        let kind = if k % 3 == 1 { "prismatic" } else { "revolute" };
        let (axis, parent) = (["1 0 0", "0 0 1", "0 1 0"][k % 3], k - 1);
        format!(
            r#"<joint name="j{k}" type="{kind}"><parent link="l{parent}"/><child link="l{k}"/>
            <origin xyz="0.05 0 0.1"/><axis xyz="{axis}"/>
            <limit lower="-1" upper="1" effort="500" velocity="5"/></joint>
            <link name="l{k}"><inertial><origin xyz="0 0 0.05"/><mass value="1"/>
            <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>"#
        )
    };
    let segments: String = (1..=joints).map(segment).collect();
    format!(r#"<robot name="snake"><link name="l0"/>{segments}</robot>"#)
}

#[test]
fn arms_of_one_to_twelve_joints_are_drawn_in_their_own_units() {
    for joints in [1, 4, 12] {
        let folder = Scratch::new();
        folder.write("snake.urdf", snake(joints));
        let urdf = folder.path("snake.urdf");
        let overrides = [
            "duration=0.5".to_owned(),
            format!(
                "plant={{kind: arm, space: joints, urdf: {urdf:?}, friction: {{viscous: 0.05}}}}"
            ),
            format!("leader.path={}", each("0.1*sin(t)", joints)),
            format!(
                "learning={{strategy: periodic, period: 0.1, domain: {}}}",
                each("[-1, 1]", 2 * joints)
            ),
            "control.allow_uncertified=true".to_owned(),
        ];
        let (scratch, outcome) =
            record("small_arms", &Vec::from_iter(overrides.iter().map(String::as_str)));
        let (summary, page) = (outcome.json(), page(&scratch));
        assert_has_figures(&page, &["animation", "place-errors", "paths", "states", "labels"]);
        let mut labels = vec!["q1 (m)", "vq1 (m/s)", "u1 (N)", "f1 (m/s²)"];
        if joints == 1 {
            // The tool moves as the slide does, whose travel is 2 m.
            let ratio = number(&summary["joint_error"]) / number(&summary["position_error"]);
            assert!((ratio - std::f64::consts::FRAC_PI_2).abs() < 1e-6, "{summary}");
        } else {
            labels.extend(["q2 (rad)", "u2 (N·m)", "error ‖ϑ‖ (m, rad, m/s, rad/s)"]);
        }
        if joints == 12 {
            labels.extend(["vq12 (rad/s)", "u12 (N·m)", "f12 (rad/s²)"]);
        }
        labels.iter().for_each(|label| assert!(page.contains(label), "{joints} joints: {label}"));
    }
}

#[test]
fn a_new_payload_shows_in_the_summary_and_on_the_page() {
    let overrides = ["graph={agents: 1, pinned: [1]}", "duration=17", "plant.payload.at=12"];
    let (scratch, outcome) = record("small_arms", &overrides);
    let (summary, page) = (outcome.json(), page(&scratch));
    assert_eq!(report(&scratch).json(), summary);
    assert_eq!(numbers(&summary["model_changes"]), [1.0]);
    assert!(number(&summary["surprises"][0]) >= 1.0);
    let (mass, deviation) =
        (number(&summary["payload_mass"][0]), number(&summary["payload_deviation"][0]));
    assert!((mass - 0.2).abs() < 3.0 * deviation, "{summary}");

    assert_has_figures(&page, &["friction", "payload", "changes"]);
    assert!(page.contains(&format!("{mass:.3} ± {deviation:.3}")));
    let table = scratch.run("report run").stdout;
    assert!(table.contains(&format!("payload         {mass:.3}")), "{table}");
}

#[test]
fn a_model_that_does_worse_than_none_is_warned_of_and_marked() {
    let alone = "graph={agents: 1, pinned: [1]}";
    let (heavy, _) = record("small_arms", &[alone, "duration=8", "plant.payload.mass=0.6"]);
    let dataset = format!("learning.dataset={:?}", heavy.path("run"));
    let bare = [alone, "duration=3", "plant.payload.mass=0", "plant.true_urdf=null", &dataset];
    let (scratch, outcome) = record("small_arms", &bare);
    outcome.assert_says(0, &["agent 1, between", "was set aside"]);
    let page = page(&scratch);
    for text in ["was set aside", ">model set aside<", ">model in use again<"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn other_kernels_say_nothing_of_a_payload() {
    let (scratch, outcome) = record(STATIONARY_ARMS, &["duration=0.2"]);
    assert!(outcome.json().get("payload_mass").is_none() && !page(&scratch).contains("Payload"));
}

#[test]
fn a_scenario_with_other_joints_than_the_bags_is_refused() {
    let (scratch, _) = record(PLANE, &["duration=0.1"]);
    scratch.run(&format!("report run --scenario {PLANE:?} --json")).json();
    let outcome = scratch.run("report run --scenario manipulators");
    outcome.assert_says(2, &["--scenario", "agent 1 commands 2 joints, but the bag's 7"]);
}

#[test]
fn hundreds_of_agents_give_a_page_of_modest_size() {
    let graph = ["graph.agents=300", "graph.edges=ring", "graph.pinned={every: 3}", "duration=0.5"];
    let (scratch, outcome) = record("toy", &graph);
    assert_eq!(report(&scratch).json(), outcome.json());
    let page = page(&scratch);
    assert!(page.contains("6 of the 300 agents") && page.len() < 3 << 20, "{} bytes", page.len());
}

#[test]
fn a_run_ended_by_kill_9_still_gives_a_report() {
    let scratch = Scratch::new();
    let line = "simulate manipulators_tuned --set duration=3600 --out run";
    let has_much = || fs::metadata(scratch.path(MCAP)).is_ok_and(|file| file.len() >= 1 << 20);
    let mut simulation = scratch.start(line, has_much);
    simulation.kill().unwrap();
    simulation.wait().unwrap();

    let outcome = report(&scratch);
    outcome.assert_says(0, &["cut short"]);
    assert!(!scratch.path("run/bag/metadata.yaml").exists());
    assert!(number(&outcome.json()["duration"]) > 0.0);
    assert!(numbers(&outcome.json()["samples"]).iter().all(|&samples| samples > 0.0));
}

#[test]
fn a_full_disk_ends_the_run_with_its_cause_and_leaves_a_bag_to_read() {
    let scratch = Scratch::new();
    let outcome = scratch.run_with_file_limit(2000, "simulate manipulators_tuned --out run");
    outcome.assert_says(1, &["cannot be written: File too large"]);
    report(&scratch).assert_says(0, &["cut short"]);
}

#[test]
fn a_bag_that_is_cut_or_damaged_anywhere_gives_what_came_before() {
    let (scratch, whole) = record("manipulators_tuned", &["duration=4"]);
    let path = scratch.path(MCAP);
    let bytes = fs::read(&path).unwrap();
    let peak_error = &whole.json()["peak_error"];

    for place in [0, 5, 300, bytes.len() / 2, bytes.len() * 4 / 5] {
        let mut damaged = bytes.clone();
        damaged[place..place + 16].fill(0xA5);
        for remains in [&bytes[..place], &damaged] {
            fs::write(&path, remains).unwrap();
            let outcome = report(&scratch);
            if place < 1000 {
                assert!(matches!(outcome.status, Some(0 | 2)), "{}", outcome.stderr);
                continue;
            }
            outcome.assert_says(0, &["bag_0.mcap"]);
            assert_eq!(&outcome.json()["peak_error"], peak_error);
            assert!((1.0..4.0).contains(&number(&outcome.json()["duration"])));
        }
    }
}

#[test]
fn what_is_no_bag_of_this_run_is_refused_with_the_reason() {
    let (scratch, _) = record("toy", &["duration=0.1"]);
    scratch.write("sqlite/bag_0.db3", "SQLite format 3\0, and no more");
    for (arguments, reason) in [
        ("nowhere", "nowhere"),
        ("run/samples", "no .mcap file"),
        ("run/scenario.yaml", "no MCAP file"),
        ("sqlite", "bag_0.db3 is damaged"),
        ("run --scenario manipulators", "its state has 4 entries, but the bag's has 2"),
    ] {
        scratch.run(&format!("report {arguments}")).assert_says(2, &[reason]);
    }
}

#[test]
fn someone_elses_page_is_not_overwritten() {
    let (scratch, _) = record("toy", &["duration=0.1"]);
    scratch.write("run/report.html", "my notes");
    report(&scratch).assert_says(2, &["--out"]);
    assert_eq!(page(&scratch), "my notes");
}
