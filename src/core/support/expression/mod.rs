//! Formulas in a scenario: `5*sin(x) + vx^2`.
//!
//! The parser is our own. The established crate, exmex, binds a unary minus tighter than `^`, so
//! that it silently reads `-x^2` as `x²`, and it allocates while it evaluates. Here a formula is
//! a short postfix program that runs on the stack, and its derivatives come from running the same
//! program on Taylor series, whose cost grows only with the square of the order.

mod derivatives;
mod function;
mod parser;
mod series;
#[cfg(test)]
mod tests;
mod token;

pub use self::derivatives::Derivatives;
use self::function::{Binary, Unary};
use super::{Error, Result};

/// The depth of the evaluation stack. The parser rejects a formula that needs more.
const STACK_SIZE: usize = 64;

/// The names that a formula may use, beside `pi`, `e` and the functions.
#[derive(Debug, Clone, Copy, Default)]
pub struct Scope<'a> {
    /// In the order in which [`Expression::evaluate`] takes their values.
    pub variables: &'a [String],
    pub constants: &'a [(&'a str, f64)],
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Instruction {
    Number(f64),
    Variable(usize),
    Unary(Unary),
    Binary(Binary),
    /// Kept apart from other powers: it is faster, and has derivatives where its base is zero.
    IntegerPower(i32),
}

/// A formula, compiled to a postfix program.
#[derive(Debug, Clone, PartialEq)]
pub struct Expression {
    program: Vec<Instruction>,
}

impl Expression {
    /// `key` is the scenario key that errors name.
    pub fn parse(key: &str, text: &str, scope: Scope) -> Result<Self> {
        let program = parser::parse(text, scope).map_err(|error| error.describe(text));
        Ok(Self { program: program.map_err(|cause| Error::key(key, cause))? })
    }

    /// Parses a list that must have one formula per output.
    pub fn parse_each(
        key: &str,
        texts: &[String],
        outputs: usize,
        scope: Scope,
    ) -> Result<Vec<Self>> {
        if texts.len() != outputs {
            let cause = format!("needs one expression per output: {outputs}, not {}", texts.len());
            return Err(Error::key(key, cause));
        }
        let parse = |(k, text): (usize, &String)| Self::parse(&format!("{key}[{k}]"), text, scope);
        texts.iter().enumerate().map(parse).collect()
    }

    /// The value, which is NaN or infinite where the formula is undefined.
    pub fn evaluate(&self, variables: &[f64]) -> f64 {
        let mut below = [0.0; STACK_SIZE];
        let (mut top, mut depth) = (0.0, 0);
        for &instruction in &self.program {
            top = match instruction {
                Instruction::Number(number) => {
                    below[depth] = top;
                    depth += 1;
                    number
                }
                Instruction::Variable(index) => {
                    below[depth] = top;
                    depth += 1;
                    variables[index]
                }
                Instruction::Unary(function) => function.apply(top),
                Instruction::IntegerPower(exponent) => top.powi(exponent),
                Instruction::Binary(operator) => {
                    depth -= 1;
                    operator.apply(below[depth], top)
                }
            };
        }
        top
    }

    /// Whether no variable occurs in it.
    pub fn is_constant(&self) -> bool {
        matches!(self.program[..], [Instruction::Number(_)])
    }
}
