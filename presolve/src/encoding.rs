//! A presolved model as bytes, for the store and the wire. Stored bytes must stay readable: a new kind of step gets a
//! new code, and any other change a new version.

use pleach_lp::Linear;
use pleach_model::side::{Semi, SideConstraints, Switch};
use pleach_model::{Sos, SosKind, Sparse};
use prost::Message;

use crate::postsolve::{Postsolve, Step};
use crate::presolved::Presolved;

const VERSION: u32 = 1;

#[derive(Message)]
struct Lines {
    #[prost(uint32, repeated, tag = "1")]
    lengths: Vec<u32>,
    #[prost(uint32, repeated, tag = "2")]
    indices: Vec<u32>,
    #[prost(double, repeated, tag = "3")]
    values: Vec<f64>,
}

#[derive(Message)]
struct Set {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(uint32, tag = "2")]
    width: u32,
    #[prost(uint32, repeated, tag = "3")]
    members: Vec<u32>,
}

#[derive(Message)]
struct Record {
    #[prost(uint32, tag = "1")]
    version: u32,
    /// As bits, since a `double` field would drop the sign of a zero.
    #[prost(fixed64, tag = "2")]
    offset: u64,
    #[prost(double, repeated, tag = "3")]
    cost: Vec<f64>,
    #[prost(double, repeated, tag = "4")]
    lower: Vec<f64>,
    #[prost(double, repeated, tag = "5")]
    upper: Vec<f64>,
    #[prost(bool, repeated, tag = "6")]
    integer: Vec<bool>,
    #[prost(message, required, tag = "7")]
    matrix: Lines,
    #[prost(double, repeated, tag = "8")]
    row_lower: Vec<f64>,
    #[prost(double, repeated, tag = "9")]
    row_upper: Vec<f64>,
    /// Zero for a master row, and else one more than the block.
    #[prost(uint64, repeated, tag = "10")]
    row_blocks: Vec<u64>,
    #[prost(uint32, repeated, tag = "11")]
    semi_columns: Vec<u32>,
    /// Two for each column.
    #[prost(double, repeated, tag = "12")]
    semi_bounds: Vec<f64>,
    /// The column, value and slack of each.
    #[prost(uint32, repeated, tag = "13")]
    switches: Vec<u32>,
    #[prost(message, repeated, tag = "14")]
    sets: Vec<Set>,
    #[prost(uint32, tag = "15")]
    num_original_cols: u32,
    #[prost(uint32, repeated, tag = "16")]
    origins: Vec<u32>,
    #[prost(uint32, repeated, tag = "17")]
    step_codes: Vec<u32>,
    #[prost(uint32, repeated, tag = "18")]
    step_columns: Vec<u32>,
    /// As many for each step as its code says.
    #[prost(double, repeated, tag = "19")]
    step_numbers: Vec<f64>,
    #[prost(message, required, tag = "20")]
    step_terms: Lines,
}

fn require(holds: bool, what: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("a presolved model has invalid {what}")) }
}

/// They may cross, by a margin that the search has to judge.
fn are_bounds(lower: f64, upper: f64) -> bool {
    lower < f64::INFINITY && upper > f64::NEG_INFINITY
}

fn are_all_bounds(lower: &[f64], upper: &[f64], count: usize) -> bool {
    lower.len() == count && upper.len() == count && lower.iter().zip(upper).all(|(&l, &u)| are_bounds(l, u))
}

impl Lines {
    fn of(sparse: &Sparse) -> Self {
        let (starts, indices, values) = sparse.parts();
        let lengths = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
        Self { lengths, indices: indices.to_vec(), values: values.to_vec() }
    }

    fn read(self, num_cols: usize) -> Result<Sparse, String> {
        require(self.indices.iter().all(|&index| (index as usize) < num_cols), "column numbers")?;
        require(self.values.iter().all(|&value| value.is_finite() && value != 0.0), "coefficients")?;
        let mut starts = vec![0u32];
        self.lengths.iter().for_each(|&length| starts.push(starts[starts.len() - 1].saturating_add(length)));
        Sparse::from_parts(starts, self.indices, self.values).ok_or("a presolved model has invalid lengths".into())
    }
}

