//! The ten lines of text with which every `.nl` file begins.

use crate::Quoted;
use crate::format::builder::MOST_NONZEROS;
use crate::format::{Fault, number};

pub const LINES: usize = 10;
const MOST_OPTIONS: usize = 9;
/// With this as its second option, the first line ends in a tolerance.
const HAS_TOLERANCE: i64 = 3;

#[derive(Clone, Debug)]
pub struct Header {
    /// AMPL's own options and tolerance, which the answer repeats.
    pub(super) options: Vec<i64>,
    pub(super) tolerance: Option<f64>,
    pub(super) columns: usize,
    pub(super) rows: usize,
    pub(super) objectives: usize,
    /// The last columns are the binary and then the integer ones.
    pub(super) binaries: usize,
    pub(super) integers: usize,
    /// Of the rows, and of the objectives.
    pub(super) nonzeros: [usize; 2],
    pub(super) has_nonlinear_columns: bool,
    pub(super) has_names: bool,
    /// 1 for little-endian IEEE numbers, 2 for big-endian ones, and 0 if it is not stated.
    pub(super) arithmetic: usize,
}

pub fn without_comment(line: &str) -> &str {
    line.split_once('#').map_or(line, |(before, _)| before).trim_ascii()
}

/// The line's counts, of which it must have `least`. Those left out are zero.
fn counts((number, line): &(usize, String), least: usize) -> Result<[usize; 6], Fault> {
    let (mut counts, mut found) = ([0; 6], 0);
    for (count, word) in counts.iter_mut().zip(without_comment(line).split_ascii_whitespace()) {
        *count = word.parse().map_err(|_| Fault::at(*number, format!("expected a count, found {}", Quoted(word))))?;
        if *count > MOST_NONZEROS {
            return Err(Fault::at(*number, format!("the count {count} passes the limit of {MOST_NONZEROS}")));
        }
        found += 1;
    }
    if found < least { Err(Fault::at(*number, format!("expected {least} counts of the header"))) } else { Ok(counts) }
}

fn options(line: &str) -> Option<(Vec<i64>, Option<f64>)> {
    let mut words = without_comment(line).strip_prefix(['g', 'b'])?.split_ascii_whitespace();
    let count = words.next().map_or(Some(0), |word| word.parse().ok().filter(|&count| count <= MOST_OPTIONS))?;
    let options: Vec<i64> = (0..count).map(|_| words.next()?.parse().ok()).collect::<Option<_>>()?;
    let tolerance = || words.next().and_then(|word| number::parse(word).ok()).unwrap_or(0.0);
    let tolerance = (options.get(1) == Some(&HAS_TOLERANCE)).then(tolerance);
    Some((options, tolerance))
}

impl Header {
    /// From numbered lines.
    pub(super) fn parse(lines: &[(usize, String)]) -> Result<Self, Fault> {
        let (first, line) = lines.first().ok_or_else(|| Fault::whole_file("the file holds no model"))?;
        let (options, tolerance) = options(line).ok_or_else(|| {
            Fault::at(*first, format!("expected a line such as \"g3 1 1 0\", found {}", Quoted(line)))
        })?;
        let [_, sizes, nonlinear, network, nonlinear_columns, machine, discrete, nonzeros, names, _] = lines else {
            return Err(Fault::at(lines[lines.len() - 1].0, "the file ends within its header, so it may be cut short"));
        };
        let [columns, rows, objectives, _, _, logical] = counts(sizes, 3)?;
        let ([_, _, complements, nonlinear_complements, ..], [binaries, integers, ..]) =
            (counts(nonlinear, 2)?, counts(discrete, 2)?);
        let refusals = [
            (logical > 0, sizes, "logical constraints are not supported"),
            (complements + nonlinear_complements > 0, nonlinear, "complementarity constraints are not supported"),
            (counts(network, 2)?[0] > 0, network, "nonlinear network constraints are not supported"),
            (binaries + integers > columns, discrete, "there are more integer variables than variables"),
        ];
        if let Some((_, (number, _), cause)) = refusals.into_iter().find(|refusal| refusal.0) {
            return Err(Fault::at(*number, cause));
        }
        let [in_rows, in_objectives, ..] = counts(nonzeros, 2)?;
        Ok(Self {
            options,
            tolerance,
            columns,
            rows,
            objectives,
            binaries,
            integers,
            nonzeros: [in_rows, in_objectives],
            has_nonlinear_columns: counts(nonlinear_columns, 2)? != [0; 6],
            has_names: counts(names, 2)? != [0; 6],
            arithmetic: counts(machine, 2)?[2],
        })
    }
}
