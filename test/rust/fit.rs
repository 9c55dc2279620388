//! `mas_gp fit`, on runs and on tables.

use crate::report::TOOLS;
use crate::support::{Scratch, number, numbers, record, total};

#[test]
fn a_fit_to_the_arms_halves_their_samples_at_no_cost_in_error() {
    let (folder, outcome) = record("manipulators", &[]);
    let (before, fit) = (outcome.json(), folder.run("fit run --json").json());
    let after = folder.run(&format!("simulate {} --json", fit["scenario"])).json();

    assert!(total(&after["samples"]) <= total(&before["samples"]) / 2.0, "{after}");
    assert!(number(&after["steady_error"]) <= number(&before["steady_error"]), "{after}");
    assert!(number(&fit["noise_std"]) >= 0.01);
    let held_out = |when: &str| number(&fit["held_out"][when]["rms_error"]);
    assert!(held_out("after") < held_out("before") / 10.0, "{fit}");
}

#[test]
fn a_run_its_bag_and_its_samples_give_the_same_fit_and_overwrite_nothing() {
    let folder = Scratch::new();
    folder.run("simulate toy --set duration=1.5 --out run --json").json();

    let first = folder.run("fit run --json").json();
    assert_eq!(first["scenario"], "run/fitted.yaml");
    let text = folder.read("run/fitted.yaml");
    for (source, file) in [
        ("run", "run/fitted-2.yaml"),
        ("run/bag", "run/bag/fitted.yaml"),
        ("run/samples", "run/samples/fitted.yaml"),
    ] {
        assert_eq!(folder.run(&format!("fit {source} --json")).json()["scenario"], file);
        assert_eq!(folder.read(file), text);
    }
    folder.run("fit run/samples/agent2.csv --json").json();

    folder.run("fit run --out run/scenario.yaml").assert_says(2, &["nothing is overwritten"]);
}

#[test]
fn a_scenario_that_cannot_be_written_whole_is_not_left_behind() {
    let folder = Scratch::new();
    folder.run("simulate toy --set duration=1.5 --out run --json").json();
    for command in ["fit run", "init toy"] {
        let outcome = folder.run_with_file_limit(0, &format!("{command} --out new.yaml"));
        outcome.assert_says(2, &["new.yaml: File too large"]);
        assert!(!folder.path("new.yaml").exists(), "{command}");
    }
    // One block has room for the note of the unfinished command, which is written first.
    let outcome = folder.run_with_file_limit(1, "simulate toy --out full");
    outcome.assert_says(2, &["scenario.yaml: File too large"]);
    assert!(!folder.path("full/scenario.yaml").exists());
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
        let (folder, outcome) = record(scenario, overrides);
        let first = outcome.json();
        let table = folder.read("run/samples/agent2.csv");
        assert_eq!(table.lines().next(), Some(header));

        let fit = folder.run("fit run --json").json();
        let of_bag = folder.run("fit run/bag --json").json();
        assert_eq!(fit["lengthscale"], of_bag["lengthscale"]);
        assert_eq!(numbers(&fit["lengthscale"]).len(), if scenario == TOOLS { 6 } else { 4 });
        assert!(number(&fit["held_out"]["after"]["coverage"]) > 0.85, "{fit}");

        let overrides = [overrides, &["learning.dataset=run"]].concat();
        let warm = folder.run_with(&format!("simulate {scenario:?} --json"), &overrides).json();
        let growth = total(&warm["kept"]) / total(&first["kept"]);
        assert!((1.0..1.5).contains(&growth), "{first} {warm}");
    }
}

#[test]
fn a_fit_needs_a_domain() {
    let folder = Scratch::new();
    let rows: String = (0..30).map(|k| format!("{k},1,0,0,2,3\n")).collect();
    folder.write("mine.csv", rows);
    let outcome =
        folder.run_with("fit mine.csv --scenario small_arms", &["learning={strategy: none}"]);
    outcome.assert_says(2, &["learning.domain", "q1, q2, vq1, vq2"]);
}

#[test]
fn the_physical_kernel_has_nothing_to_fit() {
    let folder = Scratch::new();
    folder.run("simulate small_arms --set duration=0.5 --out run --json").json();
    folder.run("fit run").assert_says(2, &["scenario.yaml", "learning.kernel", "mas_gp identify"]);
}

#[test]
fn a_table_of_ones_own_needs_a_scenario() {
    let folder = Scratch::new();
    let row = |step: u32| {
        let (x1, x2) = (f64::from(step * 37 % 100) / 100.0, f64::from(step % 7) / 10.0);
        format!("{};{x1};{x2}\n", 3.0 * (5.0 * x1).sin()).replace('.', ",")
    };
    let table = "f;x1;x2\n".to_owned() + &(0..100).map(row).collect::<String>();
    folder.write("mine.csv", table);

    folder.run("fit mine.csv").assert_says(2, &["mine.csv", "--scenario"]);
    folder.run("fit mine.csv --scenario manipulators").assert_says(2, &["mine.csv", "column"]);
    folder.run("fit absent").assert_says(2, &["absent"]);

    let fit = folder.run("fit mine.csv --scenario toy --out new/toy.yaml --json").json();
    let lengthscales = numbers(&fit["lengthscale"]);
    assert!(lengthscales[1] > 10.0 * lengthscales[0], "f does not depend on x2: {fit}");
    folder.run("check new/toy.yaml --json").json();
}