/// Adds the step's numbers, and returns its code.
fn write_step(step: Step, numbers: &mut Vec<f64>) -> u32 {
    let (code, own): (u32, &[f64]) = match step {
        Step::Fix { value } => (0, &[value]),
        Step::Fit { coefficient, limits, bounds, is_integer } => {
            (1 + u32::from(is_integer), &[coefficient, limits[0], limits[1], bounds[0], bounds[1]])
        }
        Step::Change { scale, shift } => (3, &[scale, shift]),
        Step::Clamp { bounds } => (4, &[bounds[0], bounds[1]]),
        Step::Tighten { coefficient, limit } => (5, &[coefficient, limit]),
        Step::Compensate { shift, bounds } => (6, &[shift, bounds[0], bounds[1]]),
        Step::Round { is_up } => (7 + u32::from(is_up), &[]),
    };
    numbers.extend(own);
    code
}

fn read_step(code: u32, numbers: &mut impl Iterator<Item = f64>) -> Option<Step> {
    fn finite(numbers: &mut impl Iterator<Item = f64>) -> Option<f64> {
        numbers.next().filter(|number| number.is_finite())
    }
    fn divisor(numbers: &mut impl Iterator<Item = f64>) -> Option<f64> {
        finite(numbers).filter(|&number| number != 0.0)
    }
    fn pair(numbers: &mut impl Iterator<Item = f64>) -> Option<[f64; 2]> {
        Some([numbers.next()?, numbers.next()?]).filter(|&[lower, upper]| are_bounds(lower, upper))
    }
    Some(match code {
        0 => Step::Fix { value: finite(numbers)? },
        1 | 2 => Step::Fit {
            coefficient: divisor(numbers)?,
            limits: pair(numbers)?,
            bounds: pair(numbers)?,
            is_integer: code == 2,
        },
        3 => Step::Change { scale: divisor(numbers)?, shift: finite(numbers)? },
        4 => Step::Clamp { bounds: pair(numbers)? },
        5 => Step::Tighten { coefficient: divisor(numbers)?, limit: finite(numbers)? },
        6 => Step::Compensate { shift: finite(numbers)?, bounds: pair(numbers)? },
        7 | 8 => Step::Round { is_up: code == 8 },
        _ => return None,
    })
}

fn read_side(record: &Record) -> Result<SideConstraints, String> {
    let is_column = |column: u32| (column as usize) < record.cost.len();
    let mut side = SideConstraints::default();
    require(record.semi_bounds.len() == 2 * record.semi_columns.len(), "semi-continuous columns")?;
    for (&column, bounds) in record.semi_columns.iter().zip(record.semi_bounds.chunks(2)) {
        let (lower, upper) = (bounds[0], bounds[1]);
        let is_valid = is_column(column) && are_bounds(lower, upper) && (lower > 0.0 || upper < 0.0);
        require(is_valid, "semi-continuous columns")?;
        side.semis.push(Semi { column: column as usize, lower, upper });
    }
    for switch in record.switches.chunks(3) {
        require(switch.len() == 3 && is_column(switch[0]) && switch[1] <= 1 && is_column(switch[2]), "indicators")?;
        side.switches.push(Switch { column: switch[0] as usize, value: switch[1].into(), slack: switch[2] as usize });
    }
    for set in &record.sets {
        let mut sorted = set.members.clone();
        sorted.sort_unstable();
        let are_members = sorted.is_sorted_by(|a, b| a < b) && sorted.last().is_some_and(|&last| is_column(last));
        require(are_members && (1..=2).contains(&set.width), "sets")?;
        let kind = if set.width == 1 { SosKind::One } else { SosKind::Two };
        side.sets.push(Sos { name: set.name.clone(), kind, members: set.members.clone() });
    }
    Ok(side)
}

