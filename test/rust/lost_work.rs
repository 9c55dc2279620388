//! No command overwrites another's results, and an interrupted one can be repeated.

use std::fs;

use crate::support::Scratch;

/// Ends the command in the middle of a write, once a file has this many kB.
#[track_caller]
fn interrupt(folder: &Scratch, line: &str, kilobytes: u64) {
    folder.run_with_file_limit(2 * kilobytes, line).assert_says(1, &["File too large"]);
}

#[track_caller]
fn assert_same_files(first: &Scratch, second: &Scratch, names: &[&str]) {
    for name in names {
        assert!(first.read(name) == second.read(name), "{name}");
    }
}

#[test]
fn a_report_replaces_only_a_page_of_the_same_run() {
    let scratch = Scratch::new();
    for line in [
        "simulate toy --set duration=0.1 --out first",
        "simulate toy --set duration=0.2 --out second",
        "montecarlo toy --runs 1 --set duration=0.1 --out study",
        "report second --out pages",
        "report second/bag/bag_0.mcap --out pages",
    ] {
        scratch.run(line).assert_says(0, &[]);
    }
    for other in ["second", "study", "pages"] {
        let page = || scratch.read(&format!("{other}/report.html"));
        let before = page();
        scratch.run(&format!("report first --out {other}")).assert_says(2, &["another run, study"]);
        assert!(page() == before, "{other}");
    }

    // A page that names no subject, as those of earlier releases, belongs to its folder.
    fs::rename(scratch.path("first"), scratch.path("moved")).unwrap();
    scratch.run("report moved").assert_says(0, &[]);
    for page in ["moved/report.html", "study/report.html"] {
        scratch.write(page, r#"<meta name="generator" content="mas_gp 0.1.0">"#);
    }
    scratch.run("report moved").assert_says(0, &[]);
    scratch.run("report moved --out study").assert_says(2, &["another run, study"]);
}

#[test]
fn an_interrupted_study_goes_on_to_the_same_result() {
    let (whole, parts) = (Scratch::new(), Scratch::new());
    let line = "montecarlo manipulators --runs 4 --strategies none,distributed --set duration=1 \
                --out study --json";
    let expected = whole.run(line).json();
    interrupt(&parts, line, 50);
    interrupt(&parts, line, 100);
    for (other, difference) in [
        (line.replace("--runs 4", "--runs 5"), "in --runs"),
        (line.replace("none,", ""), "in --strategies"),
        (format!("{line} --set seed=1"), "in the scenario"),
        ("simulate manipulators --out study".to_owned(), "in the command"),
    ] {
        parts.run(&other).assert_says(2, &[line, difference]);
    }
    let resumed = parts.run(line);
    resumed.assert_says(0, &["going on from"]);
    assert_eq!(resumed.json(), expected);
    let files = ["study/runs.csv", "study/report.html", "study/scenario.yaml"];
    assert_same_files(&whole, &parts, &files);
    assert_eq!(parts.count_entries("study"), files.len());
    parts.run(line).assert_says(2, &["nothing overwrites"]);
}

#[test]
fn a_study_does_not_go_on_with_another_arm() {
    let scratch = Scratch::new();
    let urdf = include_str!("../../urdf/two_link.urdf");
    let line =
        "montecarlo manipulators --runs 2 --set duration=1 --set plant.urdf=arm.urdf --out it";
    scratch.write("arm.urdf", urdf);
    interrupt(&scratch, line, 50);
    scratch.write("arm.urdf", urdf.replace(r#"effort="150""#, r#"effort="140""#));
    scratch.run(line).assert_says(2, &["in the scenario's files"]);
}

#[test]
fn without_out_a_study_finds_its_folder_again() {
    let scratch = Scratch::new();
    let line = "montecarlo toy --runs 2 --set duration=1";
    interrupt(&scratch, line, 50);
    scratch.run(line).assert_says(0, &["going on from"]);
    assert_eq!(scratch.count_entries("runs"), 1);
}

#[test]
fn a_study_has_its_folder_to_itself_and_keeps_its_runs_after_kill_9() {
    let scratch = Scratch::new();
    let line = "montecarlo toy --runs 100000 --set duration=1 --out study";
    let journal = scratch.path("study/unfinished.jsonl");
    let has_runs = || fs::read_to_string(&journal).unwrap_or_default().lines().count() >= 3;
    let mut study = scratch.start(line, has_runs);
    let stopped_at_once = || scratch.run_with_file_limit(1, line);
    let beside = stopped_at_once();
    study.kill().unwrap();
    study.wait().unwrap();
    beside.assert_says(2, &["another mas_gp"]);
    stopped_at_once().assert_says(1, &["going on from"]);
}

#[test]
fn an_interrupted_simulation_begins_again_and_keeps_other_files() {
    let (whole, parts) = (Scratch::new(), Scratch::new());
    let line = "simulate small_arms --set duration=1 --out run --json";
    let expected = whole.run(line).json();
    interrupt(&parts, line, 300);
    parts.write("run/samples/notes.txt", "mine");
    parts.run(&format!("{line} --set seed=1")).assert_says(2, &["in the scenario"]);
    assert_eq!(parts.run(line).json(), expected);
    let files = ["run/report.html", "run/samples/agent1.csv", "run/models/agent1.json"];
    assert_same_files(&whole, &parts, &files);
    assert!(parts.path("run/samples/notes.txt").exists());
}

#[test]
fn an_interrupted_reproduction_goes_on_to_the_same_result() {
    let (whole, parts) = (Scratch::new(), Scratch::new());
    let line = "reproduce --runs 1 --set duration=0.1 --out paper --json";
    let expected = whole.run(line).json();
    interrupt(&parts, line, 30);
    let resumed = parts.run(line);
    resumed.assert_says(0, &["going on from"]);
    assert_eq!(resumed.json(), expected);
}
