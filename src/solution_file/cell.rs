//! Numbers as a spreadsheet shows them, in any country.

use pleach_model::Quoted;
use pleach_model::format::number;

/// Whether the cell is a number with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    parse(cell, '.').or_else(|_| parse(cell, ',')).is_ok()
}

/// The decimal mark, if the cell is a number with only one of the two. `1,234` could have either.
pub fn decimal_mark(cell: &str) -> Option<char> {
    if !cell.contains(['.', ',']) {
        return None;
    }
    match (parse(cell, '.'), parse(cell, ',')) {
        (Ok(_), Err(_)) => Some('.'),
        (Err(_), Ok(_)) => Some(','),
        _ => None,
    }
}

/// Digits may be grouped in threes by the other mark, a space or an apostrophe.
pub fn parse(cell: &str, decimal_mark: char) -> Result<f64, String> {
    let refusal = || match decimal_mark {
        ',' => format!("expected a number with a decimal comma, as elsewhere in the file, found {}", Quoted(cell)),
        _ => format!("expected a number, found {}", Quoted(cell)),
    };
    let groups = |c: char| c != decimal_mark && matches!(c, '.' | ',' | ' ' | '\u{a0}' | '\u{202f}' | '\'' | '’');
    let text = cell.trim_start_matches('\'');
    let (sign, text) = match (text.strip_prefix(['-', '\u{2212}']), text.strip_prefix('(')) {
        (Some(rest), _) => ("-", rest),
        // As accountants write a loss.
        (_, Some(rest)) => ("-", rest.strip_suffix(')').ok_or_else(refusal)?),
        _ => ("", text),
    };
    let (whole, fraction) = text.split_once(decimal_mark).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    if let Some((first, others)) = whole.split_once(groups) {
        let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        let leads = (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0');
        if !leads || !others.split(groups).all(|group| group.len() == 3 && is_digits(group)) {
            return Err(refusal());
        }
    }
    let point = if fraction.is_some() { "." } else { "" };
    let plain = format!("{sign}{}{point}{}", whole.replace(groups, ""), fraction.unwrap_or_default());
    number::parse(&plain).map_err(|_| refusal())
}
