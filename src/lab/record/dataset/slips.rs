//! Slips of unit or layout in the data sets that a scenario names.

use std::collections::HashMap;
use std::path::Path;

use mas_gp_core::learning::Sample;
use mas_gp_core::support::{Error, digits};

use super::{DatasetSchema, file_of, name_in, read};
use crate::design::Experiment;
use crate::design::scenario::slips::{Doubt, Slip};

/// An input that lies this many widths of the domain outside it is in another unit.
const FAR_OUTSIDE: f64 = 2.0;
/// So are labels of this many prior standard deviations. The paper's reach 15.
const HUGE_LABEL: f64 = 200.0;

/// A file that cannot be read has none: the run that needs it refuses it.
pub fn slips(experiment: &Experiment) -> Vec<Slip> {
    let (settings, files) = (experiment.settings(), experiment.scenario.files());
    if settings.learning.is_physical() {
        return Vec::new();
    }
    let (mut slips, mut checked) = (Vec::new(), HashMap::new());
    for (index, model) in experiment.models.iter().enumerate() {
        let Some((key, name)) = name_in(settings, index) else { continue };
        let Ok(file) = files.path(&key, &name).and_then(|path| file_of(&path, index)) else {
            continue;
        };
        let signal_std = experiment.hyperparameters[index].signal_std;
        let doubts = checked.entry((file.clone(), signal_std.to_bits())).or_insert_with(|| {
            doubts(&file, &DatasetSchema::of(model), &settings.learning.domain, signal_std)
        });
        slips.extend(doubts.iter().map(|doubt| doubt.clone().at(&key, model.arm().map(|_| index))));
    }
    Slip::merged(slips)
}

/// Those in a file that is given to `fit`, whose prior is yet to be found.
pub fn slips_in(file: &Path, experiment: &Experiment) -> impl Iterator<Item = String> {
    let (schema, learning) =
        (DatasetSchema::of(&experiment.models[0]), &experiment.settings().learning);
    doubts(file, &schema, &learning.domain, f64::INFINITY).into_iter().map(|doubt| doubt.cause)
}

/// Wrong labels are dangerous, since they become torques.
fn doubts(file: &Path, schema: &DatasetSchema, domain: &[[f64; 2]], signal_std: f64) -> Vec<Doubt> {
    let Ok(contents) = read(file, schema) else { return Vec::new() };
    let samples = &contents.samples.kept;
    let in_file = |cause| Error::file(file, cause);
    let doubts = [
        (contents.layout_doubt, false),
        (far_input(samples, &schema.inputs, domain).map(in_file), false),
        (huge_labels(samples, signal_std).map(in_file), true),
    ];
    doubts
        .into_iter()
        .filter_map(|(doubt, is_dangerous)| Some(Doubt::new(doubt?, is_dangerous)))
        .collect()
}

fn far_input(samples: &[Sample], names: &[String], domain: &[[f64; 2]]) -> Option<String> {
    names.iter().zip(domain).enumerate().find_map(|(k, (name, &[low, high]))| {
        let slack = FAR_OUTSIDE * (high - low);
        let is_far = |sample: &&Sample| !(low - slack..=high + slack).contains(&sample.input[k]);
        let count = samples.iter().filter(is_far).count();
        (2 * count > samples.len()).then(|| {
            format!(
                "{count} of {} samples have {name} far outside learning.domain, {low} to {high}; \
                 is it in mm or degrees, or is a column out of place?",
                samples.len()
            )
        })
    })
}

fn huge_labels(samples: &[Sample], signal_std: f64) -> Option<String> {
    let largest = |sample: &Sample| sample.label.iter().fold(0.0, |most, it| it.abs().max(most));
    let mut sizes = Vec::from_iter(samples.iter().map(largest));
    sizes.sort_by(f64::total_cmp);
    // A small prior does not make ordinary labels a slip.
    let median = sizes.get(sizes.len() / 2).filter(|&&it| it > HUGE_LABEL * signal_std.max(1.0))?;
    Some(format!(
        "the labels are about {}, and learning.signal_std is {signal_std}; are they in mm or degrees?",
        digits(*median, 3)
    ))
}
