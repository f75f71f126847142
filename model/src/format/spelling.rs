//! Respells the names that a file format cannot hold.

use crate::Names;

/// `names`, with each that `fits` refuses replaced by a distinct plain one. `notes` says so.
pub fn respell(names: &Names, kind: &str, fits: fn(&str) -> bool, notes: &mut Vec<String>) -> Names {
    let mut spelled = Names::default();
    let mut changed = 0;
    for name in names.iter() {
        if fits(name) {
            spelled.add_distinct(name);
            continue;
        }
        changed += 1;
        let mut new = plain(name, fits);
        while names.find(&new).is_some() {
            new.push('_');
        }
        spelled.add_distinct(&new);
    }
    if changed > 0 {
        notes.push(format!("{changed} {kind} names that the format cannot hold are respelled with underscores"));
    }
    spelled
}

pub fn plain(name: &str, fits: fn(&str) -> bool) -> String {
    if fits(name) {
        return name.to_owned();
    }
    let plain = name.replace(|c: char| !c.is_alphanumeric(), "_");
    if fits(&plain) { plain } else { format!("_{plain}") }
}

/// A name for the objective that no row has.
pub fn objective_name(rows: &Names) -> String {
    let mut name = String::from("obj");
    while rows.find(&name).is_some() {
        name.push('_');
    }
    name
}
