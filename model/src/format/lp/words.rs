//! Where the names and numbers of an LP file end.

/// How far a closing bracket is looked for. No solver writes a longer name.
const LONGEST_INDEX: usize = 255;

fn ends_name(c: char) -> bool {
    c.is_whitespace() || matches!(c, '+' | '-' | '<' | '>' | '=' | ':' | '*' | '^' | '\\')
}

pub fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

pub fn number_length(text: &[u8]) -> usize {
    let digits =
        |from: usize| from + text[from..].iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'.').count();
    let mantissa = digits(0);
    match text[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(mantissa + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(mantissa + 2),
        _ => mantissa,
    }
}

/// The length of the brackets that `text` begins with, if they close before any space.
fn index_length(text: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let closing = text.iter().take(LONGEST_INDEX).take_while(|byte| !byte.is_ascii_whitespace()).position(|byte| {
        depth += i32::from(matches!(byte, b'[' | b'(')) - i32::from(matches!(byte, b']' | b')'));
        depth == 0
    });
    closing.map(|at| at + 1)
}

/// Signs between brackets belong to the name, as in `flow[2024-01-01]`.
pub fn name_length(text: &str) -> usize {
    let mut length = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    let mut brackets_close = true;
    while let Some(next) = text[length..].chars().next().filter(|&next| !ends_name(next)) {
        let mut step = None;
        if brackets_close && matches!(next, '[' | '(') {
            step = index_length(&text.as_bytes()[length..]);
            brackets_close = step.is_some();
        }
        length += step.unwrap_or(next.len_utf8());
    }
    length
}

/// The same for Gurobi, which puts spaces around every operator, so that a name may hold signs anywhere.
pub fn spaced_name_length(text: &str) -> usize {
    let mut length = name_length(text);
    loop {
        match text.as_bytes()[length..] {
            [b'<' | b'>', b'=', ..] => return length,
            [b'+' | b'-' | b'*' | b'^' | b'<' | b'>', ..] => length += 1 + name_length(&text[length + 1..]),
            _ => return length,
        }
    }
}

/// The length of the label that a line begins with, which may hold what no column's name could, as in `1-a: x >= 0`.
pub fn label_length(line: &str) -> Option<usize> {
    let word = &line[..line.bytes().position(|byte| byte.is_ascii_whitespace()).unwrap_or(line.len())];
    let label = match word.split_once(':') {
        Some((label, _)) if !label.contains(['[', '(']) => label,
        Some(_) => word.strip_suffix(':')?,
        None => Some(word).filter(|_| line[word.len()..].trim_ascii_start().starts_with(':'))?,
    };
    Some(label.len()).filter(|&length| length > 0)
}

/// Undoes Xpress's escapes: with the mark `@`, `@5B` is the byte 0x5B, and `@_` only guards the start of a name.
pub fn unescape(name: &str, mark: char) -> String {
    let mut parts = name.split(mark);
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let code = part.split_at_checked(2).and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)));
        match (part.strip_prefix('_'), code) {
            (Some(rest), _) => bytes.extend(rest.bytes()),
            (_, Some((byte, rest))) => bytes.extend([byte].into_iter().chain(rest.bytes())),
            _ => bytes.extend(format!("{mark}{part}").bytes()),
        }
    }
    String::from_utf8(bytes).ok().filter(|plain| !plain.is_empty()).unwrap_or_else(|| name.to_owned())
}
