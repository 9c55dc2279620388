//! The physical kernel's models, from one run to the next.

use crate::support::{Outcome, Scratch, number, numbers};

const TWO_ARMS: &str = "graph={agents: 2, edges: line, pinned: [1]}";

/// Runs a command on two of `small_arms`.
fn on_two_arms(folder: &Scratch, command: &str, overrides: &[&str]) -> Outcome {
    let overrides = [&[TWO_ARMS, "duration=4"], overrides].concat();
    folder.run_with(&format!("{command} small_arms --json"), &overrides)
}

#[test]
fn a_run_starts_from_the_models_of_an_earlier_one() {
    let folder = &Scratch::new();
    let cold = on_two_arms(folder, "simulate --out first", &[]).json();
    let warm = |dataset: &str| on_two_arms(folder, "simulate", &[dataset]).json();
    let from_run = warm("learning.dataset=first");
    assert!(numbers(&from_run["samples"])[0] < numbers(&cold["samples"])[0] / 2.0, "{from_run}");
    assert!(number(&from_run["position_error"]) < number(&cold["position_error"]), "{from_run}");
    assert_eq!(warm("learning.dataset=first/models"), from_run);

    // As `identify` leaves it.
    folder.write("identified/model.json", folder.read("first/models/agent1.json"));
    let shared = warm("learning.dataset=identified");
    assert_eq!(warm("learning.dataset=first/models/agent1.json"), shared);
    let own = ["learning.dataset=identified", "agents.2.dataset=first"];
    assert_eq!(on_two_arms(folder, "simulate", &own).json(), from_run);
}

/// It was learned on one of `small_arms` in 20 s. Without it, that arm strays by millimetres.
#[test]
fn a_model_of_version_1_still_means_the_same() {
    let stored =
        concat!("learning.dataset=", env!("CARGO_MANIFEST_DIR"), "/test/fixtures/model_1.json");
    let run = on_two_arms(&Scratch::new(), "simulate", &[stored, "learning.strategy=offline"]);
    assert!(number(&run.json()["position_error"]) < 0.0006);
}

#[test]
fn every_command_refuses_a_data_set_that_does_not_fit() {
    let folder = &Scratch::new();
    on_two_arms(folder, "simulate --out first", &["duration=0.5"]).json();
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
    for (overrides, cause) in cases {
        for command in ["simulate", "montecarlo --runs 1", "check", "plan"] {
            on_two_arms(folder, command, overrides).assert_says(2, &[cause]);
        }
    }
}
