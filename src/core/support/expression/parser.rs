//! Recursive descent from tokens to a postfix program, with constants folded.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | atom ["^" signed]
//! atom    = number | name | name "(" sum ["," sum] ")" | "(" sum ")"
//! ```

use std::f64::consts::{E, PI};

use super::function::{FUNCTIONS, Function};
use super::token::{self, FormulaError, Token, error_at};
use super::{Binary, Instruction, STACK_SIZE, Unary};
use crate::support::{Scope, nearest};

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
        _ => parser.unexpected_token(),
    }
}

struct Parser<'a> {
    /// The unread tokens, with their columns. Never empty, because `End` is not consumed.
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

    fn chain(&mut self, operand: fn(&mut Self) -> Parsed, symbols: [(char, Binary); 2]) -> Parsed {
        operand(self)?;
        loop {
            let column = self.column();
            let Some(&(_, operator)) = symbols.iter().find(|(symbol, _)| self.take(*symbol)) else {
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
            return error_at(column, cause);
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
            Token::Number(number) => self.emit(Instruction::Number(*number)),
            Token::Name(name) => match (self.value_of(name), Function::named(name)) {
                (Some(value), _) => self.emit(value),
                (None, Some(function)) => self.call(column, name, function),
                (None, None) => self.unknown_name(column, name),
            },
            Token::Symbol('(') => self.sum().and_then(|()| self.close(column)),
            Token::Symbol(symbol) => {
                error_at(column, format!("a number, a name or `(` is missing before `{symbol}`"))
            }
            Token::End => error_at(column, "it ends where a number or a name should follow"),
        }
    }

    fn call(&mut self, column: usize, name: &str, function: Function) -> Parsed {
        let opening = self.column();
        if !self.take('(') {
            return error_at(column, format!("`{name}` is a function: write {name}(...)"));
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
        error_at(column, cause)
    }

    fn close(&mut self, opening: usize) -> Parsed {
        if self.take(')') {
            return Ok(());
        }
        match self.tokens[0].1 {
            Token::End => error_at(opening, "this `(` is never closed"),
            _ => self.unexpected_token(),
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

    fn emit(&mut self, instruction: Instruction) -> Parsed {
        if let Instruction::Number(_) | Instruction::Variable(_) = instruction {
            self.stack_depth += 1;
        }
        self.program.push(instruction);
        Ok(())
    }

    fn emit_unary(&mut self, column: usize, function: Unary) -> Parsed {
        match self.program[..] {
            [.., Instruction::Number(x)] => self.fold(column, 1, function.apply(x)),
            _ => self.emit(Instruction::Unary(function)),
        }
    }

    fn emit_binary(&mut self, column: usize, operator: Binary) -> Parsed {
        use Instruction::Number;
        self.stack_depth -= 1;
        match (&self.program[..], operator) {
            (&[.., Number(a), Number(b)], _) => self.fold(column, 2, operator.apply(a, b)),
            ([.., Number(0.0)], Binary::Divide) => error_at(column, "this divides by zero"),
            (&[.., Number(n)], Binary::Power) if n.fract() == 0.0 && n.abs() <= 100.0 => {
                self.program.pop();
                self.emit(Instruction::IntegerPower(n as i32))
            }
            _ => self.emit(Instruction::Binary(operator)),
        }
    }

    /// Replaces an operation's constant operands with its result.
    fn fold(&mut self, column: usize, operands: usize, result: f64) -> Parsed {
        if !result.is_finite() {
            return error_at(column, format!("this gives {result}, not a finite number"));
        }
        self.program.truncate(self.program.len() - operands);
        self.program.push(Instruction::Number(result));
        Ok(())
    }

    /// The error for a token that cannot follow a complete operand.
    fn unexpected_token<T>(&self) -> Result<T, FormulaError> {
        let cause = match self.tokens[0].1 {
            Token::Symbol(')') => "this `)` closes nothing",
            Token::Symbol(',') => "a comma only separates arguments (decimals take a point: 0.5)",
            _ => "an operator is missing here (a product needs its `*`)",
        };
        error_at(self.column(), cause)
    }

    fn unknown_name(&self, column: usize, name: &str) -> Parsed {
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
        error_at(column, format!("there is no {kind} `{name}` (there are: {known}){guess}"))
    }
}
