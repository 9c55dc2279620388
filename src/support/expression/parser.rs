//! Recursive descent from tokens to a postfix program, with constants folded.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | atom ["^" signed]
//! atom    = number | name | name "(" sum ["," sum] ")" | "(" sum ")"
//! ```

use std::f64::consts::{E, PI};

use super::function::{Binary, FUNCTIONS, Function, Unary};
use super::token::{self, FormulaError, Token};
use super::{Instruction, STACK_SIZE, Scope};
use crate::support::text::nearest;

const MAX_NESTING: usize = 64;
const CONSTANTS: [(&str, f64); 5] = [("pi", PI), ("Pi", PI), ("PI", PI), ("π", PI), ("e", E)];

type Parsed = Result<(), FormulaError>;

pub fn parse(text: &str, scope: Scope) -> Result<Vec<Instruction>, FormulaError> {
    let tokens = token::tokenize(text)?;
    let mut parser =
        Parser { tokens: &tokens, scope, program: Vec::new(), nesting: 0, stack_depth: 0 };
    parser.sum()?;
    match parser.tokens[0].1 {
        Token::End => Ok(parser.program),
        _ => Err(parser.unexpected_token()),
    }
}

struct Parser<'a> {
    /// What is left to read. `End` is never consumed.
    tokens: &'a [(usize, Token)],
    scope: Scope<'a>,
    program: Vec<Instruction>,
    nesting: usize,
    /// How many values the program so far leaves on the stack.
    stack_depth: usize,
}

