//! Presolves model files, and prints what is left of each and how long that took.
//!
//! Usage: `measure_presolve [--quick] [--detail] FILE...`. Side constraints are not supported here.

use std::cell::Cell;
use std::path::Path;
use std::time::{Duration, Instant};

use pleach_clock::{SECOND, Stopwatch};
use pleach_lp::Linear;
use pleach_model::Model;
use pleach_presolve::{Effort, Options, Outcome, Reduction, presolve_with};

fn linear_of(model: &Model) -> Linear {
    assert!(!model.has_side_constraints(), "the model has side constraints");
    let (mut linear, sign) = (Linear { matrix: model.matrix.clone(), ..Linear::default() }, model.sense.sign());
    for column in &model.columns {
        linear.add_column(sign * column.cost, column.lower, column.upper, column.integer);
    }
    (linear.row_lower, linear.row_upper) = model.rows.iter().map(|row| (row.lower, row.upper)).unzip();
    linear
}

/// The time that this thread has had a processor, where Linux says so.
fn processor_time() -> Option<Duration> {
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(Duration::from_nanos(text.split(' ').next()?.parse().ok()?))
}

fn main() {
    let (flags, files): (Vec<_>, Vec<_>) = std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let options = Options { effort: if has("--quick") { Effort::Quick } else { Effort::Full }, ..Options::default() };
    println!("file\tgiven_nonzeros\trows\tcolumns\tnonzeros\trounds\tseconds\twork_seconds\tlongest_wait");
    for file in &files {
        let path = Path::new(file);
        let linear = linear_of(&pleach_model::format::read(path, None).expect("the file is a model").model);
        let (start, used, work) = (Instant::now(), processor_time(), Stopwatch::start());
        let (last_poll, longest_wait, mut rounds) = (Cell::new(start), Cell::new(Duration::ZERO), 0);
        let should_stop = || {
            longest_wait.set(longest_wait.get().max(last_poll.replace(Instant::now()).elapsed()));
            false
        };
        let (outcome, statistics) =
            presolve_with(&Reduction::ALL, &linear, &Default::default(), &options, &should_stop, &mut |_| rounds += 1);
        let time = processor_time().zip(used).map_or(start.elapsed(), |(after, before)| after - before);
        let left = match &outcome {
            Outcome::Reduced(reduced) => {
                let Linear { matrix, cost, .. } = &reduced.linear;
                format!("{}\t{}\t{}", matrix.lines(), cost.len(), matrix.nonzeros())
            }
            other => format!("{other:?}\t0\t0"),
        };
        println!(
            "{}\t{}\t{left}\t{rounds}\t{:.3}\t{:.3}\t{:.3}",
            path.file_name().unwrap_or_default().display(),
            linear.matrix.nonzeros(),
            time.as_secs_f64(),
            work.elapsed() as f64 / SECOND as f64,
            longest_wait.get().as_secs_f64()
        );
        for reduction in Reduction::ALL.into_iter().filter(|_| has("--detail")) {
            let (count, work) = (statistics.applications(reduction), statistics.work(reduction));
            println!("#\t{reduction:?}\t{count}\t{:.3}", work as f64 / SECOND as f64);
        }
    }
}
