//! Reads the data sets that a scenario names, to look for slips in them.

use std::collections::HashMap;
use std::path::Path;

use super::{DatasetSchema, named_file, read};
use crate::design::Experiment;
use crate::design::slips::Slip;
use crate::design::slips::samples::{far_input, huge_labels};

pub fn slips(experiment: &Experiment) -> Vec<Slip> {
    if experiment.settings().learning.is_physical() {
        return Vec::new();
    }
    let (mut slips, mut checked) = (Vec::new(), HashMap::new());
    for (index, model) in experiment.models.iter().enumerate() {
        let Some((key, file)) = named_file(experiment, index) else { continue };
        let signal_std = experiment.hyperparameters[index].signal_std;
        let found = checked
            .entry((file.clone(), signal_std.to_bits()))
            .or_insert_with(|| slips_in(&file, experiment, index, signal_std));
        slips.extend(found.iter().map(|slip| slip.clone().at(&key, model.arm().map(|_| index))));
    }
    Slip::merged(slips)
}

/// Those in a file for the agent with this index. One that cannot be read has none: the run that
/// needs it refuses it.
pub fn slips_in(file: &Path, experiment: &Experiment, index: usize, signal_std: f64) -> Vec<Slip> {
    let schema = DatasetSchema::of(&experiment.models[index]);
    let Ok(contents) = read(file, &schema) else { return Vec::new() };
    let (samples, domain) = (&contents.samples.kept, &experiment.settings().learning.domain);
    let found = [far_input(samples, &schema.inputs, domain), huge_labels(samples, signal_std)];
    let in_file = |slip: Slip| slip.after(format!("{}:", file.display()));
    let of_values = found.into_iter().flatten().map(in_file);
    contents.layout_doubt.map(Slip::new).into_iter().chain(of_values).collect()
}