impl Parser<'_> {
    fn sum(&mut self) -> Parsed {
        self.chain(Self::product, [('+', Binary::Add), ('-', Binary::Subtract)])
    }

    fn product(&mut self) -> Parsed {
        self.chain(Self::signed, [('*', Binary::Multiply), ('/', Binary::Divide)])
    }

    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Parsed,
        operators: [(char, Binary); 2],
    ) -> Parsed {
        operand(self)?;
        loop {
            let column = self.column();
            let Some(&(_, operator)) = operators.iter().find(|(symbol, _)| self.take(*symbol))
            else {
                return Ok(());
            };
            operand(self)?;
            self.emit_binary(column, operator)?;
        }
    }

    fn signed(&mut self) -> Parsed {
        let column = self.column();
        self.nesting += 1;
        if self.nesting > MAX_NESTING || self.stack_depth >= STACK_SIZE {
            let cause = format!("it is nested too deeply (the limit is {MAX_NESTING} levels)");
            return Err(FormulaError::at(column, cause));
        }
        if self.take('+') {
            self.signed()?;
        } else if self.take('-') {
            self.signed()?;
            self.emit_unary(column, Unary::Negate)?;
        } else {
            self.atom()?;
            let column = self.column();
            if self.take('^') {
                self.signed()?;
                self.emit_binary(column, Binary::Power)?;
            }
        }
        self.nesting -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let [(column, token), rest @ ..] = self.tokens else { unreachable!("`End` stays") };
        let column = *column;
        if *token != Token::End {
            self.tokens = rest;
        }
        match token {
            Token::Number(number) => self.emit_value(Instruction::Number(*number)),
            Token::Name(name) => match (self.value_of(name), Function::named(name)) {
                (Some(value), _) => self.emit_value(value),
                (None, Some(function)) => self.call(column, name, function)?,
                (None, None) => return Err(self.unknown_name(column, name)),
            },
            Token::Symbol('(') => {
                self.sum()?;
                self.close(column)?;
            }
            Token::Symbol(symbol) => {
                let cause = format!("a number, a name or `(` is missing before `{symbol}`");
                return Err(FormulaError::at(column, cause));
            }
            Token::End => {
                return Err(FormulaError::at(
                    column,
                    "it ends where a number or a name should follow",
                ));
            }
        }
        Ok(())
    }

    fn call(&mut self, column: usize, name: &str, function: Function) -> Parsed {
        let opening = self.column();
        if !self.take('(') {
            return Err(FormulaError::at(
                column,
                format!("`{name}` is a function: write {name}(...)"),
            ));
        }
        let mut arguments = 1;
        self.sum()?;
        while self.take(',') {
            arguments += 1;
            self.sum()?;
        }
        self.close(opening)?;
        let wanted = match (function, arguments) {
            (Function::Unary(function), 1) => return self.emit_unary(column, function),
            (Function::Binary(function), 2) => return self.emit_binary(column, function),
            (Function::Unary(_), _) => "one argument",
            (Function::Binary(_), _) => "two arguments",
        };
        let cause =
            format!("`{name}` takes {wanted}, not {arguments} (decimals take a point: 0.5)");
        Err(FormulaError::at(column, cause))
    }

    fn close(&mut self, opening: usize) -> Parsed {
        if self.take(')') {
            return Ok(());
        }
        match self.tokens[0].1 {
            Token::End => Err(FormulaError::at(opening, "this `(` is never closed")),
            _ => Err(self.unexpected_token()),
        }
    }

    fn column(&self) -> usize {
        self.tokens[0].0
    }

    fn take(&mut self, symbol: char) -> bool {
        let found = self.tokens[0].1 == Token::Symbol(symbol);
        self.tokens = &self.tokens[usize::from(found)..];
        found
    }

    fn value_of(&self, name: &str) -> Option<Instruction> {
        let variable = self.scope.variables.iter().position(|known| known == name);
        let constant = self.scope.constants.iter().chain(&CONSTANTS).find(|known| known.0 == name);
        variable.map(Instruction::Variable).or(constant.map(|known| Instruction::Number(known.1)))
    }

    fn emit_value(&mut self, value: Instruction) {
        self.stack_depth += 1;
        self.program.push(value);
    }

    fn emit_unary(&mut self, column: usize, function: Unary) -> Parsed {
        match self.program[..] {
            [.., Instruction::Number(x)] => return self.fold(column, 1, function.apply(x)),
            _ => self.program.push(Instruction::Unary(function)),
        }
        Ok(())
    }

    fn emit_binary(&mut self, column: usize, operator: Binary) -> Parsed {
        use Instruction::Number;
        self.stack_depth -= 1;
        match (&self.program[..], operator) {
            (&[.., Number(a), Number(b)], _) => {
                return self.fold(column, 2, operator.apply(a, b));
            }
            ([.., Number(0.0)], Binary::Divide) => {
                return Err(FormulaError::at(column, "this divides by zero"));
            }
            (&[.., Number(exponent)], Binary::Power)
                if exponent.fract() == 0.0 && exponent.abs() <= 100.0 =>
            {
                self.program.pop();
                self.program.push(Instruction::IntegerPower(exponent as i32));
            }
            _ => self.program.push(Instruction::Binary(operator)),
        }
        Ok(())
    }

    /// Replaces an operation's constant operands with its result.
    fn fold(&mut self, column: usize, operands: usize, result: f64) -> Parsed {
        if !result.is_finite() {
            return Err(FormulaError::at(
                column,
                format!("this gives {result}, not a finite number"),
            ));
        }
        self.program.truncate(self.program.len() - operands);
        self.program.push(Instruction::Number(result));
        Ok(())
    }

    /// The mistake of a token that follows a complete operand.
    fn unexpected_token(&self) -> FormulaError {
        let cause = match self.tokens[0].1 {
            Token::Symbol(')') => "this `)` closes nothing",
            Token::Symbol(',') => "a comma only separates arguments (decimals take a point: 0.5)",
            _ => "an operator is missing here (a product needs its `*`)",
        };
        FormulaError::at(self.column(), cause)
    }

    fn unknown_name(&self, column: usize, name: &str) -> FormulaError {
        let variables = self.scope.variables.iter().map(String::as_str);
        let values: Vec<&str> =
            variables.chain(self.scope.constants.iter().map(|known| known.0)).collect();
        let functions = FUNCTIONS.map(|(name, _)| name);
        let (kind, known, guess) = match self.tokens[0].1 {
            Token::Symbol('(') => ("function", &functions[..], nearest(name, functions)),
            _ => ("variable", &values[..], nearest(name, values.iter().copied().chain(["pi"]))),
        };
        let guess = guess.map(|guess| format!("; did you mean `{guess}`?")).unwrap_or_default();
        let known = known.join(", ");
        FormulaError::at(column, format!("there is no {kind} `{name}` (there are: {known}){guess}"))
    }
}
