//! Runs a formula's program on Taylor series, to get its derivatives.

use super::{Expression, Instruction, STACK_SIZE, series};

/// Evaluates a formula in one variable and its derivatives up to a fixed order. The results are
/// exact up to rounding, and evaluation does not allocate.
#[derive(Debug, Clone)]
pub struct Derivatives {
    expression: Expression,
    /// The length of a series: the order plus one.
    terms: usize,
    stack: Vec<f64>,
    /// An operation's result, and its two intermediate series.
    scratch: Vec<f64>,
}

impl Derivatives {
    pub fn new(expression: Expression, order: usize) -> Self {
        let terms = order + 1;
        let stack = vec![0.0; terms * expression.program.len().min(STACK_SIZE)];
        Self { expression, terms, stack, scratch: vec![0.0; 3 * terms] }
    }

    /// The value at `t`, then the first derivative, and so on.
    pub fn at(&mut self, t: f64) -> &[f64] {
        let terms = self.terms;
        let (result, scratch) = self.scratch.split_at_mut(terms);
        let (first, second) = scratch.split_at_mut(terms);
        let mut end = 0;
        for &instruction in &self.expression.program {
            match instruction {
                Instruction::Number(number) => straight_line(number, 0.0, result),
                Instruction::Variable(_) => straight_line(t, 1.0, result),
                Instruction::Unary(function) => {
                    end -= terms;
                    series::unary(function, &self.stack[end..][..terms], result, [first, second]);
                }
                Instruction::IntegerPower(n) => {
                    end -= terms;
                    series::integer_power(&self.stack[end..][..terms], n, result, [first, second]);
                }
                Instruction::Binary(operator) => {
                    end -= 2 * terms;
                    let (a, b) = self.stack[end..][..2 * terms].split_at(terms);
                    series::binary(operator, a, b, result, [first, second]);
                }
            }
            self.stack[end..][..terms].copy_from_slice(result);
            end += terms;
        }
        let mut factorial = 1.0;
        for (k, term) in result.iter_mut().enumerate().skip(1) {
            factorial *= k as f64;
            *term *= factorial;
        }
        result
    }
}

fn straight_line(value: f64, slope: f64, series: &mut [f64]) {
    let terms = [value, slope].into_iter().chain(std::iter::repeat(0.0));
    series.iter_mut().zip(terms).for_each(|(entry, term)| *entry = term);
}
