//! General utilities: the error type, formatting numbers, and formulas. Nothing here is specific to
//! robots.

mod digest;
mod digits;
mod error;
mod expression;
mod norm;
mod quantile;
mod wording;

pub use self::digest::sha256;
pub use self::digits::{digits, percent, rounded};
pub use self::error::{Error, ErrorKind, Place, Result};
pub use self::expression::{Derivatives, Expression, Scope};
pub use self::norm::norm;
pub use self::quantile::{median, quantile};
pub use self::wording::{nearest, quoted};
