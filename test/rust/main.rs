//! Tests of the `mas_gp` program, as one binary so that it links once.

mod beyond_the_paper;
mod check;
mod defaults;
mod errors;
mod estimator;
mod fit;
mod guarantee;
mod identify;
mod layout;
mod leader;
mod lost_work;
mod memory;
mod model_files;
mod network_rate;
mod plan;
mod promises;
mod reference_figures;
mod report;
mod scenario_files;
mod sensors;
mod simulate;
mod slips;
mod studies;
mod summaries;
mod support;
mod tool_space;
