//! Reads the segments of an `.nl` file. Nothing is allocated on the header's word alone.

use std::collections::BTreeMap;

use super::Header;
use super::tokens::Tokens;
use crate::format::Fault;
use crate::format::builder::{Builder, check_limits};
use crate::format::number::{as_coefficient, as_limit};
use crate::{Column, Row, Sense, SosKind};

const ONLY_LINEAR: &str = "Pleach solves only linear models";

struct Reader<'a> {
    header: &'a Header,
    tokens: Box<dyn Tokens + 'a>,
    builder: Builder,
    /// The constant in each row's body.
    constants: BTreeMap<usize, f64>,
    costs: Vec<(usize, f64)>,
    has_objective: bool,
    /// Those read so far, of the rows and of the objectives.
    nonzeros: [usize; 2],
    start: BTreeMap<usize, f64>,
    /// The suffixes `sosno` and `ref` of the columns.
    set_numbers: BTreeMap<usize, f64>,
    set_weights: BTreeMap<usize, f64>,
}

/// The model without its names, and the initial values.
pub fn read<'a>(header: &'a Header, tokens: Box<dyn Tokens + 'a>) -> Result<(Builder, Vec<(u32, f64)>), Fault> {
    let mut reader = Reader {
        header,
        tokens,
        builder: Builder::default(),
        constants: BTreeMap::new(),
        costs: Vec::new(),
        has_objective: false,
        nonzeros: [0; 2],
        start: BTreeMap::new(),
        set_numbers: BTreeMap::new(),
        set_weights: BTreeMap::new(),
    };
    while let Some(key) = reader.tokens.key()? {
        reader.segment(key)?;
    }
    reader.finish()
}

