//! With little memory, the program runs or refuses. It does not abort.

use std::fs;

use crate::support::{Outcome, run_after};

/// Simulates `manipulators` within 1 GB, beside a file `long.csv`.
fn simulate(table: &str, overrides: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("long.csv"), table).unwrap();
    let mut arguments = vec!["simulate", "manipulators", "--json", "--set", "duration=0.1"];
    arguments.extend(overrides.iter().flat_map(|assignment| ["--set", assignment]));
    // Each thread takes address space, and their number would follow the machine.
    run_after("ulimit -v 1000000; export RAYON_NUM_THREADS=2", folder.path(), &arguments)
}

fn data_set(rows: u32) -> String {
    let row = |k| format!("{},{},0,0,11,15\n", f64::from(k).sin(), (0.7 * f64::from(k)).cos());
    String::from_iter((1..=rows).map(row))
}

#[test]
fn sixty_agents_reserve_no_memory_for_samples_that_they_do_not_have() {
    let graph = "graph={agents: 60, edges: ring, pinned: {every: 3}}";
    let summary = simulate("", &[graph, "plant.start=reference"]).json();
    assert_eq!(summary["samples"].as_array().unwrap().len(), 60);
}

#[test]
fn samples_that_do_not_fit_are_refused() {
    let overrides = ["learning.dataset=long.csv", "learning.max_samples=20000"];
    let outcome = simulate(&data_set(20_000), &overrides);
    outcome.assert_says(2, &["learning.max_samples", "not enough memory"]);
}

#[test]
fn a_data_set_far_over_the_budget_is_loaded() {
    let overrides =
        ["learning.dataset=long.csv", "learning.max_samples=300", "learning.strategy=offline"];
    assert_eq!(simulate(&data_set(100_000), &overrides).json()["samples"][0], 100_000);
}
