//! Brings a plant and a kernel written in Rust to the toy experiment.
//!
//!     cargo run --release --example own_plant_and_kernel

use mas_gp::{Extensions, Kernel, Plant, Scenario, Simulation};

/// `θ'' = −(g / l) sin θ + u / (m l²)`.
struct Pendulum {
    mass: f64,
    length: f64,
}

impl Plant for Pendulum {
    fn order(&self) -> usize {
        2
    }

    fn outputs(&self) -> usize {
        1
    }

    fn drift(&self, state: &[f64], h: &mut [f64]) {
        h[0] = -9.81 / self.length * state[0].sin();
    }

    fn input_gain(&self, _state: &[f64], g: &mut [f64]) {
        g[0] = 1.0 / (self.mass * self.length.powi(2));
    }
}

/// The Matérn kernel of smoothness 7/2.
struct Matern72;

impl Kernel for Matern72 {
    fn correlation(&self, squared_distance: f64) -> f64 {
        let r = (7.0 * squared_distance).sqrt();
        (1.0 + r + 2.0 * r * r / 5.0 + r.powi(3) / 15.0) * (-r).exp()
    }
}

fn main() -> mas_gp::Result<()> {
    let scenario = Scenario::load("toy", &["duration=10".to_owned()])?;
    let extensions =
        Extensions::default().plant(Pendulum { mass: 0.5, length: 0.8 }).kernel(Matern72);
    let summary = Simulation::with(&scenario, &extensions)?.run()?;
    println!("samples {:?}, steady error {:.4}", summary.samples, summary.steady_error);
    assert!(summary.steady_error < 0.05, "the pendulums keep their formation");
    Ok(())
}

#[test]
fn the_example_runs() -> mas_gp::Result<()> {
    main()
}
