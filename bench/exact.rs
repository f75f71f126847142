//! Holds Pleach against exact arithmetic on many generated models: `exact COUNT [FIRST_SEED [FOLDER]]`.
//!
//! It prints a table, names on stderr each model that did not come out right, and keeps those in the folder.

#[path = "../tests/exact/generator.rs"]
mod generator;
#[path = "../tests/exact/oracle.rs"]
mod oracle;
#[path = "../tests/exact/program.rs"]
mod program;
#[path = "../tests/exact/trial.rs"]
mod trial;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;

use program::Answer;
use trial::{Grade, Trial};

const MOST_UNFINISHED: f64 = 0.001;

/// Runs the seeds on all cores, and yields each trial as it ends.
fn trials(seeds: Range<u64>) -> impl Iterator<Item = (u64, Trial)> {
    let (sender, receiver) = mpsc::channel();
    let lanes = thread::available_parallelism().map_or(1, usize::from);
    for lane in 0..lanes {
        let (sender, seeds) = (sender.clone(), seeds.clone().skip(lane).step_by(lanes));
        thread::spawn(move || {
            let scratch = tempfile::tempdir().unwrap();
            seeds.for_each(|seed| sender.send((seed, trial::run(seed, scratch.path()))).unwrap());
        });
    }
    receiver.into_iter()
}

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let number = |at: usize| arguments.get(at).map(|text| text.parse::<u64>().expect("a whole number"));
    let (count, first) = (number(0).unwrap_or(100_000), number(1).unwrap_or(0));
    let mut table = BTreeMap::<_, [u64; 7]>::new();
    for (seed, trial) in trials(first..first + count) {
        if trial.grade != Grade::Right {
            eprintln!("{:?}: {}", trial.grade, trial.account);
            if let Some(folder) = arguments.get(2) {
                std::fs::write(Path::new(folder).join(format!("{seed}.lp")), &trial.text).unwrap();
            }
        }
        let answer = match trial.answer {
            Answer::Optimal(_) => 0,
            Answer::Infeasible => 1,
            Answer::Unbounded => 2,
        };
        for line in [(false, trial.kind), (true, "all")] {
            [answer, 3 + trial.grade as usize].into_iter().for_each(|place| table.entry(line).or_default()[place] += 1);
        }
    }
    println!(
        "| Models | With an optimum | Infeasible | Unbounded | Right | Better within tolerance | Failed or at the limit | Wrong |"
    );
    println!("| --- |{}", " ---: |".repeat(7));
    for ((_, kind), counts) in &table {
        println!("| {kind} | {} |", counts.map(|count| count.to_string()).join(" | "));
    }
    let [.., right, within_tolerance, unfinished, wrong] = table[&(true, "all")];
    assert_eq!(right + within_tolerance + unfinished + wrong, count, "a trial panicked");
    if wrong == 0 && unfinished as f64 <= MOST_UNFINISHED * count as f64 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}
