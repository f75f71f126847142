//! Whole solves of models with awkward numbers, against exact arithmetic. `bench/run exact` runs many more.

mod generator;
mod oracle;
mod program;
mod trial;

use std::collections::BTreeSet;

use program::Answer;
use trial::Grade;

fn run(seeds: std::ops::Range<u64>) {
    let (folder, mut seen) = (tempfile::tempdir().unwrap(), BTreeSet::new());
    let mut unfinished = Vec::new();
    for trial in seeds.map(|seed| trial::run(seed, folder.path())) {
        assert_ne!(trial.grade, Grade::Wrong, "{}\n{}", trial.account, trial.text);
        unfinished.extend((trial.grade == Grade::Unfinished).then_some(trial.account));
        seen.insert(trial.kind);
        seen.insert(match trial.answer {
            Answer::Optimal(_) => "optimal",
            Answer::Infeasible => "infeasible",
            Answer::Unbounded => "unbounded",
        });
    }
    assert!(unfinished.len() <= 1, "{unfinished:#?}");
    assert_eq!(seen.len(), generator::KINDS.len() + 3, "{seen:?}");
}

#[test]
fn the_first_thousand_are_right() {
    run(0..1000);
}

#[test]
fn the_second_thousand_are_right() {
    run(1000..2000);
}
