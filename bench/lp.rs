//! Times the sparse simplex: `lp [--cold] [--seconds S] [--cap S] MODEL...`. It prints a line of JSON for each model.
//!
//! The root is solved from cold, within `--cap` seconds of work. Unless `--cold` is given, a plunging branch-and-bound
//! then runs for `--seconds` of work, and HiGHS's simplex replays its bound changes in place from the same root basis.
//! Our time includes the proof of every bound. Give it presolved models, as the search would see them.

use std::path::Path;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use pleach_clock::{SECOND, Stopwatch};
use pleach_lp::highs::{BasisStatus, Highs, Outcome};
use pleach_lp::{Backend, Basis, Candidate, Limits, Linear, Problem, Region, Solver, Tag, Verdict};
use pleach_model::node::{BoundChange, Side};

const DEEPEST: usize = 40;
/// After this many nodes a plunge ends, as if the deeper half of its open nodes had gone to the queue.
const PLUNGE_NODES: usize = 60;
/// HiGHS gets this many times as long as the search took. If it does not finish, only its nodes are compared.
const PATIENCE: f64 = 4.0;
/// The seconds that HiGHS gets to take in the root's basis, which are not counted.
const LONGEST_START: u64 = 20;

/// The processor time of this thread where the system tells it, and else real time.
struct Timer(Instant, Option<f64>);

impl Timer {
    fn processor_seconds() -> Option<f64> {
        // Yielding brings the kernel's count up to date.
        std::thread::yield_now();
        let counts = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
        Some(counts.split(' ').next()?.parse::<f64>().ok()? * 1e-9)
    }

    fn start() -> Self {
        Self(Instant::now(), Self::processor_seconds())
    }

    fn seconds(&self) -> f64 {
        self.1.zip(Self::processor_seconds()).map_or_else(|| self.0.elapsed().as_secs_f64(), |(start, now)| now - start)
    }
}

/// A node of the recorded search: one change to the node that was last at the depth above it.
struct Node {
    depth: usize,
    change: BoundChange,
    cutoff: f64,
    verdict: Verdict,
    /// The search's work and pivots up to and with this node.
    work: u64,
    pivots: u64,
}

fn read(path: &Path) -> Result<Linear, String> {
    let model = pleach_model::format::read(path, None).map_err(|error| error.to_string())?.model;
    let sign = model.sense.sign();
    let mut linear = Linear { offset: sign * model.offset, ..Linear::default() };
    for column in &model.columns {
        linear.add_column(sign * column.cost, column.lower, column.upper, column.integer);
    }
    for (index, row) in model.rows.iter().enumerate().filter(|(_, row)| row.indicator.is_none()) {
        linear.add_row(model.matrix.line(index), row.lower, row.upper);
    }
    Ok(linear)
}

/// Makes the solver stop after `seconds` more of work.
fn limit(solver: &mut Solver, seconds: f64) {
    let clock = Stopwatch::start();
    solver.watch(Some(Box::new(move |_, _| (clock.elapsed() as f64) < seconds * SECOND as f64)));
}

