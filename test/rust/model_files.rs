//! The physical kernel's models, from one run to the next.

use std::fs;
use std::path::Path;

use crate::support::{Outcome, number, numbers, run_in};

const TWO_ARMS: &str = "graph={agents: 2, edges: line, pinned: [1]}";

/// Runs a command on two of `small_arms`.
fn on_two_arms(folder: &Path, command: &[&str], overrides: &[&str]) -> Outcome {
    let mut arguments = [command, &["small_arms", "--json"]].concat();
    let all = [&[TWO_ARMS, "duration=4"], overrides].concat();
    arguments.extend(all.iter().flat_map(|assignment| ["--set", assignment]));
    run_in(folder, &arguments)
}

#[test]
fn a_run_starts_from_the_models_of_an_earlier_one() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let cold = on_two_arms(folder, &["simulate", "--out", "first"], &[]).json();
    let warm = |dataset: &str| on_two_arms(folder, &["simulate"], &[dataset]).json();
    let from_run = warm("learning.dataset=first");
    assert!(numbers(&from_run["samples"])[0] < numbers(&cold["samples"])[0] / 2.0, "{from_run}");
    assert!(number(&from_run["position_error"]) < number(&cold["position_error"]), "{from_run}");
    assert_eq!(warm("learning.dataset=first/models"), from_run);

    // As `identify` leaves it.
    fs::create_dir(folder.join("identified")).unwrap();
    fs::copy(folder.join("first/models/agent1.json"), folder.join("identified/model.json"))
        .unwrap();
    let shared = warm("learning.dataset=identified");
    assert_eq!(warm("learning.dataset=first/models/agent1.json"), shared);
    let own = ["learning.dataset=identified", "agents.2.dataset=first"];
    assert_eq!(on_two_arms(folder, &["simulate"], &own).json(), from_run);
}

/// It was learned on one of `small_arms` in 20 s. Without it, that arm strays by millimetres.
#[test]
fn a_model_of_version_1_still_means_the_same() {
    let scratch = tempfile::tempdir().unwrap();
    let stored =
        concat!("learning.dataset=", env!("CARGO_MANIFEST_DIR"), "/test/fixtures/model_1.json");
    let run = on_two_arms(scratch.path(), &["simulate"], &[stored, "learning.strategy=offline"]);
    assert!(number(&run.json()["position_error"]) < 0.0006);
}

#[test]
fn every_command_refuses_a_data_set_that_does_not_fit() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    on_two_arms(folder, &["simulate", "--out", "first"], &["duration=0.5"]).json();
    let stationary = [
        "learning.kernel=matern52",
        "learning.domain=[[-1, 2], [0, 3], [-2, 2], [-2, 2]]",
        "learning.dataset=first/models",
    ];
    let cases: [(&[&str], &str); 4] = [
        (&["learning.dataset=first/samples/agent1.csv"], "agent1.csv: is no model file"),
        (&["learning.dataset=first/samples"], "has neither models/agent1.json nor model.json"),
        (&["learning.dataset=first", "plant.rotor_inertia=0.01"], "learned on another arm"),
        (&stationary, "agent1.json: is a model for learning.kernel `physical`"),
    ];
    let commands: [&[&str]; 4] =
        [&["simulate"], &["montecarlo", "--runs", "1"], &["check"], &["plan"]];
    for (overrides, cause) in cases {
        for command in commands {
            on_two_arms(folder, command, overrides).assert_says(2, &[cause]);
        }
    }
}
