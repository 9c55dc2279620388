//! Samples in another unit or layout.

use mas_gp_core::learning::Sample;
use mas_gp_core::support::digits;

use super::Slip;

/// An input that lies this many widths of the domain outside it is in another unit.
const FAR_OUTSIDE: f64 = 2.0;
/// So are labels of this many prior standard deviations. The paper's reach 15.
const HUGE_LABEL: f64 = 200.0;

pub fn far_input(samples: &[Sample], names: &[String], domain: &[[f64; 2]]) -> Option<Slip> {
    names.iter().zip(domain).enumerate().find_map(|(k, (name, &[low, high]))| {
        let slack = FAR_OUTSIDE * (high - low);
        let is_far = |sample: &&Sample| !(low - slack..=high + slack).contains(&sample.input[k]);
        let count = samples.iter().filter(is_far).count();
        (2 * count > samples.len()).then(|| {
            Slip::new(format!(
                "{count} of {} samples have {name} far outside learning.domain, {low} to {high}; \
                 is it in mm or degrees, or is a column out of place?",
                samples.len()
            ))
        })
    })
}

/// Wrong labels are dangerous, since they become torques.
pub fn huge_labels(samples: &[Sample], signal_std: f64) -> Option<Slip> {
    let largest = |sample: &Sample| sample.label.iter().fold(0.0, |most, it| it.abs().max(most));
    let mut sizes = Vec::from_iter(samples.iter().map(largest));
    sizes.sort_by(f64::total_cmp);
    // A small prior does not make ordinary labels a slip.
    let median = sizes.get(sizes.len() / 2).filter(|&&it| it > HUGE_LABEL * signal_std.max(1.0))?;
    let cause = format!(
        "the labels are about {}, and learning.signal_std is {signal_std}; are they in mm or degrees?",
        digits(*median, 3)
    );
    Some(Slip::new(cause).dangerous_if(true))
}
