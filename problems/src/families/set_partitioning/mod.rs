//! Set partitioning over listed columns: the cheapest choice that covers each row exactly once. A solution gives
//! each row the column that covers it.

mod generator;
mod pricer;
mod reader;

use std::sync::Arc;

use pleach_engine::PricedJob;
use pleach_engine::{Options, Searchable};
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::format::Fault;
use pleach_model::{Model, Sense};
use serde_json::{Value, json};

use crate::families::common::compact::{Compact, indices, unknown_column};
use crate::families::common::owners;
use crate::fields::{Object, plain_list};
use crate::{Announce, Family, FamilySettings, Generator, Instance, TextFormat};

pub const FAMILY: Family = Family {
    name: "set-partitioning",
    read_json: reader::read_json,
    text_format: Some(TextFormat { name: "spp", fits: reader::fits, legend: None, read: reader::read_text }),
    settings: None,
    generator: Generator::of::<generator::Options>(),
};

pub struct SetPartitioning {
    rows: usize,
    costs: Vec<f64>,
    /// Column k covers the rows from `starts[k]` up to `starts[k + 1]`, at least one and in increasing order.
    starts: Vec<usize>,
    covered: Vec<u32>,
}

impl SetPartitioning {
    #[inline]
    fn column(&self, index: usize) -> &[u32] {
        &self.covered[self.starts[index]..self.starts[index + 1]]
    }

    /// The columns of a solution in which every row has one, in increasing order.
    fn chosen(values: &[f64]) -> Vec<usize> {
        let mut chosen: Vec<usize> = values.iter().map(|&column| column as usize).collect();
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }

    fn choose(&self, column: usize, share: f64, values: &mut [Option<f64>]) {
        self.column(column).iter().for_each(|&row| owners::give(&mut values[row as usize], column, share));
    }
}

impl Checker for SetPartitioning {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let mut found = Violations::default();
        owners::check(values, self.rows, self.costs.len(), ["row", "column"], &mut found);
        let chosen = if found.count == 0 { Self::chosen(values) } else { return Err(found) };
        let mut covers = vec![0; self.rows];
        chosen.iter().flat_map(|&column| self.column(column)).for_each(|&row| covers[row as usize] += 1);
        for (row, count) in covers.into_iter().enumerate() {
            if count != 1 {
                found.add(1.0, || format!("row {row} is covered {count} times"));
            } else if self.column(values[row] as usize).binary_search(&(row as u32)).is_err() {
                found.add(1.0, || format!("column {} does not cover row {row}", values[row]));
            }
        }
        found.verdict(chosen.iter().map(|&column| self.costs[column]).sum(), values.to_vec())
    }

    fn outline(&self) -> Outline {
        let summary = format!(
            "set partitioning, {} rows, {} columns, {} nonzeros",
            self.rows,
            self.costs.len(),
            self.covered.len()
        );
        Outline { sense: Sense::Minimise, num_values: self.rows, summary, is_priced: true }
    }
}

impl Instance for SetPartitioning {
    fn family(&self) -> &'static str {
        FAMILY.name
    }

    fn to_json(&self) -> Value {
        let columns: Value = (0..self.costs.len()).map(|index| json!(self.column(index))).collect();
        json!({"rows": self.rows, "costs": plain_list(&self.costs), "columns": columns})
    }

    /// `x_k` chooses column k.
    fn compact(&self) -> Result<Model, String> {
        let (mut model, mut by_row) = (Compact::for_columns(self.costs.len())?, vec![Vec::new(); self.rows]);
        for (index, &cost) in self.costs.iter().enumerate() {
            let column = model.binary(&format!("x_{index}"), cost);
            self.column(index).iter().for_each(|&row| by_row[row as usize].push((column, 1.0)));
        }
        by_row.into_iter().enumerate().for_each(|(row, terms)| model.equal(&format!("cover_{row}"), terms, 1.0));
        Ok(Model { name: FAMILY.name.to_owned(), ..model.0 })
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::new(PricedJob::of_partition(Arc::new(pricer::List::new(self)), options, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        json!({"columns": Self::chosen(values)})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        for column in document.require("columns")?.list(None)? {
            self.choose(column.index(self.costs.len())?, 1.0, values);
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        Self::chosen(values).into_iter().map(|column| (format!("x_{column}"), 1.0)).collect()
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        let [column] = indices(name, "x", [self.costs.len()]).ok_or_else(|| unknown_column(name))?;
        self.choose(column, value, values);
        Ok(())
    }

    fn missing_value(&self) -> f64 {
        owners::NOBODY
    }
}
