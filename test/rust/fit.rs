//! `mas_gp fit`, on runs and on tables.

use std::fs;

use crate::report::TOOLS;
use crate::support::{number, numbers, run_in, run_with_file_limit};

#[test]
fn a_fit_to_the_arms_halves_their_samples_at_no_cost_in_error() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments).json();
    let before = run(&["simulate", "manipulators", "--out", "run", "--json"]);
    let fit = run(&["fit", "run", "--json"]);
    let after = run(&["simulate", fit["scenario"].as_str().unwrap(), "--json"]);

    let total = |run: &serde_json::Value| numbers(&run["samples"]).iter().sum::<f64>();
    assert!(total(&after) <= total(&before) / 2.0, "{after}");
    assert!(number(&after["steady_error"]) <= number(&before["steady_error"]), "{after}");
    assert!(number(&fit["noise_std"]) >= 0.01);
    let held_out = |when: &str| number(&fit["held_out"][when]["rms_error"]);
    assert!(held_out("after") < held_out("before") / 10.0, "{fit}");
}

#[test]
fn a_run_its_bag_and_its_samples_give_the_same_fit_and_overwrite_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments);
    run(&["simulate", "toy", "--set", "duration=1.5", "--out", "run", "--json"]).json();

    let first = run(&["fit", "run", "--json"]).json();
    assert_eq!(first["scenario"], "run/fitted.yaml");
    let text = fs::read_to_string(folder.path().join("run/fitted.yaml")).unwrap();
    for (source, file) in [
        ("run", "run/fitted-2.yaml"),
        ("run/bag", "run/bag/fitted.yaml"),
        ("run/samples", "run/samples/fitted.yaml"),
    ] {
        assert_eq!(run(&["fit", source, "--json"]).json()["scenario"], file);
        assert_eq!(fs::read_to_string(folder.path().join(file)).unwrap(), text);
    }
    run(&["fit", "run/samples/agent2.csv", "--json"]).json();

    run(&["fit", "run", "--out", "run/scenario.yaml"]).assert_says(2, &["nothing is overwritten"]);
}

#[test]
fn a_scenario_that_cannot_be_written_whole_is_not_left_behind() {
    let folder = tempfile::tempdir().unwrap();
    run_in(folder.path(), &["simulate", "toy", "--set", "duration=1.5", "--out", "run", "--json"])
        .json();
    for [command, input] in [["fit", "run"], ["init", "toy"]] {
        run_with_file_limit(folder.path(), 0, &[command, input, "--out", "new.yaml"])
            .assert_says(2, &["new.yaml: File too large"]);
        assert!(!folder.path().join("new.yaml").exists(), "{command}");
    }
    // One block has room for the note of the unfinished command, which is written first.
    run_with_file_limit(folder.path(), 1, &["simulate", "toy", "--out", "full"])
        .assert_says(2, &["scenario.yaml: File too large"]);
    assert!(!folder.path().join("full/scenario.yaml").exists());
}

#[test]
fn samples_in_joint_and_tool_space_are_fitted_and_start_the_next_run() {
    let in_joints = [
        "duration=2",
        "learning={strategy: distributed, signal_std: 10, noise_std: 0.3}",
        "learning.domain=[[-1, 2], [0, 2], [-1, 1], [-1, 1]]",
    ];
    for (scenario, overrides, header) in [
        ("small_arms", &in_joints[..], "time,q1,q2,vq1,vq2,f1,f2,plant"),
        (TOOLS, &[], "time,x,y,z,vx,vy,vz,f1,f2,f3,plant"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let run =
            |arguments: &[&str]| run_in(folder.path(), &[arguments, &["--json"]].concat()).json();
        let mut simulate = vec!["simulate", scenario];
        simulate.extend(overrides.iter().flat_map(|assignment| ["--set", assignment]));
        let first = run(&[&simulate[..], &["--out", "run"]].concat());
        let table = fs::read_to_string(folder.path().join("run/samples/agent2.csv")).unwrap();
        assert_eq!(table.lines().next(), Some(header));

        let (fit, of_bag) = (run(&["fit", "run"]), run(&["fit", "run/bag"]));
        assert_eq!(fit["lengthscale"], of_bag["lengthscale"]);
        assert_eq!(numbers(&fit["lengthscale"]).len(), if scenario == TOOLS { 6 } else { 4 });
        assert!(number(&fit["held_out"]["after"]["coverage"]) > 0.85, "{fit}");

        let warm = run(&[&simulate[..], &["--set", "learning.dataset=run"]].concat());
        let total = |run: &serde_json::Value| numbers(&run["kept"]).iter().sum::<f64>();
        assert!((1.0..1.5).contains(&(total(&warm) / total(&first))), "{first} {warm}");
    }
}

#[test]
fn a_fit_needs_a_domain() {
    let folder = tempfile::tempdir().unwrap();
    let rows: String = (0..30).map(|k| format!("{k},1,0,0,2,3\n")).collect();
    fs::write(folder.path().join("mine.csv"), rows).unwrap();
    run_in(
        folder.path(),
        &["fit", "mine.csv", "--scenario", "small_arms", "--set", "learning={strategy: none}"],
    )
    .assert_says(2, &["learning.domain", "q1, q2, vq1, vq2"]);
}

#[test]
fn the_physical_kernel_has_nothing_to_fit() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments);
    run(&["simulate", "small_arms", "--set", "duration=0.5", "--out", "run", "--json"]).json();
    run(&["fit", "run"]).assert_says(2, &["scenario.yaml", "learning.kernel", "mas_gp identify"]);
}

#[test]
fn a_table_of_ones_own_needs_a_scenario() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| run_in(folder.path(), arguments);
    let row = |step: u32| {
        let (x1, x2) = (f64::from(step * 37 % 100) / 100.0, f64::from(step % 7) / 10.0);
        format!("{};{x1};{x2}\n", 3.0 * (5.0 * x1).sin()).replace('.', ",")
    };
    let table = "f;x1;x2\n".to_owned() + &(0..100).map(row).collect::<String>();
    fs::write(folder.path().join("mine.csv"), table).unwrap();

    run(&["fit", "mine.csv"]).assert_says(2, &["mine.csv", "--scenario"]);
    run(&["fit", "mine.csv", "--scenario", "manipulators"]).assert_says(2, &["mine.csv", "column"]);
    run(&["fit", "absent"]).assert_says(2, &["absent"]);

    let fit =
        run(&["fit", "mine.csv", "--scenario", "toy", "--out", "new/toy.yaml", "--json"]).json();
    let lengthscales = numbers(&fit["lengthscale"]);
    assert!(lengthscales[1] > 10.0 * lengthscales[0], "f does not depend on x2: {fit}");
    run(&["check", "new/toy.yaml", "--json"]).json();
}
