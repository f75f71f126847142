//! Jobs that both price and cut, against enumeration.
//!
//! Items go to machines, each of which may buy shifts that add to its capacity. Two rows link the machines: a limit on
//! all shifts, and a budget of energy that the items use.

use std::sync::Arc;

use pleach_engine::plugin::{CutSink, NodeView, Separator};
use pleach_engine::price::{
    Blocks, Column, ColumnSink, Decomposition, Linking, Priced, Pricer, Pricing, Request, Restrictions, Shape, Variable,
};
use pleach_engine::{Epoch, Options, Pause, PricedJob, Searchable};
use pleach_model::Sense;
use pleach_model::check::{Checker, Outline, Solution, Violations};
use pleach_model::node::Node;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

const ITEMS: usize = 6;
const MOST_SHIFTS: usize = 2;
const SHIFT_CAPACITY: f64 = 4.0;

#[derive(Clone)]
struct Machine {
    capacity: f64,
    /// A machine that has one may stay closed.
    opening: Option<f64>,
    shift_cost: f64,
    costs: Vec<f64>,
    energies: Vec<f64>,
}

/// A solution has each item's machine, and then each machine's shifts.
#[derive(Clone)]
struct Shop {
    sizes: Vec<f64>,
    machines: Vec<Machine>,
    are_identical: bool,
    energy: f64,
    /// Not whole, so that rounding it down is a cut.
    shifts: f64,
    has_cuts: bool,
}

impl Shop {
    fn random(random: &mut SmallRng, are_identical: bool) -> Self {
        let mut whole = |range: std::ops::Range<i32>| f64::from(random.random_range(range));
        let mut machine = || Machine {
            capacity: whole(6..13),
            opening: Some(whole(12..30)).filter(|_| are_identical || whole(0..2) == 0.0),
            shift_cost: whole(if are_identical { 1..5 } else { -3..8 }),
            costs: (0..ITEMS).map(|_| whole(1..30)).collect(),
            energies: (0..ITEMS).map(|_| if are_identical { 0.0 } else { whole(1..20) }).collect(),
        };
        let machines = if are_identical { vec![machine(); ITEMS] } else { vec![machine(), machine(), machine()] };
        let sizes = (0..ITEMS).map(|_| whole(2..8)).collect();
        Self { sizes, machines, are_identical, energy: whole(35..65), shifts: whole(0..3) + 0.75, has_cuts: true }
    }

    fn num_blocks(&self) -> usize {
        if self.are_identical { 1 } else { self.machines.len() }
    }

    fn cost_of(&self, block: usize, items: &[u32], shifts: f64) -> f64 {
        let sum = |list: &[f64]| items.iter().map(|&item| list[item as usize]).sum::<f64>();
        let machine = &self.machines[block];
        match sum(&self.sizes) <= machine.capacity + SHIFT_CAPACITY * shifts {
            true => machine.opening.unwrap_or(0.0) + sum(&machine.costs) + machine.shift_cost * shifts,
            false => f64::INFINITY,
        }
    }

    /// The best of every way to give out the items and the shifts.
    fn enumerate(&self) -> Option<Solution> {
        let digits = |number: usize, base: usize, count: usize| {
            Vec::from_iter((0..count as u32).map(|place| (number / base.pow(place) % base) as f64))
        };
        let count = self.machines.len();
        let shifts = (0..(MOST_SHIFTS + 1).pow(count as u32)).map(|number| digits(number, MOST_SHIFTS + 1, count));
        let shifts: Vec<_> = shifts.filter(|each| each.iter().sum::<f64>() <= self.shifts).collect();
        // Identical machines may as well be numbered by their first items.
        let is_first_labelling = |owners: &Vec<f64>| {
            owners.iter().try_fold(0.0, |next: f64, &owner| (owner <= next).then(|| next.max(owner + 1.0))).is_some()
        };
        let owners = (0..count.pow(ITEMS as u32)).map(|number| digits(number, count, ITEMS));
        let owners = owners.filter(|owners| !self.are_identical || is_first_labelling(owners));
        let all = owners.flat_map(|owners| shifts.iter().map(move |shifts| [&owners[..], shifts].concat()));
        all.filter_map(|values| self.check(&values).ok()).min_by(|a, b| a.objective().total_cmp(&b.objective()))
    }
}

fn items_of(solution: &[f64], machine: usize) -> Vec<u32> {
    (0..ITEMS as u32).filter(|&item| solution[item as usize] == machine as f64).collect()
}