impl Reader<'_> {
    fn segment(&mut self, key: u8) -> Result<(), Fault> {
        let &Header { columns, rows, .. } = self.header;
        match key {
            b'C' => {
                let row = self.tokens.below(rows, "the constraint")?;
                let constant = self.constant(|| format!("constraint {row}"))?;
                if self.constants.insert(row, constant).is_some() {
                    return Err(self.tokens.fault(&format!("constraint {row} is given twice")));
                }
            }
            b'O' => self.objective()?,
            b'J' | b'G' => self.terms(key == b'G')?,
            b'b' => {
                let limits = self.limits(columns, self.builder.model.columns.len())?;
                self.builder.model.columns =
                    limits.into_iter().map(|(lower, upper)| Column { lower, upper, ..Column::default() }).collect();
            }
            b'r' => {
                let limits = self.limits(rows, self.builder.model.rows.len())?;
                self.builder.model.rows =
                    limits.into_iter().map(|(lower, upper)| Row { lower, upper, indicator: None }).collect();
            }
            b'x' | b'd' => {
                let end = if key == b'x' { columns } else { rows };
                let count = self.tokens.below(end + 1, "the number of values")?;
                let values = self.pairs(count, end, true)?;
                self.start.extend(values.into_iter().filter(|(_, value)| key == b'x' && value.is_finite()));
            }
            b'k' | b'K' => {
                // JuMP writes -1 for a model without variables.
                for _ in 0..self.tokens.integer(4)? {
                    self.tokens.record()?;
                    self.tokens.integer(4)?;
                }
            }
            b'S' => self.suffix()?,
            b'V' => return Err(self.tokens.fault(&format!("a defined variable of a nonlinear model: {ONLY_LINEAR}"))),
            b'F' => return Err(self.tokens.fault(&format!("an imported function: {ONLY_LINEAR}"))),
            _ => return Err(self.tokens.fault(&format!("expected a segment, found \"{}\"", key.escape_ascii()))),
        }
        Ok(())
    }

    fn coefficient(&self, value: f64) -> Result<f64, Fault> {
        as_coefficient(value).map_err(|cause| self.tokens.fault(&cause))
    }

    /// The nonlinear part of a row or objective, which in a linear model is a number.
    fn constant(&mut self, owner: impl Fn() -> String) -> Result<f64, Fault> {
        let value = match self.tokens.required_key()? {
            b'n' => self.tokens.real()?,
            b's' => self.tokens.integer(2)?.into(),
            b'l' => self.tokens.integer(4)?.into(),
            b'o' | b'v' | b'f' => return Err(self.tokens.fault(&format!("{} is nonlinear: {ONLY_LINEAR}", owner()))),
            _ => return Err(self.tokens.fault(&format!("expected the expression of {}", owner()))),
        };
        self.coefficient(value)
    }

    fn objective(&mut self) -> Result<(), Fault> {
        let index = self.tokens.below(self.header.objectives, "the objective")?;
        let sense = [Sense::Minimise, Sense::Maximise][self.tokens.below(2, "the objective's sense")?];
        let offset = self.constant(|| format!("objective {index}"))?;
        if index == 0 {
            (self.builder.model.sense, self.builder.model.offset, self.has_objective) = (sense, offset, true);
        }
        Ok(())
    }

    fn terms(&mut self, is_objective: bool) -> Result<(), Fault> {
        let &Header { columns, rows, objectives, .. } = self.header;
        let (owners, owner) = if is_objective { (objectives, "the objective") } else { (rows, "the constraint") };
        let (index, count) =
            (self.tokens.below(owners, owner)?, self.tokens.below(columns + 1, "the number of terms")?);
        self.nonzeros[usize::from(is_objective)] += count;
        for _ in 0..count {
            self.tokens.record()?;
            let (column, value) = (self.tokens.below(columns, "the variable")?, self.tokens.real()?);
            let value = self.coefficient(value)?;
            if !is_objective {
                self.builder.add_entry(index, column, value).map_err(|cause| self.tokens.fault(&cause))?;
            } else if index == 0 {
                self.costs.push((column, value));
            }
        }
        Ok(())
    }

    fn limits(&mut self, count: usize, known: usize) -> Result<Vec<(f64, f64)>, Fault> {
        if known > 0 {
            return Err(self.tokens.fault("the segment is given twice"));
        }
        let tokens = &mut self.tokens;
        let limits = |_| {
            let (lower, upper) = match tokens.required_key()? {
                b'0' => (tokens.real()?, tokens.real()?),
                b'1' => (f64::NEG_INFINITY, tokens.real()?),
                b'2' => (tokens.real()?, f64::INFINITY),
                b'3' => (f64::NEG_INFINITY, f64::INFINITY),
                b'4' => tokens.real().map(|value| (value, value))?,
                _ => return Err(tokens.fault("expected a kind of bound, from 0 to 4")),
            };
            let (lower, upper) = (as_limit(lower), as_limit(upper));
            check_limits(lower, upper).map(|()| (lower, upper)).map_err(|cause| tokens.fault(&cause))
        };
        (0..count).map(limits).collect()
    }

    fn pairs(&mut self, count: usize, end: usize, is_real: bool) -> Result<Vec<(usize, f64)>, Fault> {
        let tokens = &mut self.tokens;
        let pair = |_| {
            tokens.record()?;
            Ok((tokens.below(end, "the index")?, if is_real { tokens.real()? } else { tokens.whole()? }))
        };
        (0..count).map(pair).collect()
    }

    /// The low two bits of its kind say what it belongs to, and the next whether its values are real.
    fn suffix(&mut self) -> Result<(), Fault> {
        let kind = self.tokens.below(8, "the suffix's kind")?;
        let end = [self.header.columns, self.header.rows, self.header.objectives, 1][kind % 4];
        let (count, name) = (self.tokens.below(end + 1, "the number of values")?, self.tokens.name()?);
        let values = self.pairs(count, end, kind >= 4)?;
        match (kind % 4, name.as_str()) {
            (0, "sosno") => self.set_numbers.extend(values),
            (0, "ref") => self.set_weights.extend(values),
            _ => {}
        }
        Ok(())
    }

    /// Columns with the same `sosno` are a set, of type 2 if that is negative.
    fn add_sets(&mut self) -> Result<(), Fault> {
        let mut members: Vec<_> = self.set_numbers.iter().filter(|&(_, &number)| number != 0.0).collect();
        members.sort_by(|a, b| a.1.total_cmp(b.1));
        for set in members.chunk_by(|a, b| a.1 == b.1) {
            let kind = if *set[0].1 < 0.0 { SosKind::Two } else { SosKind::One };
            self.builder.open_set(Some(&format!("sosno {}", set[0].1)), kind, None);
            for &(&column, _) in set {
                let weight = self.set_weights.get(&column).copied().unwrap_or(0.0);
                self.builder.add_member(column, Some(weight)).map_err(Fault::whole_file)?;
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<(Builder, Vec<(u32, f64)>), Fault> {
        let (header, model) = (self.header, &mut self.builder.model);
        // The integer columns are then not the last ones.
        if header.has_nonlinear_columns {
            return Err(Fault::at(5, format!("the header counts nonlinear variables: {ONLY_LINEAR}")));
        }
        let announced = [
            ("variables' bounds", model.columns.len(), header.columns),
            ("constraints' bounds", model.rows.len(), header.rows),
            ("constraint terms", self.nonzeros[0], header.nonzeros[0]),
            ("objective terms", self.nonzeros[1], header.nonzeros[1]),
            ("first objectives", usize::from(self.has_objective), header.objectives.min(1)),
        ];
        if let Some((what, found, stated)) = announced.into_iter().find(|(_, found, stated)| found != stated) {
            let cause = format!("the file has {found} {what} where its header says {stated}, so it may be cut short");
            return Err(self.tokens.fault(&cause));
        }
        for (&row, constant) in &self.constants {
            let row = &mut model.rows[row];
            (row.lower, row.upper) = (row.lower - constant, row.upper - constant);
        }
        self.costs.iter().for_each(|&(column, cost)| model.columns[column].cost += cost);
        let discrete = &mut model.columns[header.columns - header.binaries - header.integers..];
        discrete.iter_mut().for_each(|column| column.integer = true);
        for column in &mut discrete[..header.binaries] {
            (column.lower, column.upper) = (column.lower.max(0.0), column.upper.min(1.0));
        }
        if header.objectives > 1 {
            self.builder.notes.push(format!("only the first of {} objectives is used", header.objectives));
        }
        self.add_sets()?;
        Ok((self.builder, self.start.into_iter().map(|(column, value)| (column as u32, value)).collect()))
    }
}
