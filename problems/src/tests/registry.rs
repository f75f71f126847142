//! Settings and plug-ins belong to a job, and not to the process.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use pleach_engine::settings::SettingError;
use pleach_model::{Model, Submitted};

use super::linear::solve;
use super::{assert_close, with_settings};
use crate::families::common::compact::Compact;
use crate::families::extension::{AddedFamily, Kind};
use crate::families::plain::AddedSeparator;
use crate::input::{check_settings, parse_settings};
use crate::{Registry, Subject};

/// The largest stable set of a cycle of five has two vertices, and its LP has two and a half.
fn odd_cycle() -> Arc<Model> {
    let mut model = Compact::default();
    (0..5).for_each(|vertex| _ = model.binary(&format!("x{vertex}"), -1.0));
    (0..5).for_each(|edge| model.at_most(&format!("e{edge}"), [(edge, 1.0), ((edge + 1) % 5, 1.0)], 1.0));
    Arc::new(model.0)
}

/// A registry with one separator, and the count of its calls.
fn with_separator(name: &'static str) -> (Registry, Arc<AtomicUsize>) {
    let (mut registry, calls) = (Registry::default(), Arc::new(AtomicUsize::new(0)));
    let shared = Arc::clone(&calls);
    registry.add_separator(AddedSeparator {
        name,
        prepare: Arc::new(move |_| {
            let calls = Arc::clone(&shared);
            Some(Box::new(move |_, cuts| {
                calls.fetch_add(1, Ordering::Relaxed);
                cuts.add((0..5).map(|vertex| (vertex, 1.0)), 2.0);
            }))
        }),
    });
    (registry, calls)
}

/// Solves the odd cycle, and returns the separators that the log names.
fn separators_used(registry: &Registry, subject: Subject) -> Vec<String> {
    let (options, settings) = with_settings("heuristics=off presolve=off");
    let solved = solve(|announce| registry.job(subject, options, &settings, announce));
    assert_close(solved.objective(), -2.0);
    solved.notes.iter().filter_map(|note| Some(note.strip_prefix("using the separator ")?.to_owned())).collect()
}

#[test]
fn two_solves_in_one_process_have_their_own_separators() {
    let [(first, first_calls), (second, second_calls)] = ["first", "second"].map(with_separator);
    let take_calls = || [&first_calls, &second_calls].map(|calls| calls.swap(0, Ordering::Relaxed) > 0);
    assert_eq!(separators_used(&first, Subject::Linear(odd_cycle())), ["first"]);
    assert_eq!(take_calls(), [true, false]);
    assert_eq!(separators_used(&second, Subject::Linear(odd_cycle())), ["second"]);
    assert_eq!(take_calls(), [false, true]);
    assert!(separators_used(&Registry::default(), Subject::Linear(odd_cycle())).is_empty());
    assert_eq!(take_calls(), [false, false]);
}

#[test]
fn an_added_family_is_known_only_to_its_registry_and_gets_its_separators() {
    let (mut registry, _) = with_separator("own");
    let earlier_copy = registry.clone();
    registry.add_family(AddedFamily { name: "cycle", read: Arc::new(|_| Ok(Kind::Linear(odd_cycle()))) }).unwrap();
    let submitted = || Submitted::Family { name: "cycle".into(), json: r#"{"problem": "cycle"}"#.into() };
    assert_eq!(separators_used(&registry, registry.open(submitted()).unwrap()), ["own"]);
    assert!(earlier_copy.open(submitted()).is_err_and(|cause| cause.contains("unknown family")));
}

#[test]
fn the_manual_lists_every_setting_and_no_key_is_declared_twice() {
    let Err(SettingError::UnknownKey { known, .. }) = parse_settings(&["colour=red".into()]) else {
        panic!("an unknown key was accepted");
    };
    let tables = include_str!("../../../docs/settings.md").split("## Environment").next().unwrap();
    let key_cells = tables.lines().filter_map(|line| line.split('|').nth(1));
    let listed: BTreeSet<_> = key_cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert_eq!(listed, known.iter().copied().collect());
    assert_eq!(listed.len(), known.len());
}

#[test]
fn a_bad_setting_is_refused_with_what_it_could_be() {
    for (assignment, message) in [
        ("lp=fast", r#"the setting lp takes auto, dense, sparse or highs, not "fast""#),
        ("ls-cuts=1", r#"the setting ls-cuts takes on or off, not "1""#),
        (" intervals = Maybe", r#"the setting intervals takes on or off, not "maybe""#),
        ("pool", r#""pool" is not KEY=VALUE"#),
    ] {
        assert_eq!(check_settings(&["strengthen=FALSE".into(), assignment.into()]), Err(message.into()));
    }
}
