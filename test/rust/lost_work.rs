//! No command overwrites another's results, and an interrupted one can be repeated.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use tempfile::tempdir;

use crate::support::{Outcome, run_in, run_with_file_limit};

fn command(folder: &Path, line: &str) -> Outcome {
    run_in(folder, &Vec::from_iter(line.split(' ')))
}

/// Ends the command in the middle of a write, once a file has this many kB.
#[track_caller]
fn interrupt(folder: &Path, line: &str, kilobytes: u32) {
    run_with_file_limit(folder, 2 * kilobytes, &Vec::from_iter(line.split(' ')))
        .assert_says(1, &["File too large"]);
}

#[track_caller]
fn assert_same_files(folders: [&Path; 2], names: &[&str]) {
    for name in names {
        let [first, second] = folders.map(|folder| fs::read(folder.join(name)).unwrap());
        assert!(first == second, "{name}");
    }
}

#[test]
fn a_report_replaces_only_a_page_of_the_same_run() {
    let scratch = tempdir().unwrap();
    let run = |line: &str| command(scratch.path(), line);
    for line in [
        "simulate toy --set duration=0.1 --out first",
        "simulate toy --set duration=0.2 --out second",
        "montecarlo toy --runs 1 --set duration=0.1 --out study",
        "report second --out pages",
        "report second/bag/bag_0.mcap --out pages",
    ] {
        run(line).assert_says(0, &[]);
    }
    for other in ["second", "study", "pages"] {
        let page = || fs::read(scratch.path().join(other).join("report.html")).unwrap();
        let before = page();
        run(&format!("report first --out {other}")).assert_says(2, &["another run, study"]);
        assert!(page() == before, "{other}");
    }

    // A page that names no subject, as those of earlier releases, belongs to its folder.
    fs::rename(scratch.path().join("first"), scratch.path().join("moved")).unwrap();
    run("report moved").assert_says(0, &[]);
    for folder in ["moved", "study"] {
        let older = r#"<meta name="generator" content="mas_gp 0.1.0">"#;
        fs::write(scratch.path().join(folder).join("report.html"), older).unwrap();
    }
    run("report moved").assert_says(0, &[]);
    run("report moved --out study").assert_says(2, &["another run, study"]);
}

#[test]
fn an_interrupted_study_goes_on_to_the_same_result() {
    let [whole, parts] = [(); 2].map(|()| tempdir().unwrap());
    let line = "montecarlo manipulators --runs 4 --strategies none,distributed --set duration=1 \
                --out study --json";
    let expected = command(whole.path(), line).json();
    interrupt(parts.path(), line, 50);
    interrupt(parts.path(), line, 100);
    for (other, difference) in [
        (line.replace("--runs 4", "--runs 5"), "in --runs"),
        (line.replace("none,", ""), "in --strategies"),
        (format!("{line} --set seed=1"), "in the scenario"),
        ("simulate manipulators --out study".to_owned(), "in the command"),
    ] {
        command(parts.path(), &other).assert_says(2, &[line, difference]);
    }
    let resumed = command(parts.path(), line);
    resumed.assert_says(0, &["going on from"]);
    assert_eq!(resumed.json(), expected);
    let files = ["study/runs.csv", "study/report.html", "study/scenario.yaml"];
    assert_same_files([whole.path(), parts.path()], &files);
    assert_eq!(fs::read_dir(parts.path().join("study")).unwrap().count(), files.len());
    command(parts.path(), line).assert_says(2, &["nothing overwrites"]);
}

#[test]
fn a_study_does_not_go_on_with_another_arm() {
    let scratch = tempdir().unwrap();
    let (file, urdf) = (scratch.path().join("arm.urdf"), include_str!("../../urdf/two_link.urdf"));
    let line =
        "montecarlo manipulators --runs 2 --set duration=1 --set plant.urdf=arm.urdf --out it";
    fs::write(&file, urdf).unwrap();
    interrupt(scratch.path(), line, 50);
    fs::write(&file, urdf.replace(r#"effort="150""#, r#"effort="140""#)).unwrap();
    command(scratch.path(), line).assert_says(2, &["in the scenario's files"]);
}

#[test]
fn without_out_a_study_finds_its_folder_again() {
    let scratch = tempdir().unwrap();
    let line = "montecarlo toy --runs 2 --set duration=1";
    interrupt(scratch.path(), line, 50);
    command(scratch.path(), line).assert_says(0, &["going on from"]);
    assert_eq!(fs::read_dir(scratch.path().join("runs")).unwrap().count(), 1);
}

#[test]
fn a_study_has_its_folder_to_itself_and_keeps_its_runs_after_kill_9() {
    let scratch = tempdir().unwrap();
    let line = "montecarlo toy --runs 100000 --set duration=1 --out study";
    let mut study = Command::new(env!("CARGO_BIN_EXE_mas_gp"))
        .args(line.split(' '))
        .current_dir(scratch.path())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let journal = scratch.path().join("study/unfinished.jsonl");
    while fs::read_to_string(&journal).unwrap_or_default().lines().count() < 3 {
        assert!(study.try_wait().unwrap().is_none(), "the study ended by itself");
        std::thread::sleep(Duration::from_millis(10));
    }
    let stopped_at_once =
        || run_with_file_limit(scratch.path(), 1, &Vec::from_iter(line.split(' ')));
    let beside = stopped_at_once();
    study.kill().unwrap();
    study.wait().unwrap();
    beside.assert_says(2, &["another mas_gp"]);
    stopped_at_once().assert_says(1, &["going on from"]);
}

#[test]
fn an_interrupted_simulation_begins_again_and_keeps_other_files() {
    let [whole, parts] = [(); 2].map(|()| tempdir().unwrap());
    let line = "simulate small_arms --set duration=1 --out run --json";
    let expected = command(whole.path(), line).json();
    interrupt(parts.path(), line, 300);
    let notes = parts.path().join("run/samples/notes.txt");
    fs::write(&notes, "mine").unwrap();
    command(parts.path(), &format!("{line} --set seed=1")).assert_says(2, &["in the scenario"]);
    assert_eq!(command(parts.path(), line).json(), expected);
    let files = ["run/report.html", "run/samples/agent1.csv", "run/models/agent1.json"];
    assert_same_files([whole.path(), parts.path()], &files);
    assert!(notes.exists());
}

#[test]
fn an_interrupted_reproduction_goes_on_to_the_same_result() {
    let [whole, parts] = [(); 2].map(|()| tempdir().unwrap());
    let line = "reproduce --runs 1 --set duration=0.1 --out paper --json";
    let expected = command(whole.path(), line).json();
    interrupt(parts.path(), line, 30);
    let resumed = command(parts.path(), line);
    resumed.assert_says(0, &["going on from"]);
    assert_eq!(resumed.json(), expected);
}
