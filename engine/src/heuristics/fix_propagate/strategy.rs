//! In which order fix-and-propagate takes the integer columns, and which values it gives them.

use rand::Rng;
use rand::rngs::SmallRng;
use rand::seq::SliceRandom;

use crate::state::Mip;

/// Continuous bounds are propagated more finely than in the tree, since no LP will find what is missed. The finer
/// setting follows short steps along a long horizon, but is slow where bounds only converge.
const SHRINKAGES: [f64; 2] = [1e-2, 1e-5];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// As the modeller wrote them, which often follows time or the order of decisions.
    Given,
    Random,
    /// Those that can break the most rows first.
    Locks,
    /// Row by row through the equations that choose one binary column, each from its cheapest column, which is set
    /// to one. The other columns follow.
    Cliques,
    /// Those that gain the most first, and the dearest last.
    Cost,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// The bound that can break fewer rows.
    Loose,
    Cheap,
    /// The bound that costs more, which tends to buy room in the rows.
    Dear,
    Up,
    Down,
    Random,
}

#[derive(Clone, Copy, Debug)]
pub struct Strategy(pub Order, pub Value);

/// The integer columns in order, and for every column the value to come near. An infinite one stands for a bound.
pub struct Plan {
    pub order: Vec<u32>,
    pub targets: Vec<f64>,
    /// The share of its range by which a continuous bound must move to be propagated.
    pub least_shrinkage: f64,
}

impl Plan {
    pub fn new(mip: &Mip, Strategy(order, value): Strategy, random: &mut SmallRng) -> Self {
        pleach_clock::tick(40 * mip.num_cols());
        let cost = &mip.linear.cost;
        let target = |column: usize| {
            let [down, up] = mip.locks[column];
            let loose = if up == down { cost[column] < 0.0 } else { up < down };
            let is_up = match value {
                _ if !mip.is_integer(column) => cost[column] < 0.0,
                Value::Cheap | Value::Dear if cost[column] != 0.0 => (cost[column] < 0.0) == (value == Value::Cheap),
                Value::Loose | Value::Cheap | Value::Dear => loose,
                Value::Up => true,
                Value::Down => false,
                Value::Random => random.random(),
            };
            if is_up { f64::INFINITY } else { f64::NEG_INFINITY }
        };
        let mut plan = Self {
            targets: (0..mip.num_cols()).map(target).collect(),
            order: mip.integers().map(|column| column as u32).collect(),
            least_shrinkage: SHRINKAGES[usize::from(order == Order::Given || value == Value::Random)],
        };
        match order {
            Order::Given => {}
            Order::Random => plan.order.shuffle(random),
            Order::Locks => plan.order.sort_by_key(|&column| {
                let [down, up] = mip.locks[column as usize];
                std::cmp::Reverse(down.max(up))
            }),
            Order::Cost => plan.order.sort_by(|&a, &b| cost[a as usize].total_cmp(&cost[b as usize])),
            Order::Cliques => plan.put_cliques_first(mip, value == Value::Random, random),
        }
        // A general integer column is mostly a quantity that follows from the binary ones.
        plan.order.sort_by_key(|&column| !mip.is_binary(column as usize));
        plan
    }

    /// Follows an LP solution: the columns that it uses come first, so that zeros are what propagation overrules.
    pub fn near(mip: &Mip, point: &[f64], random: &mut SmallRng) -> Self {
        pleach_clock::tick(60 * mip.num_cols());
        let mut targets = point.to_vec();
        let rank = |column: usize| {
            let value = point[column];
            targets[column] = (value + random.random_range(0.3..0.7)).floor();
            let doubt = (targets[column] - value).abs();
            (if targets[column] > mip.linear.lower[column] { doubt } else { 2.0 + doubt }, column as u32)
        };
        let mut ranked: Vec<(f64, u32)> = mip.integers().map(rank).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            order: ranked.into_iter().map(|(_, column)| column).collect(),
            targets,
            least_shrinkage: SHRINKAGES[usize::from(random.random_bool(0.3))],
        }
    }

    /// Changes it a little, so that a strategy that is tried again does not repeat itself.
    pub fn shake(&mut self, mip: &Mip, random: &mut SmallRng) {
        pleach_clock::tick(15 * self.order.len());
        let (window, share) = (1 << random.random_range(1..8), random.random_range(0.0..0.02));
        self.order.chunks_mut(window).for_each(|chunk| chunk.shuffle(random));
        for column in mip.integers().filter(|_| random.random_bool(share)) {
            self.targets[column] = -self.targets[column];
        }
    }

    /// These integer columns are decided before all others.
    pub fn put_first(&mut self, columns: &[usize]) {
        let first: foldhash::HashSet<usize> = columns.iter().copied().collect();
        pleach_clock::tick(20 * self.order.len());
        self.order.sort_by_cached_key(|&column| !first.contains(&(column as usize)));
    }

    fn put_cliques_first(&mut self, mip: &Mip, is_random: bool, random: &mut SmallRng) {
        let linear = &mip.linear;
        let is_choice = |row: usize| mip.is_packing[row] && linear.row_lower[row] == linear.row_upper[row];
        let mut rows: Vec<usize> = (0..mip.num_rows()).filter(|&row| is_choice(row)).collect();
        if is_random {
            rows.shuffle(random);
        }
        let (mut first, mut is_placed) = (Vec::new(), vec![false; mip.num_cols()]);
        for row in rows {
            let (start, columns) = (first.len(), linear.matrix.slices(row).0);
            pleach_clock::tick(3 * columns.len());
            for &column in columns.iter().filter(|&&column| mip.is_integer(column as usize)) {
                if !std::mem::replace(&mut is_placed[column as usize], true) {
                    self.targets[column as usize] = f64::INFINITY;
                    first.push(column);
                }
            }
            if is_random {
                first[start..].shuffle(random);
            } else {
                first[start..].sort_by(|&a, &b| linear.cost[a as usize].total_cmp(&linear.cost[b as usize]));
            }
        }
        first.extend(self.order.iter().filter(|&&column| !is_placed[column as usize]));
        self.order = first;
    }
}
