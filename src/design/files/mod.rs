//! Reading and writing the text files and tables that users bring.

mod table;
pub mod text;
pub mod units;

pub use self::table::Table;
