//! Runs the real program, and writes models for it.

#![allow(dead_code, reason = "each test file uses its own part")]

pub mod proxy;
pub mod rpc;

use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use serde_json::Value;

const PROGRAM: &str = env!("CARGO_BIN_EXE_pleach");
pub const COORDINATOR: [&str; 5] = ["coordinator", "--dir", ".", "--listen", "127.0.0.1:0"];
pub const EXAMPLE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/bakery.lp");
/// By enumeration, in `solve.rs`.
pub const EXAMPLE_OPTIMUM: f64 = 487.3;

/// A folder of its own, in which commands run and the access file lies.
pub struct Sandbox(pub tempfile::TempDir, std::path::PathBuf);

/// A process that does not outlive its test.
pub struct Running(pub Option<Child>);

impl Running {
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(self.0.as_ref().unwrap()), signal).unwrap();
    }

    /// Reads its log up to a line that holds `text`, and returns that line.
    pub fn await_log(&mut self, text: &str) -> String {
        let log = BufReader::with_capacity(1, self.0.as_mut().unwrap().stderr.as_mut().unwrap());
        let found = log.lines().map(Result::unwrap).find(|line| line.contains(text));
        found.unwrap_or_else(|| panic!("the log ended without {text:?}"))
    }

    pub fn finish(mut self) -> Output {
        self.0.take().unwrap().wait_with_output().unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

impl Sandbox {
    pub fn new() -> Self {
        Self::running(PROGRAM.into())
    }

    /// For another build of the program.
    pub fn running(program: std::path::PathBuf) -> Self {
        Self(tempfile::tempdir().unwrap(), program)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn spawn(&self, arguments: &[&str]) -> Running {
        self.start(Command::new(&self.1).args(arguments))
    }

    /// Runs the program after a line of shell, such as a `ulimit`.
    pub fn spawn_after(&self, shell: &str, arguments: &[&str]) -> Running {
        self.start(
            Command::new("sh").args(["-c", &format!("{shell}; exec \"$0\" \"$@\"")]).arg(&self.1).args(arguments),
        )
    }

    pub fn start(&self, command: &mut Command) -> Running {
        command.current_dir(self.0.path()).env("PLEACH_ACCESS", "access.toml").env_remove("RUST_LOG");
        Running(Some(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.spawn(arguments).finish()
    }

    /// Runs a command with `--json`, which must succeed.
    pub fn json(&self, arguments: &[&str]) -> Value {
        json(&self.run(&[arguments, &["--json"]].concat()))
    }

    /// Writes what `pleach generate` makes of these arguments.
    pub fn generate(&self, name: &str, arguments: &[&str]) {
        self.write(name, &json(&self.run(&[&["generate"], arguments].concat())).to_string());
    }

    pub fn coordinator(&self) -> Running {
        self.coordinator_with(&[])
    }

    pub fn coordinator_with(&self, options: &[&str]) -> Running {
        let mut coordinator = self.spawn(&[&COORDINATOR, options].concat());
        coordinator.await_log("listening");
        coordinator
    }

    pub fn worker(&self) -> Running {
        let mut worker = self.spawn(&["worker", "--threads", "1"]);
        worker.await_log("connected");
        worker
    }

    /// Repeats a command until its JSON passes `test`.
    pub fn await_json(&self, arguments: &[&str], test: impl Fn(&Value) -> bool) -> Value {
        let start = Instant::now();
        loop {
            let value = self.json(arguments);
            if test(&value) {
                return value;
            }
            assert!(start.elapsed() < Duration::from_secs(120), "still {value}");
            std::thread::sleep(Duration::from_millis(50));
        }
    }
}

pub fn json(output: &Output) -> Value {
    assert_eq!(output.status.code(), Some(0), "{}", log(output));
    serde_json::from_slice(&output.stdout).unwrap()
}

pub fn log(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn assert_refused(output: &Output, code: i32, cause: &str) {
    assert!(output.status.code() == Some(code) && log(output).contains(cause), "{}: {}", output.status, log(output));
}

#[track_caller]
pub fn assert_optimal(result: &Value, optimum: f64) {
    assert_eq!(result["status"], "optimal", "{result}");
    assert!(
        (result["objective"].as_f64().unwrap() - optimum).abs() <= 1e-6 * optimum.abs().max(1.0),
        "{result}, not {optimum}"
    );
}

/// A market-split model (Cornuéjols and Dawande 1999), whose tree is huge for its size: come as near as possible
/// to half of each row's total without passing it.
pub struct MarketSplit(Vec<Vec<i32>>);

impl MarketSplit {
    pub fn new(rows: usize, columns: usize) -> Self {
        let mut random = StdRng::seed_from_u64(1);
        Self((0..rows).map(|_| (0..columns).map(|_| random.random_range(1..100)).collect()).collect())
    }

    pub fn to_lp(&self) -> String {
        let mut text = format!("min\n{}\nst\n", (0..self.0.len()).map(|row| format!("+ s{row} ")).collect::<String>());
        for (row, weights) in self.0.iter().enumerate() {
            weights.iter().enumerate().for_each(|(column, weight)| write!(text, "+ {weight} x{column} ").unwrap());
            writeln!(text, "+ s{row} = {}", weights.iter().sum::<i32>() / 2).unwrap();
        }
        text + "bin\n" + &(0..self.0[0].len()).map(|column| format!("x{column} ")).collect::<String>() + "\nend\n"
    }

    /// By meeting in the middle: the least total slack for which the sums of the two halves' subsets can match.
    pub fn optimum(&self) -> f64 {
        let pack = |entry: &dyn Fn(&Vec<i32>) -> i32| {
            self.0.iter().fold(0i64, |packed, row| (packed << 12) + i64::from(entry(row)))
        };
        let sums = |columns: std::ops::Range<usize>| {
            columns.fold(vec![0], |sums, column| {
                sums.iter().flat_map(|&sum| [sum, sum + pack(&|row| row[column])]).collect::<Vec<i64>>()
            })
        };
        let (width, target) = (self.0[0].len(), pack(&|row| row.iter().sum::<i32>() / 2));
        let (left, right): (_, std::collections::HashSet<_>) =
            (sums(0..width / 2), sums(width / 2..width).into_iter().collect());
        let mut slacks = vec![0i64];
        for total in 0.. {
            if slacks.iter().any(|slack| left.iter().any(|sum| right.contains(&(target - slack - sum)))) {
                return f64::from(total);
            }
            slacks =
                slacks.iter().flat_map(|slack| (0..self.0.len()).map(move |row| slack + (1 << (12 * row)))).collect();
            slacks.sort_unstable();
            slacks.dedup();
        }
        unreachable!()
    }
}

/// Lot-sizing of several items with a shared capacity, whose LP bound is weak without cuts.
pub fn lot_sizing(items: usize, periods: usize) -> String {
    let mut random = StdRng::seed_from_u64(1);
    let (mut costs, mut rows, mut binaries) = (String::new(), String::new(), String::new());
    for period in 0..periods {
        let mut load = String::new();
        for item in 0..items {
            let (at, carried) = (
                format!("{item}_{period}"),
                if period > 0 { format!("+ stock{item}_{}", period - 1) } else { String::new() },
            );
            writeln!(costs, "+ {} stock{at} + {} setup{at}", random.random_range(1..4), random.random_range(200..900))
                .unwrap();
            writeln!(
                rows,
                "make{at} {carried} - stock{at} = {}",
                random.random_range(20..if period == 0 { 50 } else { 120 })
            )
            .unwrap();
            writeln!(rows, "make{at} - {} setup{at} <= 0", 100 * items).unwrap();
            write!(load, "+ make{at} + {} setup{at} ", random.random_range(10..40)).unwrap();
            write!(binaries, "setup{at} ").unwrap();
        }
        writeln!(rows, "{load} <= {}", 92 * items).unwrap();
    }
    format!("min\n{costs}st\n{rows}bin\n{binaries}\nend\n")
}
