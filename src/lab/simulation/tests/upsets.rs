//! How well an arm tracks after a payload, a push or another upset. `--nocapture` prints it.

use mas_gp_core::learning::PhysicalKernel;
use rayon::prelude::*;

use super::*;

struct Row {
    name: &'static str,
    overrides: &'static [&'static str],
    upset: Upset<'static>,
    /// The error is measured from this many s on.
    from: f64,
    /// The most that it may be on `seven_joints` and on `small_arms`, in mm: twice what an
    /// independent implementation reached. Infinite where that has no figure.
    limits: [f64; 2],
}

const ANY: f64 = f64::INFINITY;
const SHARP: &str = "plant.friction.smoothing=0.01";

const fn steady(name: &'static str, overrides: &'static [&'static str], limits: [f64; 2]) -> Row {
    Row { name, overrides, upset: CALM, from: 10.0, limits }
}

const ROWS: [Row; 12] = [
    steady("one arm", &[], [0.22, 0.6]),
    steady("at 200 Hz", &["rate=200"], [0.3, 0.52]),
    steady("rotors not given", &["plant.rotor_inertia=0"], [0.3, 0.82]),
    steady("a delay of 8 ms, believed to be 2", &["plant.true_command_delay=0.008"], [0.22, 1.06]),
    // With this ripple, the error without learning is the one that the other implementation had.
    Row {
        upset: &|_, loops| ripple(0.1, loops),
        ..steady("sharp friction and ripple", &[SHARP], [0.5, ANY])
    },
    Row { upset: &|_, loops| ripple(0.33, loops), ..steady("a strong ripple", &[SHARP], [ANY; 2]) },
    Row { from: SETTLED, ..steady("payload attached", &["plant.payload.at=12"], [0.62, 0.54]) },
    Row {
        from: SETTLED,
        ..steady("a tenth of it", &["plant.payload={at: 12, mass: TENTH}"], [2.0, ANY])
    },
    Row {
        upset: &|time, loops| scale_friction(0.5, time, loops),
        from: SETTLED,
        ..steady("friction halves", &[], [0.18, 0.48])
    },
    Row { upset: &push, from: SETTLED, ..steady("pushed", &[], [0.2, 0.5]) },
    Row {
        upset: &forget,
        from: UPSET,
        ..steady("one of three forgets", &[THREE_ARMS], [0.24, ANY])
    },
    // Twice the other implementation's figure is 0.18. The encoders' steps leave the true model 0.17.
    steady(
        "three payloads",
        &[THREE_ARMS, "agents.1.payload.mass=0", "agents.3.payload.mass=DOUBLE"],
        [0.2, ANY],
    ),
];

fn forget(time: f64, loops: &mut [ClosedLoop]) {
    if is_now(time, UPSET) {
        let prior = PhysicalKernel::new(&loops[0].plant.true_arm().arm).prior();
        loops[0].agent.restore(&[], Some(&prior)).unwrap();
    }
}

/// In a row, TENTH and DOUBLE stand for those multiples of the scenario's payload.
fn run(name: &str, row: &Row) -> [Outcome; 2] {
    let (payload, rotors) = match name {
        "seven_joints" => (1.0, &[0.6, 0.6, 0.46, 0.46, 0.2, 0.2, 0.2][..]),
        _ => (0.2, &[0.0028, 0.0028][..]),
    };
    let [tenth, double] = [0.1, 2.0].map(|factor: f64| (factor * payload).to_string());
    let filled =
        row.overrides.iter().map(|it| it.replace("TENTH", &tenth).replace("DOUBLE", &double));
    let filled = Vec::from_iter(filled);
    let overrides = Vec::from_iter([ONE_ARM].into_iter().chain(filled.iter().map(String::as_str)));
    // The true arm has its rotors whatever its agent is told.
    let upset = |time, loops: &mut [ClosedLoop]| {
        if is_now(time, 0.0) {
            loops.iter_mut().for_each(|each| each.plant.true_arm().set_rotors(rotors, 1.0 / 200.0));
        }
        (row.upset)(time, loops);
    };
    Outcome::with_and_without_learning(name, &overrides, &upset)
}

fn check_table(name: &str, column: usize) {
    let outcomes: Vec<_> = ROWS.par_iter().map(|row| run(name, row)).collect();
    let mut failures = Vec::new();
    for (row, outcomes) in ROWS.iter().zip(&outcomes) {
        let [with, without] = outcomes.each_ref().map(|it| it.error_from(row.from));
        let (samples, changes) = (outcomes[0].samples.len(), outcomes[0].changes());
        println!(
            "{name}, {}: {with:.2} mm ({without:.2} without learning), {samples} samples, \
             payload {:.3} kg, {changes:?}",
            row.name,
            outcomes[0].payload()
        );
        if !(with <= row.limits[column] && with < without) {
            failures.push(row.name);
        }
    }
    assert_eq!(failures, [""; 0]);
}

#[test]
fn seven_joints_bear_each_upset() {
    check_table("seven_joints", 0);
}

#[test]
fn the_small_arm_bears_each_upset() {
    check_table("small_arms", 1);
}

#[test]
fn a_peer_stands_in_for_what_an_arm_has_lost() {
    let error = |cooperate| {
        Outcome::of("seven_joints", &[THREE_ARMS, cooperate], &forget).error_from(UPSET)
    };
    let (beside_a_peer, alone) =
        rayon::join(|| error("learning.cooperate=true"), || error("learning.cooperate=false"));
    println!("after forgetting: {beside_a_peer:.2} mm beside a peer, {alone:.2} mm alone");
    assert!(beside_a_peer < alone / 10.0);
}