/// Searches from the solved root, branching on the most fractional column, up first.
fn search(solver: &mut Solver, region: &mut Region, seconds: f64) -> Vec<Node> {
    let (clock, stop, first_pivot) = (Stopwatch::start(), AtomicBool::new(false), solver.effort().pivots);
    let (mut nodes, mut candidates, mut cutoff) = (Vec::new(), Vec::<Candidate>::new(), f64::INFINITY);
    // The down branches that wait, each with its depth and the length of its parent's trail.
    let (mut open, mut depth, mut is_solved) = (Vec::new(), 0, true);
    limit(solver, 2.0 * seconds);
    while (clock.elapsed() as f64) < seconds * SECOND as f64 {
        candidates.clear();
        if is_solved {
            solver.answer().fractional(region, &mut candidates);
            if candidates.is_empty() {
                let objective = solver.answer().objective();
                cutoff = cutoff.min(objective - 1e-4 * objective.abs().max(1.0));
            }
        }
        let distance = |candidate: &Candidate| (candidate.value - candidate.value.floor() - 0.5).abs();
        let best = candidates.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let is_plunge_over = nodes.len() % PLUNGE_NODES == PLUNGE_NODES - 1 && !open.is_empty();
        let change = if let Some(best) = best.filter(|_| depth < DEEPEST && !is_plunge_over) {
            solver.push(region);
            open.push((depth, region.domain.trail().len(), BoundChange::at_most(best.column, best.value.floor())));
            BoundChange::at_least(best.column, best.value.ceil())
        } else {
            for _ in 0..if is_plunge_over { open.len() / 2 } else { 0 } {
                open.pop();
                solver.pop();
            }
            let Some((parent, length, change)) = open.pop() else { break };
            solver.pop();
            region.domain.undo(length);
            depth = parent;
            change
        };
        let verdict = match region.domain.tighten(change, Tag::default()) {
            true => solver.solve(region, Limits { cutoff, pivots: u32::MAX, stop: &stop }),
            false => Verdict::Pruned { bound: f64::INFINITY },
        };
        if verdict == Verdict::Stopped {
            break;
        }
        let pivots = solver.effort().pivots - first_pivot;
        nodes.push(Node { depth, change, cutoff, verdict, work: clock.elapsed(), pivots });
        (depth, is_solved) = (depth + 1, matches!(verdict, Verdict::Solved { .. }));
    }
    nodes
}

fn highs_at(problem: &Problem, basis: &Basis) -> Option<Highs> {
    let (mut highs, num_cols) = (Highs::new(), problem.num_cols());
    highs.set("solver", "simplex");
    highs.set("presolve", "off");
    highs.pass(&Linear { integer: vec![false; num_cols], ..problem.linear.clone() });
    let mut statuses = vec![BasisStatus::Lower; num_cols];
    statuses.resize(num_cols + problem.num_rows(), BasisStatus::Basic);
    basis.basic_columns.iter().for_each(|&column| statuses[column as usize] = BasisStatus::Basic);
    basis.columns_at_upper.iter().for_each(|&column| statuses[column as usize] = BasisStatus::Upper);
    for &(row, at_upper) in &basis.tight_rows {
        statuses[num_cols + row as usize] = if at_upper { BasisStatus::Upper } else { BasisStatus::Lower };
    }
    highs.set_basis(&statuses);
    let start = Instant::now();
    (highs.run(&|| start.elapsed().as_secs() > LONGEST_START) == Outcome::Optimal).then_some(highs)
}

/// Returns the nodes that HiGHS solved in about `seconds`, its time, its pivots, and the answers that differ.
/// It ends before a node that HiGHS fails on or does not finish.
fn replay(problem: &Problem, basis: &Basis, nodes: &[Node], seconds: f64) -> Option<(usize, f64, u64, usize)> {
    let mut highs = highs_at(problem, basis)?;
    let (mut lower, mut upper) = (problem.linear.lower.clone(), problem.linear.upper.clone());
    let (mut path, mut values, mut duals) = (Vec::new(), Vec::new(), Vec::new());
    let (mut result, mut pivots, mut disagreements) = (None, 0, 0);
    let (timer, mut read_at) = (Timer::start(), Instant::now());
    for (solved, node) in (1..).zip(nodes) {
        let mut columns = vec![node.change.column as i32];
        for (column, bounds) in path.drain(node.depth..).rev() {
            (lower[column], upper[column]) = bounds;
            columns.push(column as i32);
        }
        let column = node.change.column as usize;
        path.push((column, (lower[column], upper[column])));
        *if node.change.side == Side::Lower { &mut lower[column] } else { &mut upper[column] } = node.change.value;
        columns.sort_unstable();
        columns.dedup();
        let of = |bounds: &[f64]| columns.iter().map(|&column| bounds[column as usize]).collect::<Vec<_>>();
        highs.set_bounds(&columns, &of(&lower), &of(&upper));
        highs.set("objective_bound", node.cutoff);
        let start = Instant::now();
        let outcome = highs.run(&|| start.elapsed().as_secs_f64() > PATIENCE * seconds);
        if !matches!(outcome, Outcome::Optimal | Outcome::Infeasible | Outcome::ObjectiveBound) {
            break;
        }
        highs.solution(&mut values, &mut duals);
        let objective = if outcome == Outcome::Optimal { problem.objective(&values) } else { f64::INFINITY };
        let agrees = match node.verdict {
            Verdict::Solved { bound } => (objective - bound).abs() <= 1e-5 * bound.abs().max(1.0),
            _ => objective >= node.cutoff || objective >= node.cutoff - 1e-5 * node.cutoff.abs().max(1.0),
        };
        (pivots, disagreements) = (pivots + highs.iterations(), disagreements + usize::from(!agrees));
        // Reading the processor time would add to a short node's, so it is read at intervals.
        if read_at.elapsed().as_millis() >= 10 || solved == nodes.len() {
            let spent = timer.seconds();
            (read_at, result) = (Instant::now(), Some((solved, spent, pivots)));
            if spent > seconds {
                break;
            }
        }
    }
    result.map(|(solved, spent, pivots)| (solved, spent, pivots, disagreements))
}

