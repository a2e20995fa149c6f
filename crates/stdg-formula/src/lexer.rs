//! Splits a formula into tokens.

use crate::error::ParseError;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Number(f64),
    Name(String),
    Symbol(&'static str),
    End,
}

pub(crate) struct Lexeme {
    pub token: Token,
    /// Counted in characters, from 1.
    pub column: usize,
    pub after_space: bool,
}

/// Spellings and their symbols, the longer ones first.
const SYMBOLS: [(&str, &str); 24] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("⋅", "*"),
    ("≤", "<="),
    ("≥", ">="),
    ("²", "²"),
    ("³", "³"),
];

pub(crate) fn lex(text: &str) -> Result<Vec<Lexeme>, ParseError> {
    let mut lexemes = Vec::new();
    let mut rest = text;
    let mut column = 1;
    loop {
        let trimmed = rest.trim_start();
        let spaces = rest[..rest.len() - trimmed.len()].chars().count();
        column += spaces;
        let (token, length) = next(trimmed).map_err(|cause| ParseError { column, cause })?;
        let mut push = |token| lexemes.push(Lexeme { token, column, after_space: spaces > 0 });
        match token {
            Token::End => {
                push(token);
                return Ok(lexemes);
            }
            Token::Symbol(power @ ("²" | "³")) => {
                push(Token::Symbol("^"));
                push(Token::Number(if power == "²" { 2.0 } else { 3.0 }));
            }
            token => push(token),
        }
        column += trimmed[..length].chars().count();
        rest = &trimmed[length..];
    }
}

/// The first token of `text` and its length in bytes.
fn next(text: &str) -> Result<(Token, usize), String> {
    let Some(first) = text.chars().next() else { return Ok((Token::End, 0)) };
    if first.is_ascii_digit() || first == '.' {
        number(text)
    } else if first.is_alphabetic() || first == '_' {
        let length = span(text, |c| c.is_alphabetic() || c.is_ascii_digit() || c == '_');
        Ok((Token::Name(text[..length].into()), length))
    } else if let Some((spelling, symbol)) = SYMBOLS.iter().find(|(spelling, _)| text.starts_with(spelling)) {
        Ok((Token::Symbol(symbol), spelling.len()))
    } else {
        Err(match first {
            '=' => "write `==` to compare".into(),
            '&' | '|' => "write `and` or `or` to join conditions".into(),
            _ => format!("`{}` has no meaning in a formula", first.escape_debug()),
        })
    }
}

fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// Reads `2`, `.5`, `2.E-03` or Fortran's `1d-4`.
fn number(text: &str) -> Result<(Token, usize), String> {
    let mut length = span(text, |c| c.is_ascii_digit() || c == '.');
    if let Some(signed) = text[length..].strip_prefix(['e', 'E', 'd', 'D']) {
        let digits = signed.strip_prefix(['+', '-', '−']).unwrap_or(signed);
        let count = span(digits, |c| c.is_ascii_digit());
        if count > 0 {
            length = text.len() - digits.len() + count;
        }
    }
    let spelling = &text[..length];
    let value = spelling.replace(['d', 'D'], "e").replace('−', "-").parse();
    value.map(|value| (Token::Number(value), length)).map_err(|_| format!("`{spelling}` is not a number"))
}
