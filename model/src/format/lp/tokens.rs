//! Splits an LP file into tokens.

use std::collections::VecDeque;
use std::fmt;

use crate::format::source::Lines;
use crate::format::{Fault, Number};
use crate::{Quoted, Sense};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Section {
    Objective(Sense),
    Constraints,
    Bounds,
    General,
    Binary,
    Semi,
    Sos,
    Unsupported,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

impl Relation {
    pub fn mirrored(self) -> Self {
        match self {
            Relation::AtMost => Relation::AtLeast,
            Relation::AtLeast => Relation::AtMost,
            Relation::Equal => Relation::Equal,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Section(Section),
    Name(String),
    Number(f64),
    Sign(f64),
    Relation(Relation),
    Colon,
    Arrow,
    EndOfFile,
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Token::Section(_) => write!(f, "the start of a section"),
            Token::Name(name) => write!(f, "{}", Quoted(name)),
            Token::Number(value) => write!(f, "{}", Number(*value)),
            Token::Sign(_) => write!(f, "a sign"),
            Token::Relation(_) => write!(f, "a comparison"),
            Token::Colon => write!(f, "a colon"),
            Token::Arrow => write!(f, "an arrow"),
            Token::EndOfFile => write!(f, "the end of the file"),
        }
    }
}

const KEYWORDS: [(&[&str], Section); 10] = [
    (&["minimize", "minimise", "minimum", "min"], Section::Objective(Sense::Minimise)),
    (&["maximize", "maximise", "maximum", "max"], Section::Objective(Sense::Maximise)),
    (&["subject to", "such that", "s.t.", "st.", "st", "lazy constraints"], Section::Constraints),
    (&["general constraints", "user cuts", "pwlobj"], Section::Unsupported),
    (&["bounds", "bound"], Section::Bounds),
    (&["generals", "general", "gen", "integers", "integer"], Section::General),
    (&["binaries", "binary", "bin"], Section::Binary),
    (&["semi-continuous", "semis", "semi"], Section::Semi),
    (&["sos"], Section::Sos),
    (&["end"], Section::End),
];

/// The section that `line` opens, and the rest of the line. A keyword used as a name opens none.
pub fn section_at(line: &str) -> Option<(Section, &str)> {
    let after = |keyword: &str| {
        keyword.split(' ').try_fold(line, |text, word| {
            let (start, rest) = text.trim_start().split_at_checked(word.len())?;
            (start.eq_ignore_ascii_case(word) && rest.chars().next().is_none_or(char::is_whitespace)).then_some(rest)
        })
    };
    let (section, rest) =
        KEYWORDS.iter().find_map(|(words, section)| Some((*section, words.iter().find_map(|w| after(w))?)))?;
    let next = rest.trim_start();
    let opens_expression = matches!(section, Section::Objective(_) | Section::Constraints);
    let is_name = next.starts_with([':', '<', '>', '='])
        || !opens_expression
            && (next.starts_with(['+', '-']) && section != Section::Bounds
                || next.trim_end().eq_ignore_ascii_case("free"))
        || section == Section::End && !next.is_empty();
    (!is_name).then_some((section, rest))
}

pub fn ends_name(c: char) -> bool {
    c.is_whitespace() || matches!(c, '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | '\\')
}

pub fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

fn number_length(text: &[u8]) -> usize {
    let digits =
        |from: usize| from + text[from..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    let mantissa = digits(0);
    match text[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(mantissa + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(mantissa + 2),
        _ => mantissa,
    }
}

/// The token at the start of `text`, and its length.
fn scan(text: &str) -> Result<(Token, usize), String> {
    Ok(match text.as_bytes() {
        [b'<', b'-', b'>', ..] => return Err("two-way indicators are not supported".into()),
        [b'-', b'>', ..] => (Token::Arrow, 2),
        [b'<', b'=', ..] | [b'=', b'<', ..] => (Token::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] | [b'=', b'>', ..] => (Token::Relation(Relation::AtLeast), 2),
        [b'=', b'=', ..] => (Token::Relation(Relation::Equal), 2),
        [b'<', ..] => (Token::Relation(Relation::AtMost), 1),
        [b'>', ..] => (Token::Relation(Relation::AtLeast), 1),
        [b'=', ..] => (Token::Relation(Relation::Equal), 1),
        [b'+', ..] => (Token::Sign(1.0), 1),
        [b'-', ..] => (Token::Sign(-1.0), 1),
        [b':', ..] => (Token::Colon, 1),
        [b'[' | b'*' | b'^', ..] => return Err("a product or power: quadratic models are not supported".into()),
        [b'0'..=b'9' | b'.', ..] => {
            let length = number_length(text.as_bytes());
            if let [b',', b'0'..=b'9', ..] = text.as_bytes()[length..] {
                return Err("a number holds a comma; write decimals with a point".into());
            }
            (Token::Number(crate::format::number::parse(&text[..length])?), length)
        }
        _ => {
            let plain = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
            let name = &text[..text[plain..].find(ends_name).map_or(text.len(), |more| plain + more)];
            if name[plain..].contains(['\u{2212}', '\u{2013}', '\u{2264}', '\u{2265}']) {
                return Err(format!("{} holds a typographic sign; write -, <= or >=", Quoted(name)));
            }
            (if is_infinity(name) { Token::Number(f64::INFINITY) } else { Token::Name(name.to_owned()) }, name.len())
        }
    })
}

pub struct Tokens<'a> {
    lines: Lines<'a>,
    text: String,
    position: usize,
    ahead: VecDeque<(Token, usize)>,
    /// The line of the token last taken.
    pub line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(lines: Lines<'a>) -> Self {
        Self { lines, text: String::new(), position: 0, ahead: VecDeque::new(), line: 1 }
    }

    /// The token `distance` places after the next one.
    pub fn peek(&mut self, distance: usize) -> Result<&Token, Fault> {
        while self.ahead.len() <= distance {
            let token = self.scan_next()?;
            self.ahead.push_back((token, self.lines.number().max(1)));
        }
        Ok(&self.ahead[distance].0)
    }

    pub fn take(&mut self) -> Result<Token, Fault> {
        self.peek(0)?;
        let (token, line) = self.ahead.pop_front().unwrap_or((Token::EndOfFile, self.line));
        self.line = line;
        Ok(token)
    }

    /// Whether the next token is on the line of the one last taken.
    pub fn continues_line(&mut self) -> Result<bool, Fault> {
        self.peek(0)?;
        Ok(self.ahead[0].1 == self.line)
    }

    pub fn finish(self) -> Result<(), Fault> {
        self.lines.finish()
    }

    fn scan_next(&mut self) -> Result<Token, Fault> {
        loop {
            let rest = self.text[self.position..].trim_start();
            if !rest.is_empty() {
                let (token, length) = scan(rest).map_err(|cause| Fault::at(self.lines.number(), cause))?;
                self.position = self.text.len() - rest.len() + length;
                return Ok(token);
            }
            let Some((_, line)) = self.lines.next()? else { return Ok(Token::EndOfFile) };
            line.split('\\').next().unwrap_or(line).clone_into(&mut self.text);
            self.position = 0;
            if let Some((section, rest)) = section_at(&self.text) {
                self.position = self.text.len() - rest.len();
                return Ok(Token::Section(section));
            }
        }
    }
}