fn read_postsolve(record: &mut Record) -> Result<Postsolve, String> {
    let num_original_cols = record.num_original_cols as usize;
    let origins = std::mem::take(&mut record.origins);
    let are_columns = |columns: &[u32]| columns.iter().all(|&column| column < record.num_original_cols);
    require(origins.len() == record.cost.len() && origins.is_sorted_by(|a, b| a < b), "origins")?;
    require(are_columns(&origins) && are_columns(&record.step_columns), "column numbers")?;
    // Every column that left has a step, so a few bytes cannot ask for a huge point.
    require(num_original_cols <= origins.len() + record.step_codes.len(), "column counts")?;
    let terms = std::mem::take(&mut record.step_terms).read(num_original_cols)?;
    let mut numbers = record.step_numbers.iter().copied();
    let steps: Vec<_> = (record.step_columns.iter().zip(&record.step_codes))
        .map_while(|(&column, &code)| Some((column, read_step(code, &mut numbers)?)))
        .collect();
    let counts = [record.step_codes.len(), record.step_columns.len(), terms.lines()];
    require(counts == [steps.len(); 3] && numbers.next().is_none(), "steps")?;
    Ok(Postsolve { num_original_cols, origins, steps, terms })
}

impl Presolved {
    pub fn encode(&self) -> Vec<u8> {
        let Self { linear, side, postsolve, row_blocks } = self;
        let mut step_numbers = Vec::new();
        let switch = |switch: &Switch| [switch.column as u32, switch.value as u32, switch.slack as u32];
        let set =
            |set: &Sos| Set { name: set.name.clone(), width: set.kind.width() as u32, members: set.members.clone() };
        let record = Record {
            version: VERSION,
            offset: linear.offset.to_bits(),
            cost: linear.cost.clone(),
            lower: linear.lower.clone(),
            upper: linear.upper.clone(),
            integer: linear.integer.clone(),
            matrix: Lines::of(&linear.matrix),
            row_lower: linear.row_lower.clone(),
            row_upper: linear.row_upper.clone(),
            row_blocks: row_blocks.iter().map(|block| block.map_or(0, |block| u64::from(block) + 1)).collect(),
            semi_columns: side.semis.iter().map(|semi| semi.column as u32).collect(),
            semi_bounds: side.semis.iter().flat_map(|semi| [semi.lower, semi.upper]).collect(),
            switches: side.switches.iter().flat_map(switch).collect(),
            sets: side.sets.iter().map(set).collect(),
            num_original_cols: postsolve.num_original_cols as u32,
            origins: postsolve.origins.clone(),
            step_codes: postsolve.steps.iter().map(|&(_, step)| write_step(step, &mut step_numbers)).collect(),
            step_columns: postsolve.steps.iter().map(|&(column, _)| column).collect(),
            step_numbers,
            step_terms: Lines::of(&postsolve.terms),
        };
        record.encode_to_vec()
    }

    /// Checks every index and number, so that no use of the result can panic.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let mut record = Record::decode(bytes).map_err(|error| format!("a presolved model is damaged: {error}"))?;
        if record.version != VERSION {
            return Err(format!("a presolved model has version {}, and this release reads {VERSION}", record.version));
        }
        let (side, postsolve) = (read_side(&record)?, read_postsolve(&mut record)?);
        let Record { offset, cost, lower, upper, integer, matrix, row_lower, row_upper, row_blocks, .. } = record;
        let (offset, matrix) = (f64::from_bits(offset), matrix.read(cost.len())?);
        require(offset.is_finite() && cost.iter().all(|cost| cost.is_finite()), "costs")?;
        require(integer.len() == cost.len() && are_all_bounds(&lower, &upper, cost.len()), "bounds")?;
        require(are_all_bounds(&row_lower, &row_upper, matrix.lines()), "limits")?;
        require((0..matrix.lines()).all(|row| matrix.slices(row).0.is_sorted_by(|a, b| a < b)), "rows")?;
        let are_blocks = row_blocks.len() == matrix.lines() && row_blocks.iter().all(|&block| block <= 1 << 32);
        require(row_blocks.is_empty() || are_blocks, "blocks")?;
        let row_blocks = row_blocks.iter().map(|block| block.checked_sub(1).map(|block| block as u32)).collect();
        let linear = Linear { offset, cost, lower, upper, integer, matrix, row_lower, row_upper };
        Ok(Self { linear, side, postsolve, row_blocks })
    }
}
