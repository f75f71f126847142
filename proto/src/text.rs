//! Users' text, made safe to show.

use std::fmt::Write;

/// Whether a character moves the cursor, breaks the line, turns the text round or hides, where it should print.
fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}')
        || matches!(c, '\u{2066}'..='\u{2069}' | '\u{feff}' | '\u{fff9}'..='\u{fffb}')
}

/// The text with each such character spelled out, as `\n` or `\u{1b}`.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    text.chars().for_each(|c| if is_unprintable(c) { shown.extend(c.escape_default()) } else { shown.push(c) });
    shown
}

/// The same JSON value, with escapes for those such characters that JSON allows raw.
pub fn printable_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for c in json.chars() {
        if c > ' ' && is_unprintable(c) { _ = write!(shown, "\\u{:04x}", u32::from(c)) } else { shown.push(c) }
    }
    shown
}

/// The text's first `longest` bytes, or a few less so as to end with a whole character.
pub fn shortened(mut text: String, longest: usize) -> String {
    text.truncate(text.floor_char_boundary(longest));
    text
}
