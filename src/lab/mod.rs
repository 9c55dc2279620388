//! What happens around a run: simulating it, recording it, reporting on it, and learning from
//! recordings.

pub mod fit;
pub mod identification;
pub mod record;
pub mod report;
pub mod simulation;
#[cfg(test)]
pub mod tests;