fn measure(path: &Path, cap: f64, seconds: f64) -> Result<String, String> {
    let (problem, stop) = (Arc::new(Problem::new(read(path)?)), AtomicBool::new(false));
    let (timer, clock) = (Timer::start(), Stopwatch::start());
    let mut region = Region::new(Arc::clone(&problem));
    let mut solver = Solver::new(&region, Backend::Sparse);
    solver.allow_running_proofs();
    limit(&mut solver, cap);
    let verdict = solver.solve(&region, Limits { cutoff: f64::INFINITY, pivots: u32::MAX, stop: &stop });
    let mut fields = vec![
        format!(r#""model": {:?}"#, path.file_name().unwrap_or_default().to_string_lossy()),
        format!(
            r#""cold_seconds": {:.4}, "cold_work": {:.4}"#,
            timer.seconds(),
            clock.elapsed() as f64 / SECOND as f64
        ),
        format!(r#""cold_pivots": {}"#, solver.effort().pivots),
    ];
    let Verdict::Solved { bound } = verdict else { return Ok(fields.join(", ") + r#", "bound": null"#) };
    fields.push(format!(r#""bound": {bound}"#));

    let (basis, timer, clock) = (solver.answer().basis(&region), Timer::start(), Stopwatch::start());
    let nodes = search(&mut solver, &mut region, seconds);
    let seconds_per_tick = timer.seconds() / clock.elapsed() as f64;
    let patience = PATIENCE * clock.elapsed() as f64 * seconds_per_tick;
    if !nodes.is_empty()
        && let Some((solved, highs_seconds, highs_pivots, disagreements)) = replay(&problem, &basis, &nodes, patience)
    {
        let Node { work, pivots, .. } = nodes[solved - 1];
        let (seconds, work) = (work as f64 * seconds_per_tick, work as f64 / SECOND as f64);
        fields.push(format!(r#""nodes": {solved}, "seconds": {seconds:.4}, "work": {work:.4}, "pivots": {pivots}"#));
        fields.push(format!(r#""highs_seconds": {highs_seconds:.4}, "highs_pivots": {highs_pivots}"#));
        fields.push(format!(r#""disagreements": {disagreements}"#));
    }
    Ok(fields.join(", "))
}

fn run() -> Result<(), String> {
    let (mut cap, mut seconds, mut arguments) = (60.0, 2.0, std::env::args().skip(1));
    while let Some(argument) = arguments.next() {
        let mut number =
            || arguments.next().and_then(|text| text.parse().ok()).ok_or(format!("{argument} needs a number"));
        match argument.as_str() {
            "--cap" => cap = number()?,
            "--seconds" => seconds = number()?,
            "--cold" => seconds = 0.0,
            // Cargo passes this.
            "--bench" => {}
            path => println!("{{{}}}", measure(Path::new(path), cap, seconds)?),
        }
    }
    Ok(())
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("{error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