impl Checker for Shop {
    fn check(&self, values: &[f64]) -> Result<Solution, Violations> {
        let (mut found, mut cost, mut energy) = (Violations::default(), 0.0, 0.0);
        for (index, (machine, &shifts)) in self.machines.iter().zip(&values[ITEMS..]).enumerate() {
            let items = items_of(values, index);
            if !items.is_empty() || shifts > 0.0 || machine.opening.is_none() {
                cost += self.cost_of(index, &items, shifts);
            }
            energy += items.iter().map(|&item| machine.energies[item as usize]).sum::<f64>();
        }
        found.require_at_most(energy, self.energy, String::new);
        found.require_at_most(values[ITEMS..].iter().sum(), self.shifts, String::new);
        found.verdict(cost, values.to_vec())
    }

    fn outline(&self) -> Outline {
        Outline {
            sense: Sense::Minimise,
            num_values: ITEMS + self.machines.len(),
            summary: String::new(),
            is_priced: true,
        }
    }
}

impl Decomposition for Shop {
    fn shape(&self) -> Shape {
        let blocks = match self.are_identical {
            true => Blocks::Identical { most: ITEMS, least_cost: 1.0 },
            false => Blocks::Distinct(self.machines.len()),
        };
        Shape { items: ITEMS, blocks, step: Some(1.0), ceiling: f64::INFINITY, pricing: Pricing::Dear }
    }

    fn linking(&self) -> Linking {
        let (blocks, upper) = (self.num_blocks(), MOST_SHIFTS as f64);
        let mut linking = Linking {
            variables: (0..blocks).map(|block| Variable { block, lower: 0.0, upper, is_integer: true }).collect(),
            limits: vec![(f64::NEG_INFINITY, self.energy), (-self.shifts, f64::INFINITY)],
            ..Linking::default()
        };
        linking.matrix.push(self.machines[..blocks].iter().flat_map(|machine| machine.energies.clone()).enumerate());
        linking.matrix.push((0..blocks).map(|block| (blocks * ITEMS + block, -1.0)));
        linking
    }

    fn may_close(&self, block: usize) -> bool {
        self.machines[block].opening.is_some()
    }

    fn cost(&self, column: &Column) -> f64 {
        assert!(column.data().is_empty() || column.data() == [column.value(ITEMS) as u8], "a column lost its bytes");
        self.cost_of(column.block(), column.items(ITEMS), column.value(ITEMS))
    }

    fn pricer(self: Arc<Self>) -> Box<dyn Pricer> {
        Box::new(Enumerator { shop: self, restrictions: None })
    }

    fn separators(self: Arc<Self>) -> Vec<Box<dyn Separator>> {
        if self.has_cuts { vec![Box::new(Rounding(self))] } else { Vec::new() }
    }

    fn solution(&self, columns: &[(&Column, f64)]) -> Option<Vec<f64>> {
        let mut values = vec![0.0; ITEMS + self.machines.len()];
        for (ordinal, (column, weight)) in columns.iter().enumerate() {
            let machine = if self.are_identical { ordinal } else { column.block() };
            column.items(ITEMS).iter().for_each(|&item| values[item as usize] += weight * machine as f64);
            values[ITEMS + machine] += weight * column.value(ITEMS);
        }
        Some(values.into_iter().map(f64::round).collect())
    }

    fn columns(&self, solution: &[f64]) -> Vec<Column> {
        let column = |machine: usize| {
            let items = items_of(solution, machine).into_iter().map(|item| (item as usize, 1.0));
            Column::new(machine % self.num_blocks(), items.chain([(ITEMS, solution[ITEMS + machine])]), &[])
        };
        (0..self.machines.len()).map(column).filter(|column| !column.variables().is_empty()).collect()
    }
}

struct Enumerator {
    shop: Arc<Shop>,
    restrictions: Option<Restrictions>,
}

impl Pricer for Enumerator {
    fn restrict(&mut self, restrictions: &Restrictions) {
        self.restrictions = Some(restrictions.clone());
    }

    fn price(&mut self, block: usize, request: Request, columns: &mut ColumnSink) -> Priced {
        let (shop, restrictions) = (&self.shop, self.restrictions.as_ref().unwrap());
        let Variable { lower, upper, .. } = restrictions.variables_of(block)[0];
        let is_owned = |item: usize| !shop.are_identical && restrictions.owner(item) == Some(block);
        let mut best = (f64::NEG_INFINITY, Vec::new(), 0);
        pleach_clock::tick(100 << ITEMS);
        for set in usize::from(shop.are_identical)..1 << ITEMS {
            let free: Vec<usize> = (0..ITEMS).filter(|item| set >> item & 1 == 1).collect();
            let items = Vec::from_iter(
                (0..ITEMS).filter(|item| free.contains(item) || is_owned(*item)).map(|item| item as u32),
            );
            if !free.iter().all(|&item| restrictions.allows(block, item)) || !restrictions.keeps_pairs(&items) {
                continue;
            }
            for shifts in lower as u8..=upper as u8 {
                let entries: Vec<_> = free.iter().map(|&item| (item, 1.0)).chain([(ITEMS, shifts.into())]).collect();
                let paid: f64 = entries.iter().map(|&(variable, value)| request.prices[variable] * value).sum();
                let cost = shop.cost_of(block, &items, shifts.into());
                if cost.is_finite() && paid - request.cost_weight * cost > best.0 {
                    best = (paid - request.cost_weight * cost, entries, shifts);
                }
            }
        }
        if best.0 == f64::NEG_INFINITY {
            return Priced::NoColumn;
        }
        columns.push_values(best.1, &[best.2]);
        Priced::AtMost(best.0)
    }
}

