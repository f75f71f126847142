//! Bin packing: the fewest equal bins that hold all items. A solution gives each item its bin.

mod generator;
mod pricer;

use std::sync::Arc;

use pleach_engine::PricedJob;
use pleach_engine::{Options, Searchable};
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::format::Fault;
use pleach_model::{Model, Sense};
use serde_json::{Value, json};

use crate::families::common::compact::{Compact, indices, unknown_column};
use crate::families::common::owners;
use crate::family::Read;
use crate::fields::{LARGEST_COUNT, Object, ReadOptions, Sign, plain, plain_list};
use crate::{Announce, Family, FamilySettings, Generator, Instance};

pub const FAMILY: Family = Family {
    name: "bin-packing",
    read_json,
    text_format: None,
    settings: None,
    generator: Generator::of::<generator::Options>(),
};

pub struct BinPacking {
    capacity: f64,
    sizes: Vec<f64>,
}

fn read_json(document: &Object, _: &mut ReadOptions) -> Read {
    if let Some(demands) = document.given("demands") {
        return Err(demands.fault("is not supported; list each size in sizes as often as it is needed"));
    }
    let capacity = document.require("capacity")?.number(Sign::NotNegative)?;
    let (field, stated) = (document.require("sizes")?, document.get("items").map(|items| items.count()).transpose()?);
    let sizes = field.numbers(stated.map(|count| (count, "items")), Sign::NotNegative)?;
    if !(1..=LARGEST_COUNT).contains(&sizes.len()) {
        return Err(field.fault(format!("must have from 1 to {LARGEST_COUNT} entries")));
    }
    Ok(Arc::new(BinPacking { capacity, sizes }))
}

impl BinPacking {
    /// The nonempty bins of a checked solution.
    fn bins(&self, values: &[f64]) -> Vec<Vec<usize>> {
        owners::items_by_owner(values, self.sizes.len()).into_iter().filter(|items| !items.is_empty()).collect()
    }
}

impl Checker for BinPacking {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let (count, capacity, mut found) = (self.sizes.len(), self.capacity, Violations::default());
        let mut contents = vec![None; count];
        for (bin, size) in owners::check(values, count, count, ["item", "bin"], &mut found).into_iter().zip(&self.sizes)
        {
            bin.into_iter().for_each(|bin| *contents[bin].get_or_insert(0.0) += size);
        }
        for (bin, held) in contents.iter().enumerate().filter_map(|(bin, held)| Some((bin, (*held)?))) {
            found.require_at_most(held, capacity, || format!("bin {bin} holds {held}, above the capacity {capacity}"));
        }
        found.verdict(contents.iter().flatten().count() as f64, values.to_vec())
    }

    fn outline(&self) -> Outline {
        let summary = format!("bin packing, {} items, capacity {}", self.sizes.len(), self.capacity);
        Outline { sense: Sense::Minimise, num_values: self.sizes.len(), summary, is_priced: true }
    }
}

impl Instance for BinPacking {
    fn family(&self) -> &'static str {
        FAMILY.name
    }

    fn to_json(&self) -> Value {
        json!({"capacity": plain(self.capacity), "sizes": plain_list(&self.sizes)})
    }

    /// `x_b_j` puts item j in bin b, and `y_b` uses the bin. There are as many bins as first fit needs.
    fn compact(&self) -> Result<Model, String> {
        let (items, bins) = (self.sizes.len(), self.first_fit().len());
        let mut model = Compact::for_columns(bins * (items + 1))?;
        for bin in 0..bins {
            let columns: Vec<_> = (0..items).map(|item| model.binary(&format!("x_{bin}_{item}"), 0.0)).collect();
            let (used, sized) =
                (model.binary(&format!("y_{bin}"), 1.0), columns.into_iter().zip(self.sizes.iter().copied()));
            model.at_most(&format!("capacity_{bin}"), sized.clone().chain([(used, -self.capacity)]), 0.0);
            for (column, _) in sized.filter(|&(_, size)| size <= 1e-5 * self.capacity) {
                model.at_most(&format!("use_{column}"), [(column, 1.0), (used, -1.0)], 0.0);
            }
        }
        for item in 0..items {
            model.equal(&format!("pack_{item}"), (0..bins).map(|bin| (bin * (items + 1) + item, 1.0)), 1.0);
        }
        Ok(Model { name: FAMILY.name.to_owned(), ..model.0 })
    }

    fn job(self: Arc<Self>, options: Options, _: &FamilySettings, announce: Announce) -> Arc<dyn Searchable> {
        Arc::new(PricedJob::of_partition(self, options, announce))
    }

    fn solution_to_json(&self, values: &[f64]) -> Value {
        json!({"bins": self.bins(values)})
    }

    fn solution_from_json(&self, document: &Object, values: &mut Vec<Option<f64>>) -> Result<(), Fault> {
        for (bin, items) in document.require("bins")?.list(None)?.enumerate() {
            for item in items.list(None)? {
                owners::give(&mut values[item.index(self.sizes.len())?], bin, 1.0);
            }
        }
        Ok(())
    }

    fn solution_to_columns(&self, values: &[f64]) -> Vec<(String, f64)> {
        let names = |(bin, items): (usize, Vec<usize>)| {
            items.into_iter().map(move |item| format!("x_{bin}_{item}")).chain([format!("y_{bin}")])
        };
        self.bins(values).into_iter().enumerate().flat_map(names).map(|name| (name, 1.0)).collect()
    }

    fn solution_from_column(&self, name: &str, value: f64, values: &mut Vec<Option<f64>>) -> Result<(), String> {
        match indices(name, "x", [self.sizes.len(); 2]) {
            Some([bin, item]) => owners::give(&mut values[item], bin, value),
            None => _ = indices(name, "y", [self.sizes.len()]).ok_or_else(|| unknown_column(name))?,
        }
        Ok(())
    }

    fn missing_value(&self) -> f64 {
        owners::NOBODY
    }
}
