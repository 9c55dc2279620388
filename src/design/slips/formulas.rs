//! Degrees in the phase of a sine or cosine.

use super::Slip;
use crate::design::scenario::{OneOrEach, Settings};

const ROUND_DEGREES: [f64; 8] = [30.0, 45.0, 60.0, 72.0, 90.0, 120.0, 180.0, 360.0];

pub fn slips(settings: &Settings) -> Vec<Slip> {
    let mut slips = Vec::new();
    let formation = match &settings.formation {
        OneOrEach::One(text) => std::slice::from_ref(text),
        OneOrEach::Each(texts) => texts,
    };
    let path = settings.leader.path.as_deref().unwrap_or_default();
    for (key, formulas) in [("leader.path", path), ("formation", formation)] {
        if let Some(angle) = formulas.iter().find_map(|formula| phase_in_degrees(formula)) {
            let cause = format!("sin and cos take rad; if {angle} is in degrees, add *pi/180");
            slips.push(Slip::new(cause).at(key, []));
        }
    }
    slips
}

/// A round number of degrees in the phase of a sine or cosine, as in `cos(t + 60*i)`.
fn phase_in_degrees(formula: &str) -> Option<f64> {
    let formula = formula.replace(' ', "");
    let calls = formula.match_indices("sin(").chain(formula.match_indices("cos("));
    let arguments = calls.filter_map(|(start, name)| formula[start + name.len()..].split_once(')'));
    // Brackets within the argument could scale the number, so those arguments are let be.
    let plain = arguments.map(|(argument, _)| argument).filter(|it| !it.contains('('));
    plain.flat_map(|argument| argument.split(['+', '-'])).find_map(|term| {
        let (product, divisor) = term.split_once('/').unwrap_or((term, "N"));
        let mut factors = product.split('*').filter(|&factor| factor != "i");
        let angle = factors.next()?.parse().ok().filter(|it| ROUND_DEGREES.contains(it))?;
        (factors.next().is_none() && ["N", "N*i"].contains(&divisor)).then_some(angle)
    })
}
