//! A trajectory given by one formula in `t` per output.

use crate::support::{Derivatives, Expression, Result, Scope};

#[derive(Debug, Clone)]
pub struct Curve {
    outputs: Vec<Derivatives>,
}

impl Curve {
    pub fn parse(
        key: &str,
        texts: &[String],
        constants: &[(&str, f64)],
        order: usize,
        outputs: usize,
    ) -> Result<Self> {
        let scope = Scope { variables: &["t".to_owned()], constants };
        let formulas = Expression::parse_each(key, texts, outputs, scope)?.into_iter();
        Ok(Self { outputs: formulas.map(|formula| Derivatives::new(formula, order)).collect() })
    }

    /// Writes the state (n p entries) and top derivative (p) at `t`, which grows at a constant
    /// `rate`.
    pub fn sample(&mut self, t: f64, rate: f64, state: &mut [f64], top: &mut [f64]) {
        let p = self.outputs.len();
        for (output, formula) in self.outputs.iter_mut().enumerate() {
            let entries = state[output..].iter_mut().step_by(p).chain([&mut top[output]]);
            let mut scale = 1.0;
            for (entry, derivative) in entries.zip(formula.at(t)) {
                *entry = scale * derivative;
                scale *= rate;
            }
        }
    }
}

/// The first output whose value or a derivative of it is not finite in this sample.
pub fn undefined_output(state: &[f64], top: &[f64]) -> Option<usize> {
    state.iter().chain(top).position(|entry| !entry.is_finite()).map(|index| index % top.len())
}
