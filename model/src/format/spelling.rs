//! Respells the names that a file format, or another solver's reader of it, cannot hold.

use crate::Names;

/// Cbc's limit is 100 bytes, and a name may yet get a suffix.
pub const LONGEST_NAME: usize = 90;
/// What is kept of a name that is too long.
const KEPT: usize = 70;

/// `names`, with each that `fits` refuses replaced by a distinct plain one. `notes` says so.
pub fn respell(names: &Names, kind: &str, fits: fn(&str) -> bool, notes: &mut Vec<String>) -> Names {
    let mut spelled = Names::default();
    let (mut changed, mut example) = (0, None);
    for (index, name) in names.iter().enumerate() {
        if fits(name) {
            spelled.add_distinct(name);
            continue;
        }
        changed += 1;
        let mut new = plain(name, fits);
        while names.find(&new).or(spelled.find(&new)).is_some() {
            new = format!("{new}_{index}");
        }
        spelled.add_distinct(&new);
        example.get_or_insert_with(|| format!("{} as {new}", crate::Quoted(name)));
    }
    notes.extend(example.map(|example| {
        format!("{changed} {kind} names that not every solver would read are respelled, such as {example}")
    }));
    spelled
}

pub fn plain(name: &str, fits: fn(&str) -> bool) -> String {
    if fits(name) {
        return name.to_owned();
    }
    let respelled = |c| match c {
        '[' => '(',
        ']' => ')',
        _ if c.is_ascii_alphanumeric() || "(),.".contains(c) => c,
        _ => '_',
    };
    let plain: String = name.chars().take(KEPT).map(respelled).collect();
    if fits(&plain) { plain } else { format!("_{plain}") }
}

/// `wanted`, lengthened until it is in none of the lists.
pub fn unused_name(wanted: &str, taken: &[&Names]) -> String {
    let mut name = String::from(wanted);
    while taken.iter().any(|names| names.find(&name).is_some()) {
        name.push('_');
    }
    name
}