/// Chvátal-Gomory cuts: each linking row, divided by a whole number and rounded down.
struct Rounding(Arc<Shop>);

impl Separator for Rounding {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, cuts: &mut CutSink) {
        let Linking { matrix, limits, .. } = self.0.linking();
        for (row, (lower, upper)) in limits.into_iter().enumerate() {
            let (sign, limit) = if upper.is_finite() { (1.0, upper) } else { (-1.0, -lower) };
            for divisor in (1..20).map(f64::from) {
                let terms = matrix.line(row).map(|(variable, value)| (variable, (sign * value / divisor).floor()));
                cuts.add(node, "rounding", &Vec::from_iter(terms), (limit / divisor).floor());
            }
        }
    }
}

#[derive(Debug, Default, PartialEq)]
struct Outcome {
    objective: f64,
    root_bound: Option<f64>,
    nodes: u64,
    columns: u64,
    cuts: u64,
}

/// Runs `turn` nodes at a time. With two searches, the open nodes pass from one to the other after each turn.
fn solve(shop: &Shop, known_optimum: Option<Vec<f64>>, searches: u64, turn: u64) -> Outcome {
    let options = Options { known_optimum, ..Options::default() };
    let (job, epoch) = (Arc::new(PricedJob::new(Arc::new(shop.clone()), options, drop)), Epoch::first());
    let start = |stream| Arc::clone(&job).search(&epoch, Arc::default(), stream).unwrap();
    let (mut searches, mut outcome) = (Vec::from_iter((0..searches).map(start)), Outcome::default());
    searches[0].add(vec![Node::root()]);
    loop {
        let (pause, open, progress) = (searches[0].run(turn), searches[0].frontier(), searches[0].take_progress());
        outcome.root_bound = outcome.root_bound.or(progress.root_bound);
        outcome.nodes += progress.nodes;
        outcome.columns += progress.tally.columns_priced;
        outcome.cuts += progress.tally.cuts_found.values().sum::<u64>();
        match pause {
            Pause::Exhausted => return Outcome { objective: job.incumbent(), ..outcome },
            Pause::Interrupted | Pause::FirstBound => {}
            other => panic!("{other:?}"),
        }
        if searches.len() > 1 {
            searches[0].clear();
            searches.rotate_left(1);
            searches[0].add(open);
        }
    }
}

fn agrees_with_enumeration(are_identical: bool) {
    let (mut raised, mut branched) = (0, 0);
    for seed in 0..100 {
        let shop = Shop::random(&mut SmallRng::seed_from_u64(seed), are_identical);
        let best = shop.enumerate();
        let optimum = best.as_ref().map_or(f64::INFINITY, Solution::objective);
        let known = || best.as_ref().map(|best| best.values().to_vec());
        let with_cuts = solve(&shop, known(), 1, u64::MAX);
        let without = solve(&Shop { has_cuts: false, ..shop.clone() }, known(), 1, u64::MAX);
        let shared = solve(&shop, known(), 2, 1);
        assert_eq!([with_cuts.objective, without.objective, shared.objective], [optimum; 3], "seed {seed}");
        assert_eq!(solve(&shop, known(), 1, 1), with_cuts, "seed {seed}: pausing changed the search");
        assert_eq!(without.cuts, 0);
        // Pricing ends once the bound rounds up to the LP's value, so only a higher whole bound is due to the cuts.
        if let (Some(strong), Some(weak)) = (with_cuts.root_bound, without.root_bound)
            && strong > weak.ceil() + 0.01
        {
            assert!(with_cuts.cuts > 0 && with_cuts.columns > 0 && strong <= optimum, "seed {seed}: {with_cuts:?}");
            raised += 1;
        }
        branched += u32::from(without.nodes > 1);
    }
    assert!(raised >= 5 && branched >= 5, "cuts raised {raised} bounds, and {branched} searches branched");
}

#[test]
fn distinct_blocks_are_priced_and_cut() {
    agrees_with_enumeration(false);
}

#[test]
fn identical_blocks_are_priced_and_cut() {
    agrees_with_enumeration(true);
}
