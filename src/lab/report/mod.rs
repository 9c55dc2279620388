//! The report of a run or of a Monte Carlo study: one HTML page that works offline.

mod chart;
mod friction;
mod identification;
mod monte_carlo_page;
mod names;
mod page;
mod run;
mod topology;

pub use self::chart::palette;
pub use self::identification::{IdentificationTables, write_identification};
pub use self::monte_carlo_page::write_monte_carlo;
pub use self::run::{write, write_with};
