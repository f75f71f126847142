//! Nodes, cuts, columns and pseudo-costs on the wire. Decoding checks every index against the model's `num_cols`.

use foldhash::{HashMap, HashMapExt};

use pleach_model::knowledge::{Cut, JobSet, PseudoCost, Restart, Tally};
use pleach_model::node::{BoundChange, Node, Path, Side, Step};

use crate::{Malformed, require, v1};

impl v1::BoundChanges {
    pub fn encode(changes: &[BoundChange]) -> Self {
        let mut wire = Self::default();
        wire.extend(changes);
        wire
    }

    pub fn decode(&self, num_cols: usize) -> Result<Vec<BoundChange>, Malformed> {
        self.check(num_cols).map(|()| self.changes().collect())
    }

    fn extend(&mut self, changes: &[BoundChange]) {
        self.bounds.extend(changes.iter().map(|change| 2 * change.column + u32::from(change.side == Side::Upper)));
        self.values.extend(changes.iter().map(|change| change.value));
    }

    fn check(&self, num_cols: usize) -> Result<(), Malformed> {
        require(self.bounds.len() == self.values.len(), "bounds and values differ in number")?;
        let is_sound = self.bounds.iter().max().is_none_or(|bound| ((bound / 2) as usize) < num_cols)
            && self.values.iter().all(|value| value.is_finite());
        require(is_sound, "a bound has an unknown column or no finite value")
    }

    fn changes(&self) -> impl Iterator<Item = BoundChange> {
        let side = |bound: u32| if bound.is_multiple_of(2) { Side::Lower } else { Side::Upper };
        let pairs = self.bounds.iter().zip(&self.values);
        pairs.map(move |(&bound, &value)| BoundChange { column: bound / 2, side: side(bound), value })
    }
}

impl v1::Nodes {
    pub fn encode(nodes: &[Node]) -> Self {
        let (mut wire, mut changes) = (Self::default(), v1::BoundChanges::default());
        let mut numbers: HashMap<*const Step, u32> = HashMap::with_capacity(4 * nodes.len());
        let mut new_steps = Vec::new();
        for node in nodes {
            let mut number = 0;
            for step in node.path.steps() {
                if let Some(&known) = numbers.get(&std::ptr::from_ref(step)) {
                    number = known;
                    break;
                }
                new_steps.push(step);
            }
            while let Some(step) = new_steps.pop() {
                wire.step_parents.push(number);
                wire.step_lengths.push(step.changes.len() as u32);
                changes.extend(&step.changes);
                number = wire.step_parents.len() as u32;
                numbers.insert(step, number);
            }
            wire.node_steps.push(number);
            wire.node_bounds.push(node.bound);
            wire.node_estimates.push(node.estimate);
            wire.node_depths.push(node.depth);
        }
        Self { changes: Some(changes), ..wire }
    }

    pub fn check(&self, num_cols: usize) -> Result<(), Malformed> {
        let (count, steps) = (self.node_steps.len(), self.step_parents.len());
        let lengths = [self.node_bounds.len(), self.node_estimates.len(), self.node_depths.len()];
        require(lengths == [count; 3] && steps == self.step_lengths.len(), "node lists differ in length")?;
        let changes =
            self.changes.as_ref().map_or(Ok(0), |changes| changes.check(num_cols).map(|()| changes.bounds.len()))?;
        let are_steps_sound = self.step_parents.iter().enumerate().all(|(before, &parent)| parent as usize <= before)
            && self.step_lengths.iter().map(|&length| u64::from(length)).sum::<u64>() <= changes as u64;
        require(are_steps_sound, "a step has an unknown parent or too many changes")?;
        let are_nodes_sound = self.node_steps.iter().all(|&step| step as usize <= steps)
            && !self.node_bounds.iter().chain(&self.node_estimates).any(|value| value.is_nan());
        require(are_nodes_sound, "a node has an unknown step or a NaN")
    }

    pub fn decode(&self, num_cols: usize) -> Result<Vec<Node>, Malformed> {
        self.check(num_cols)?;
        let (mut paths, mut changes) = (vec![Path::default()], self.changes.iter().flat_map(v1::BoundChanges::changes));
        for (&parent, &length) in self.step_parents.iter().zip(&self.step_lengths) {
            let mut own = Vec::with_capacity(length as usize);
            own.extend(changes.by_ref().take(length as usize));
            paths.push(paths[parent as usize].then(own));
        }
        let node = |(at, &step): (usize, &u32)| Node {
            path: paths[step as usize].clone(),
            bound: self.node_bounds[at],
            estimate: self.node_estimates[at],
            depth: self.node_depths[at],
        };
        Ok(self.node_steps.iter().enumerate().map(node).collect())
    }
}

impl From<Cut> for v1::Cut {
    fn from(cut: Cut) -> Self {
        Self { columns: cut.columns, values: cut.values, upper: cut.upper, conflict: cut.is_conflict }
    }
}

impl v1::Cut {
    fn check(&self, num_cols: usize) -> Result<(), Malformed> {
        let Self { columns, values, upper, .. } = self;
        let is_sound = columns.len() == values.len()
            && columns.is_sorted_by(|a, b| a < b)
            && columns.last().is_some_and(|&last| (last as usize) < num_cols)
            && values.iter().all(|value| value.is_finite() && *value != 0.0)
            && upper.is_finite();
        require(is_sound, "a cut has an unknown column or an unusable number")
    }
}

