//! An agent's offset from the leader.

use mas_gp_core::model::{Curve, JointVector};
use mas_gp_core::support::Result;

use super::sweep;
use crate::design::scenario::{OneOrEach, Settings};

/// Real arms run past `duration`, so offsets are sampled over at least this many s.
const MIN_HORIZON: f64 = 60.0;

/// The offset `s_i(φ)`, where the phase φ is the `t` of the scenario's formulas.
///
/// The phase is the leader's time, except that it stops while the formation rests. The k-th time
/// derivative is taken as `s_i⁽ᵏ⁾(φ) φ'ᵏ`. That omits the terms in φ'', so while the formation
/// slows down or speeds up, feedback has to make up for the missing `s_i' φ''`.
pub fn curve(
    settings: &Settings,
    agent_index: usize,
    order: usize,
    outputs: usize,
) -> Result<Curve> {
    let texts = &match &settings.formation {
        OneOrEach::One(text) => vec![text.clone(); outputs],
        OneOrEach::Each(texts) if settings.has_formation() => texts.clone(),
        OneOrEach::Each(_) => vec!["0".to_owned(); outputs],
    };
    let constants = [("i", (agent_index + 1) as f64), ("N", settings.graph.agents as f64)];
    Curve::parse("formation", texts, &constants, order, outputs)
}

/// An arm's offset and its velocity at many phases, from 0 on. There is at least one.
pub(super) fn samples(
    settings: &Settings,
    agent_index: usize,
    outputs: usize,
) -> Result<Vec<[JointVector; 2]>> {
    let mut formation = curve(settings, agent_index, 1, outputs)?;
    let mut samples = Vec::new();
    for phase in sweep::times(settings, settings.duration.max(MIN_HORIZON)) {
        let [mut offset, mut velocity] = [JointVector::zeros(outputs); 2];
        formation.sample(phase, 1.0, &mut offset, &mut velocity);
        match offset.iter().position(|entry| !entry.is_finite()) {
            None => samples.push([offset, velocity]),
            Some(_) if phase > settings.duration => break,
            Some(output) => return Err(sweep::undefined_offset(agent_index, output, phase)),
        }
    }
    Ok(samples)
}
