//! `mas_gp identify`, on CSV files that are made from the equations of a two-link arm.

use std::fs;

use serde_json::Value;

use crate::support::{Outcome, Scratch, number, numbers};

const COLUMNS: &str = "--position q1,q2 --effort tau1,tau2";
/// The arm of `small_arms`, simulated as `recording` has it: its URDF, a payload and friction.
const SCENARIO: &str = "small_arms --set plant.true_urdf=null --set duration=1";
const PAYLOAD: f64 = 0.2;

/// 20 s at 500 Hz, from this time of one motion on.
fn recording(start: f64) -> String {
    let row = |tick: u32| {
        let time = start + f64::from(tick) / 500.0;
        let swing = |middle: f64, slow: f64, fast: f64| {
            let ((s, c), (fs, fc)) = ((slow * time).sin_cos(), (fast * time).sin_cos());
            let acceleration = -0.7 * slow * slow * s - 0.15 * fast * fast * fs;
            [middle + 0.7 * s + 0.15 * fs, 0.7 * slow * c + 0.15 * fast * fc, acceleration]
        };
        let ([q1, v1, a1], [q2, v2, a2]) = (swing(0.4, 0.7, 3.1), swing(1.2, 1.1, 2.3));
        // Point masses at the ends of links of 0.3 m and 0.2 m, which hang at zero.
        let (m1, m2, l1, l2, g) = (0.5, 0.5 + PAYLOAD, 0.3, 0.2, 9.81);
        let (sine, cosine) = q2.sin_cos();
        let elbow =
            m2 * l2 * (l2 * (a1 + a2) + l1 * (cosine * a1 + sine * v1 * v1) + g * (q1 + q2).sin());
        let shoulder = elbow
            + (m1 + m2) * l1 * (l1 * a1 + g * q1.sin())
            + m2 * l1 * l2 * (cosine * (a1 + a2) - sine * (v1 + v2).powi(2));
        let drive =
            |coulomb: f64, v: f64, a: f64| coulomb * (v / 0.01).tanh() + 0.001 * v + 0.0028 * a;
        let (tau1, tau2) = (shoulder + drive(0.093, v1, a1), elbow + drive(0.078, v2, a2));
        let [q1, q2] = [q1, q2].map(|angle| (angle / 0.00038).round() * 0.00038);
        format!("{time:.3},{q1:.5},{q2:.5},{tau1:.4},{tau2:.4}\n")
    };
    "time,q1,q2,tau1,tau2\n".to_owned() + &(0..10_000).map(row).collect::<String>()
}

fn folder_with_recordings() -> Scratch {
    let folder = Scratch::new();
    folder.write("a.csv", recording(0.0));
    folder.write("b.csv", recording(20.0));
    folder
}

fn identify(folder: &Scratch, arguments: &str) -> Outcome {
    folder.run(&format!("identify {SCENARIO} {arguments} {COLUMNS}"))
}

#[track_caller]
fn assert_explains_the_torque(found: &Value) {
    let [before, after] = ["before", "after"].map(|when| numbers(&found["torque_error"][when]));
    assert!(
        before[0] > 0.2 && before[1] > 0.2 && after.iter().all(|&error| error < 0.02),
        "{found}"
    );
    assert_eq!(found["warnings"], Value::Array(Vec::new()));
}

#[test]
fn the_model_makes_the_first_second_of_a_run_better() {
    let folder = folder_with_recordings();
    let found = identify(&folder, "a.csv --test b.csv --json").json();
    assert_explains_the_torque(&found);
    assert_eq!(found["held_out"], false);
    assert!((number(&found["payload"]["mass"]) - PAYLOAD).abs() < 0.03, "{found}");
    assert!((30.0..300.0).contains(&number(&found["samples"])), "{found}");

    let error = |overrides: &[&str]| {
        let summary = folder.run_with(&format!("simulate --json {SCENARIO}"), overrides).json();
        number(&summary["position_error"])
    };
    let dataset = format!("learning.dataset={}", found["model"].as_str().unwrap());
    let (cold, warm) = (error(&[]), error(&[&dataset]));
    assert!(warm < cold / 5.0, "{cold} {warm}");
}

#[test]
fn it_can_be_repeated_if_it_ends_between_the_model_and_the_page() {
    let (folder, arguments) = (folder_with_recordings(), "a.csv --out arm");
    let line = format!("identify {SCENARIO} {arguments} {COLUMNS}");
    identify(&folder, "a.csv --out whole").assert_says(0, &[]);
    let blocks = fs::metadata(folder.path("whole/model.json")).unwrap().len() / 512 + 1;
    folder.run_with_file_limit(blocks, &line).assert_says(1, &["the model is in"]);
    identify(&folder, "b.csv --out arm").assert_says(2, &["in the arguments"]);
    identify(&folder, arguments).assert_says(0, &[]);
}

#[test]
fn without_a_test_it_holds_out_stretches_and_overwrites_nothing() {
    let folder = folder_with_recordings();
    let found = identify(&folder, "a.csv b.csv --out arm --json").json();
    assert_explains_the_torque(&found);
    assert_eq!(found["held_out"], true);
    assert!((number(&found["duration"]["test"]) - 8.0).abs() < 0.1, "{found}");
    assert_eq!(number(&found["recordings"][1]["rate"]).round(), 500.0);

    let page = folder.read("arm/report.html");
    for id in ["friction", "torques", "misses", "errors", "noise", "recordings"] {
        assert!(page.contains(&format!(r#" id="{id}""#)), "{id}");
    }
    let model = folder.read("arm/model.json");
    identify(&folder, "a.csv --out arm").assert_says(2, &["arm", "not empty"]);
    assert_eq!(folder.read("arm/model.json"), model);
}

#[test]
fn the_scenarios_learner_does_not_matter_and_the_last_line_can_be_pasted() {
    let folder = folder_with_recordings();
    let learning = "learning={strategy: offline, kernel: matern52, dataset: later.json}";
    let outcome = identify(&folder, &format!("a.csv --set '{learning}' --out 'my arm #1'"));
    outcome.assert_says(0, &[]);
    let (_, flags) = outcome.stdout.trim_end().rsplit_once("to start from it: ").unwrap();
    folder.run(&format!("simulate {SCENARIO} {flags}")).assert_says(0, &[]);
}

#[test]
fn bad_input_is_named_and_leaves_nothing_behind() {
    let folder = folder_with_recordings();
    folder.write("old.bag", "#ROSBAG V2.0\n");
    fs::create_dir(folder.path("empty")).unwrap();
    folder.write("cut.mcap", "");
    for (arguments, phrase) in [
        ("absent.csv", "absent.csv: cannot be read"),
        ("a.csv --test old.bag", "ROS 1"),
        ("cut.mcap", "cut.mcap: has no joint states"),
        ("empty", "no .mcap file"),
        ("a.csv --agent 7", "agent 7 does not exist"),
        ("a.csv --time when", "no column \"when\" for --time"),
        ("a.csv --position q1", "--position: needs a column for each of shoulder, elbow"),
        ("a.csv --effort-scale -1,1,1", "a list of 2"),
        ("a.csv --effort-scale nan", "finite"),
        ("a.csv --includes-gravity true", "plant.gravity_compensated"),
    ] {
        identify(&folder, arguments).assert_says(2, &[phrase]);
    }
    folder.run("identify toy a.csv").assert_says(2, &["only an arm"]);
    assert!(!folder.path("runs").exists());
}