pub fn decode_cuts(cuts: Vec<v1::Cut>, num_cols: usize) -> Result<Vec<Cut>, Malformed> {
    let cuts = cuts.into_iter().map(|cut| {
        cut.check(num_cols)?;
        Ok(Cut { columns: cut.columns, values: cut.values, upper: cut.upper, is_conflict: cut.conflict })
    });
    cuts.collect()
}

impl From<JobSet> for v1::JobSet {
    fn from(JobSet { agent, jobs }: JobSet) -> Self {
        Self { agent, jobs }
    }
}

pub fn decode_columns(columns: Vec<v1::JobSet>, num_cols: usize) -> Result<Vec<JobSet>, Malformed> {
    let columns = columns.into_iter().map(|v1::JobSet { agent, jobs }| {
        let is_known = jobs.last().into_iter().chain([&agent]).all(|&index| (index as usize) < num_cols);
        require(is_known && jobs.is_sorted_by(|a, b| a < b), "a column has an unknown agent or job")?;
        Ok(JobSet { agent, jobs })
    });
    columns.collect()
}

pub fn encode_pseudo_costs(records: impl IntoIterator<Item = (u32, PseudoCost)>) -> Vec<v1::PseudoCost> {
    let encode = |(column, PseudoCost { sums: [down_sum, up_sum], counts: [down_count, up_count] })| v1::PseudoCost {
        column,
        down_sum,
        up_sum,
        down_count,
        up_count,
    };
    records.into_iter().map(encode).collect()
}

pub fn decode_pseudo_costs(records: &[v1::PseudoCost], num_cols: usize) -> Result<Vec<(u32, PseudoCost)>, Malformed> {
    let records = records.iter().map(|wire| {
        let record = PseudoCost { sums: [wire.down_sum, wire.up_sum], counts: [wire.down_count, wire.up_count] };
        let is_sound = record.sums.iter().chain(&record.counts).all(|value| (0.0..f64::INFINITY).contains(value));
        require(
            is_sound && (wire.column as usize) < num_cols,
            "a pseudo-cost has an unknown column or an unusable number",
        )?;
        Ok((wire.column, record))
    });
    records.collect()
}

impl From<Restart> for v1::Restart {
    fn from(restart: Restart) -> Self {
        let Restart::Tighten { changes, cuts } = restart else {
            return Self { without_presolve: true, ..Self::default() };
        };
        let changes = Some(v1::BoundChanges::encode(&changes));
        Self { without_presolve: false, changes, cuts: cuts.into_iter().map(Into::into).collect() }
    }
}

impl v1::Restart {
    pub fn decode(self, num_cols: usize) -> Result<Restart, Malformed> {
        if self.without_presolve {
            return Ok(Restart::WithoutPresolve);
        }
        let changes = self.changes.unwrap_or_default().decode(num_cols)?;
        Ok(Restart::Tighten { changes, cuts: decode_cuts(self.cuts, num_cols)? })
    }
}

impl v1::Root {
    /// Its rows are left to the worker, which knows how many there are.
    pub fn check(&self, num_cols: usize) -> Result<(), Malformed> {
        let mut columns = self.basic_columns.iter().chain(&self.columns_at_upper);
        require(columns.all(|&column| (column as usize) < num_cols), "a basis has an unknown column")?;
        self.changes.as_ref().map_or(Ok(()), |changes| changes.check(num_cols))?;
        self.cuts.iter().try_for_each(|cut| cut.check(num_cols))
    }
}

impl From<Tally> for v1::Tally {
    fn from(
        Tally { pivots, cuts_found, cuts_from_pool, columns_priced, columns_from_pool, seconds, work }: Tally,
    ) -> Self {
        Self { pivots, cuts_found, cuts_from_pool, columns_priced, columns_from_pool, seconds, work }
    }
}

impl From<v1::Tally> for Tally {
    fn from(
        v1::Tally { pivots, cuts_found, cuts_from_pool, columns_priced, columns_from_pool, seconds, work }: v1::Tally,
    ) -> Self {
        Self { pivots, cuts_found, cuts_from_pool, columns_priced, columns_from_pool, seconds, work }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn siblings() -> Vec<Node> {
        let shared = Path::default().then([BoundChange::at_least(0, 1.0), BoundChange::at_most(1, 0.0)]);
        let node = |change| Node { path: shared.then([change]), bound: 2.0, estimate: 3.0, depth: 2 };
        vec![node(BoundChange::at_most(2, 4.0)), node(BoundChange::at_least(2, 5.0)), Node::root()]
    }

    #[test]
    fn a_shared_prefix_travels_once_and_paths_come_back_whole() {
        let wire = v1::Nodes::encode(&siblings());
        assert_eq!(wire.step_lengths, [2, 1, 1]);
        let changes =
            |nodes: Vec<Node>| nodes.iter().map(|node| node.path.changes().collect()).collect::<Vec<Vec<_>>>();
        assert_eq!(changes(wire.decode(3).unwrap()), changes(siblings()));
    }

    #[test]
    fn unknown_columns_parents_and_nans_are_refused() {
        let wire = v1::Nodes::encode(&siblings());
        assert!(wire.decode(2).is_err());
        assert!(v1::Nodes { step_parents: vec![1, 1, 1], ..wire.clone() }.decode(3).is_err());
        assert!(v1::Nodes { step_lengths: vec![2, 1, 9], ..wire.clone() }.decode(3).is_err());
        assert!(v1::Nodes { node_bounds: vec![f64::NAN; 3], ..wire }.decode(3).is_err());
    }
}
