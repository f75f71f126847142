//! Splits an LP file into tokens.

use std::collections::VecDeque;
use std::fmt;

use super::sections::{Layout, Line, Section};
use super::words::{is_infinity, label_length, name_length, number_length, spaced_name_length, unescape};
use crate::Quoted;
use crate::format::source::Lines;
use crate::format::warnings::{Guess, Guesses};
use crate::format::{Fault, Number, number, unsupported};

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

/// The tool that a file's opening comments betray.
#[derive(Clone, Copy, PartialEq)]
pub enum SourceTool {
    Unknown,
    Gurobi,
    OrTools,
    Xpress,
    /// Or another that opens with `\* name *\`.
    Pulp,
}

/// The operator at the start of `text`, and its length.
fn operator(text: &str) -> Result<Option<(Token, usize)>, String> {
    Ok(Some(match text.as_bytes() {
        [b'<', b'-', b'>', ..] => return Err(unsupported::TWO_WAY.into()),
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
        [b'[' | b'*' | b'^', ..] => return Err(format!("a product or power: {}", unsupported::QUADRATIC)),
        _ => return Ok(None),
    }))
}

pub struct Tokens<'a> {
    lines: Lines<'a>,
    text: String,
    position: usize,
    ahead: VecDeque<(Token, usize)>,
    layout: Layout,
    /// The character with which Xpress has escaped names.
    escape: Option<char>,
    /// Whether `2nd` is a name, rather than 2 times `nd`.
    has_digit_names: bool,
    has_begun: bool,
    pub source_tool: SourceTool,
    pub guesses: Guesses,
    /// The line of the token last taken.
    pub line: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(lines: Lines<'a>, has_digit_names: bool) -> Self {
        Self {
            lines,
            text: String::new(),
            position: 0,
            ahead: VecDeque::new(),
            layout: Layout::default(),
            escape: None,
            has_digit_names,
            has_begun: false,
            source_tool: SourceTool::Unknown,
            guesses: Guesses::default(),
            line: 1,
        }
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

    /// Whether the token that [`Self::peek`] gives is the last of its line.
    pub fn ends_line(&mut self, distance: usize) -> Result<bool, Fault> {
        self.peek(distance + 1)?;
        Ok(self.ahead[distance].1 != self.ahead[distance + 1].1)
    }

    pub fn finish(self) -> Result<Guesses, Fault> {
        self.lines.finish().map(|()| self.guesses)
    }

    fn scan_next(&mut self) -> Result<Token, Fault> {
        loop {
            self.position = self.text.len() - self.text[self.position..].trim_start().len();
            if self.position < self.text.len() {
                return self.scan().map_err(|cause| Fault::at(self.lines.number(), cause));
            }
            let Some((number, line)) = self.lines.next()? else { return Ok(Token::EndOfFile) };
            let (text, comment) = line.split_once('\\').unwrap_or((line, ""));
            text.clone_into(&mut self.text);
            self.position = self.text.len() - self.text.trim_start().len();
            if self.position < self.text.len() {
                self.has_begun = true;
                if let Some(token) = self.start_line(number)? {
                    return Ok(token);
                }
            } else if !self.has_begun {
                let comment = comment.to_lowercase();
                self.read_opening_comment(&comment);
            }
        }
    }

    fn read_opening_comment(&mut self, comment: &str) {
        match comment.split_whitespace().take(5).collect::<Vec<_>>()[..] {
            ["lp", "format", "-", "for", "model"] => {
                (self.source_tool, self.has_digit_names) = (SourceTool::Gurobi, true)
            }
            ["generated", "by", "mpmodelprotoexporter"] => self.source_tool = SourceTool::OrTools,
            ["fico", "xpress", ..] => self.source_tool = SourceTool::Xpress,
            ["names", "escaped", "using:", mark] => self.escape = mark.chars().next(),
            ["*", ..] if self.source_tool == SourceTool::Unknown => self.source_tool = SourceTool::Pulp,
            _ => {}
        }
    }

    /// The section that a new line opens, or its label.
    fn start_line(&mut self, number: usize) -> Result<Option<Token>, Fault> {
        match self.layout.classify(&self.text, self.source_tool == SourceTool::Gurobi) {
            Line::Opens(Section::Unsupported(cause), _) => return Err(Fault::at(number, cause)),
            Line::Opens(section, rest) => {
                let word = rest.trim();
                if matches!(section, Section::Objective(_)) && word.eq_ignore_ascii_case("multi-objectives") {
                    return Err(Fault::at(number, unsupported::OBJECTIVES));
                }
                // Gurobi says how lazy the rows are.
                let is_level = section == Section::Lazy && word.parse::<i8>().is_ok();
                self.position = self.text.len() - if is_level { 0 } else { rest.len() };
                return Ok(Some(Token::Section(section)));
            }
            Line::DoubtfulEntry(word) => {
                let words = format_args!("{} is read as the column of that name, not as a section", Quoted(word));
                self.guesses.add(Guess::KeywordAsName, number, words);
            }
            Line::Entry => {}
        }
        Ok(label_length(&self.text[self.position..]).map(|length| self.name(length)))
    }

    fn name(&mut self, length: usize) -> Token {
        let name = &self.text[self.position..][..length];
        self.position += length;
        Token::Name(self.escape.map_or_else(|| name.to_owned(), |mark| unescape(name, mark)))
    }

    /// The token at the present position.
    fn scan(&mut self) -> Result<Token, String> {
        let (text, line) = (&self.text[self.position..], self.lines.number());
        if let Some((token, length)) = operator(text)? {
            self.position += length;
            return Ok(token);
        }
        let digits = if matches!(text.as_bytes()[0], b'0'..=b'9' | b'.') { number_length(text.as_bytes()) } else { 0 };
        if digits > 0 {
            if let [b',', b'0'..=b'9', ..] = text.as_bytes()[digits..] {
                return Err("a number holds a comma; write decimals with a point".into());
            }
            let is_joined = text[digits..].starts_with(|next: char| next.is_alphabetic() || next == '_');
            if !(is_joined && self.has_digit_names) {
                if is_joined && self.source_tool == SourceTool::Pulp {
                    let word = Quoted(&text[..name_length(text)]);
                    let words = format_args!("{word} is read as a number times a column; PuLP would mean a name");
                    self.guesses.add(Guess::WordAsTerm, line, words);
                }
                self.position += digits;
                return number::parse(&text[..digits]).map(Token::Number);
            }
        }
        let usual = name_length(text);
        let name = &text[..if self.source_tool == SourceTool::Gurobi { spaced_name_length(text) } else { usual }];
        if !name.is_ascii() && self.source_tool != SourceTool::Gurobi && has_typographic_sign(name) {
            return Err(format!("{} holds a typographic sign; write -, <= or >=", Quoted(name)));
        }
        if is_infinity(name) {
            self.position += name.len();
            return Ok(Token::Number(f64::INFINITY));
        }
        if digits > 0 || name.len() > usual {
            let words = format_args!("{} is read as one name, as the file's writer means it", Quoted(name));
            self.guesses.add(Guess::WordAsName, line, words);
        }
        if !text[name.len()..].starts_with(':') {
            self.layout.notice_column(name);
        }
        Ok(self.name(name.len()))
    }
}

fn has_typographic_sign(name: &str) -> bool {
    name.contains(['\u{2212}', '\u{2013}', '\u{2264}', '\u{2265}'])
}
