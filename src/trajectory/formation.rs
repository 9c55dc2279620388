//! An agent's offset from the leader.

use super::curve::Curve;
use crate::scenario::{OneOrEach, Settings};
use crate::support::Result;

/// The offset `s_i(φ)`, where the phase φ is the `t` of the scenario's formulas.
///
/// The phase is the leader's time, except that it stops while the formation rests. The k-th time
/// derivative is taken as `s_i⁽ᵏ⁾(φ) φ'ᵏ`. That omits the terms in φ'', so while the formation
/// slows down or speeds up, feedback has to make up for the missing `s_i' φ''`.
#[derive(Debug, Clone)]
pub struct Formation {
    curve: Curve,
}

impl Formation {
    pub fn new(
        settings: &Settings,
        agent_index: usize,
        order: usize,
        outputs: usize,
    ) -> Result<Self> {
        let texts = &match &settings.formation {
            OneOrEach::One(text) => vec![text.clone(); outputs],
            OneOrEach::Each(texts) if settings.has_formation() => texts.clone(),
            OneOrEach::Each(_) => vec!["0".to_owned(); outputs],
        };
        let constants = [("i", (agent_index + 1) as f64), ("N", settings.graph.agents as f64)];
        Ok(Self { curve: Curve::parse("formation", texts, &constants, order, outputs)? })
    }

    /// Writes the offset `s_i` (n p entries) and its top derivative `s_ri` (p entries).
    pub fn sample(&mut self, phase: f64, phase_rate: f64, offset: &mut [f64], top: &mut [f64]) {
        self.curve.sample(phase, phase_rate, offset, top);
    }
}
