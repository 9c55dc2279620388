//! With little memory, the program runs or refuses. It does not abort.

use crate::support::{Outcome, Scratch};

/// Simulates `manipulators` within 1 GB, beside a file `long.csv`.
fn in_1_gb(table: &str, flags: &str) -> Outcome {
    let folder = Scratch::new();
    folder.write("long.csv", table);
    let line = format!("simulate manipulators --json --set duration=0.1 {flags}");
    // Each thread takes address space, and their number would follow the machine.
    folder.run_after("ulimit -v 1000000; export RAYON_NUM_THREADS=2", &line)
}

fn data_set(rows: u32) -> String {
    let row = |k| format!("{},{},0,0,11,15\n", f64::from(k).sin(), (0.7 * f64::from(k)).cos());
    String::from_iter((1..=rows).map(row))
}

#[test]
fn sixty_agents_reserve_no_memory_for_samples_that_they_do_not_have() {
    let graph = "graph={agents: 60, edges: ring, pinned: {every: 3}}";
    let summary = in_1_gb("", &format!("--set '{graph}' --set plant.start=reference")).json();
    assert_eq!(summary["samples"].as_array().unwrap().len(), 60);
}

#[test]
fn samples_that_do_not_fit_are_refused() {
    let flags = "--set learning.dataset=long.csv --set learning.max_samples=20000";
    let outcome = in_1_gb(&data_set(20_000), flags);
    outcome.assert_says(2, &["learning.max_samples", "not enough memory"]);
}

#[test]
fn a_data_set_far_over_the_budget_is_loaded() {
    let flags = "--set learning.dataset=long.csv --set learning.max_samples=300 \
                 --set learning.strategy=offline";
    assert_eq!(in_1_gb(&data_set(100_000), flags).json()["samples"][0], 100_000);
}
