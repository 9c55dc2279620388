//! Splits a formula into numbers, names and symbols.

const MAX_LENGTH: usize = 10_000;

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    Number(f64),
    Name(String),
    /// One of `+ - * / ^ ( ) ,`, however it was typed.
    Symbol(char),
    End,
}

#[derive(Debug)]
pub struct FormulaError {
    /// In characters, from 1.
    column: usize,
    cause: String,
}

pub fn error_at<T>(column: usize, cause: impl Into<String>) -> Result<T, FormulaError> {
    Err(FormulaError { column, cause: cause.into() })
}

impl FormulaError {
    /// The message, with as much of the formula as fits on a line.
    pub fn describe(&self, text: &str) -> String {
        const SHOWN: usize = 60;
        let length = text.chars().count();
        let first = self.column.saturating_sub(SHOWN / 2).min(length.saturating_sub(SHOWN));
        let excerpt: String = text.chars().skip(first).take(SHOWN).collect();
        let before = if first > 0 { "…" } else { "" };
        let after = if first + SHOWN < length { "…" } else { "" };
        let excerpt = excerpt.escape_debug();
        format!("column {} of \"{before}{excerpt}{after}\": {}", self.column, self.cause)
    }
}

/// The tokens with their columns. The last is [`Token::End`].
pub fn tokenize(text: &str) -> Result<Vec<(usize, Token)>, FormulaError> {
    let characters: Vec<char> = text.chars().take(MAX_LENGTH + 1).collect();
    if characters.len() > MAX_LENGTH {
        let cause = format!("an expression may have at most {MAX_LENGTH} characters");
        return error_at(MAX_LENGTH + 1, cause);
    }
    let mut tokens = Vec::new();
    let mut rest = &characters[..];
    while let Some(&first) = rest.first() {
        let column = characters.len() - rest.len() + 1;
        let mut emit = |token| tokens.push((column, token));
        let mut length = 1;
        match rest {
            _ if first.is_whitespace() => {}
            ['0'..='9', ..] | ['.', '0'..='9', ..] => {
                length = number_length(rest);
                let digits: String = rest[..length].iter().collect();
                match digits.parse::<f64>() {
                    Ok(number) if number.is_finite() => emit(Token::Number(number)),
                    _ => return error_at(column, format!("{digits} is not a finite number")),
                }
            }
            _ if first.is_alphabetic() || first == '_' => {
                length = leading(rest, |c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
                emit(Token::Name(rest[..length].iter().collect()));
            }
            ['*', '*', ..] => {
                length = 2;
                emit(Token::Symbol('^'));
            }
            ['+' | '-' | '*' | '/' | '^' | '(' | ')' | ',', ..] => emit(Token::Symbol(first)),
            // Typographic operators, as pasted from a paper.
            ['−' | '–', ..] => emit(Token::Symbol('-')),
            ['×' | '·' | '⋅', ..] => emit(Token::Symbol('*')),
            ['²' | '³', after @ ..] if !matches!(after, ['²' | '³', ..]) => {
                emit(Token::Symbol('^'));
                emit(Token::Number(if first == '²' { 2.0 } else { 3.0 }));
            }
            ['[' | ']' | '{' | '}', ..] => return error_at(column, "only round brackets group"),
            _ => {
                let cause = format!("{first:?} has no meaning here; the operators are + - * / ^");
                return error_at(column, cause);
            }
        }
        rest = &rest[length..];
    }
    tokens.push((characters.len() + 1, Token::End));
    Ok(tokens)
}

fn leading(characters: &[char], belongs: impl Fn(char) -> bool) -> usize {
    characters.iter().take_while(|&&character| belongs(character)).count()
}

fn number_length(characters: &[char]) -> usize {
    let mantissa = leading(characters, |c| c.is_ascii_digit() || c == '.');
    let exponent_starts = match characters[mantissa..] {
        ['e' | 'E', '0'..='9', ..] => mantissa + 1,
        ['e' | 'E', '+' | '-', '0'..='9', ..] => mantissa + 2,
        _ => return mantissa,
    };
    exponent_starts + leading(&characters[exponent_starts..], |c| c.is_ascii_digit())
}
