//! The report: one HTML page that works offline.

mod chart;
mod monte_carlo;
mod names;
mod page;
mod run;
mod topology;

#[cfg(feature = "ros")]
pub use chart::palette;
pub use monte_carlo::write_monte_carlo;
pub use run::{write, write_with};
