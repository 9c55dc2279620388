//! General utilities: the error type, reading text and CSV files, formatting numbers, formulas, and
//! seeded random numbers. Nothing here is specific to robots.

mod digest;
mod digits;
mod error;
mod expression;
mod norm;
mod quantile;
mod random;
mod table;
pub mod text;

pub use self::digest::digest;
pub use self::digits::{digits, percent, rounded};
pub use self::error::{Error, ErrorKind, Place, Result};
pub use self::expression::{Derivatives, Expression, Scope};
pub use self::norm::norm;
pub use self::quantile::{median, quantile};
pub use self::random::random_stream;
pub use self::table::Table;
pub use self::text::{Text, nearest, quoted};
