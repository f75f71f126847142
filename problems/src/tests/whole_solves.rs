//! Every family under both ways of bounding, against enumeration and against its compact model.

use std::sync::Arc;

use pleach_engine::settings::{Bounding, Settings};
use pleach_engine::{Epoch, Options, Pause, Searchable};
use pleach_model::Sense;
use pleach_model::check::Checker;
use pleach_model::node::Node;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use serde_json::json;

use super::{assert_close, load, random_curve};
use crate::algorithms::load_cost::OnWholeLoads;
use crate::families::assignment::{Agent, Assignment, Load};
use crate::families::{nonlinear_gap, plain};
use crate::fields::ReadOptions;
use crate::input::json_text;
use crate::{FamilySettings, Instance, Registry};

/// Two searches pass nodes to each other through a queue, as a coordinator would have them do. Returns the optimum
/// as a minimum.
fn search(job: &Arc<dyn Searchable>, random: &mut SmallRng) -> f64 {
    let epoch = Epoch::first();
    let mut searches = [0, 1].map(|stream| Arc::clone(job).search(&epoch, Arc::default(), stream).unwrap());
    let mut queue = vec![Node::root()];
    while let Some(node) = queue.pop() {
        let search = &mut searches[random.random_range(0..2)];
        search.add(vec![node]);
        loop {
            let pause = search.run(random.random_range(1..20));
            assert!(matches!(pause, Pause::Exhausted | Pause::Interrupted | Pause::FirstBound), "{pause:?}");
            queue.extend(search.split());
            let progress = search.take_progress();
            epoch.board.columns.post(progress.columns);
            queue.splice(..0, progress.deferred);
            if pause == Pause::Exhausted || random.random_ratio(1, 5) {
                break;
            }
        }
        queue.extend(search.frontier());
        search.clear();
    }
    job.incumbent()
}

/// Every list of `length` values below `count`.
pub fn all_lists(length: usize, count: usize) -> impl Iterator<Item = Vec<f64>> {
    (0..count.pow(length as u32))
        .map(move |code| (0..length).map(|at| (code / count.pow(at as u32) % count) as f64).collect())
}

pub fn assert_solves(instance: &Arc<dyn Instance>, candidates: impl Iterator<Item = Vec<f64>>, random: &mut SmallRng) {
    let sign = instance.outline().sense.sign();
    let solutions = candidates.filter_map(|values| instance.check(&values).ok());
    let best = solutions.min_by(|a, b| (sign * a.objective()).total_cmp(&(sign * b.objective())));
    let optimum = best.as_ref().map_or(f64::INFINITY, |best| sign * best.objective());
    let options = |settings, known_optimum| Options { gap: 0.0, seed: 0, settings, start: Vec::new(), known_optimum };
    for bounding in [Bounding::Master, Bounding::Ascent] {
        let settings = Settings { bounding, heuristics: random.random_ratio(1, 3), ..Settings::default() };
        let options = options(settings, best.as_ref().map(|best| best.values().to_vec()));
        assert_close(
            search(&Arc::clone(instance).job(options, &FamilySettings::default(), Box::new(drop)), random),
            optimum,
        );
    }

    let Ok(model) = instance.compact() else { return };
    model.validate().unwrap();
    if let Some(best) = best {
        let (mut columns, mut values) = (vec![0.0; model.columns.len()], vec![None; best.values().len()]);
        for (name, value) in instance.solution_to_columns(best.values()) {
            columns[model.column_names.find(&name).unwrap()] = value;
            instance.solution_from_column(&name, value, &mut values).unwrap();
        }
        assert_close(model.check(&columns).unwrap().objective(), best.objective());
        assert_close(
            instance.check(&values.into_iter().flatten().collect::<Vec<_>>()).unwrap().objective(),
            best.objective(),
        );
    }
    if random.random_ratio(1, 8) {
        let job = plain::job(
            model.into(),
            &[],
            options(Settings::default(), None),
            &FamilySettings::default(),
            Box::new(drop),
        );
        let mut search = Arc::clone(&job).search(&Epoch::first(), Arc::default(), 0).unwrap();
        search.add(vec![Node::root()]);
        match std::iter::repeat_with(|| search.run(u64::MAX)).find(|pause| *pause != Pause::FirstBound) {
            Some(Pause::Restart(_)) => {}
            _ => assert_close(job.incumbent(), optimum),
        }
    }
}

fn random_assignment(random: &mut SmallRng) -> Assignment {
    let (agents, jobs, kind) = (random.random_range(1..=3), random.random_range(1..=8), random.random_range(0..7));
    let (has_fractions, cost_scale) =
        (random.random_ratio(1, 4), [1.0, 1.0, 0.0, 1e6, 0.37][random.random_range(0..5)]);
    let agent = |_| {
        let mut list = |least: i32, most: i32, is_fractional: bool| -> Vec<f64> {
            let mut draw =
                || f64::from(random.random_range(least..=most)) + if is_fractional { random.random() } else { 0.0 };
            (0..jobs).map(|_| draw()).collect()
        };
        let (costs, uses) = (list(-3, 20, has_fractions), list(0, 9, has_fractions));
        let amounts =
            if kind == 3 { uses.clone() } else { list(if kind == 4 { -4 } else { 0 }, 6, has_fractions && kind != 6) };
        let capacity = (uses.iter().sum::<f64>() * random.random_range(0.6..1.6) / agents as f64).round();
        let mut load = if kind < 2 { None } else { load(amounts, random_curve(random, kind == 4)) };
        if let Some(load) = load.as_mut().filter(|_| kind == 6) {
            load.cost =
                Arc::new(OnWholeLoads(|load| if load % 5 == 3 { f64::INFINITY } else { (load * 7 % 11) as f64 }));
            load.curve = None;
        }
        let opening = (kind == 1).then(|| random.random_range(0..30).into());
        Agent { costs: costs.into_iter().map(|cost| cost * cost_scale).collect(), uses, capacity, opening, load }
    };
    let problem = nonlinear_gap::instance((0..agents).map(agent).collect());
    Assignment { sense: if kind == 0 && random.random() { Sense::Maximise } else { Sense::Minimise }, ..problem }
}

fn from_json(family: &str, fields: serde_json::Value) -> Arc<dyn Instance> {
    Registry::default().parse_json(&json_text(family, fields), &mut ReadOptions::default(), &mut Vec::new()).unwrap()
}

#[test]
fn infeasibility_is_proved_in_one_tree_when_the_cost_has_no_known_ceiling() {
    let agent = || Agent {
        costs: vec![1.5, 2.25, 3.0],
        uses: vec![1.1, std::f64::consts::SQRT_2, 1.3],
        capacity: 2.0,
        opening: None,
        load: Some(Load { amounts: vec![1.0; 3], cost: Arc::new(OnWholeLoads(|load| load as f64)), curve: None }),
    };
    let settings = Settings { bounding: Bounding::Ascent, ..Settings::default() };
    let options = Options { gap: 0.0, seed: 0, settings, start: Vec::new(), known_optimum: None };
    let job = Arc::new(nonlinear_gap::instance(vec![agent(), agent()])).job(
        options,
        &FamilySettings::default(),
        Box::new(drop),
    );
    let mut search = Arc::clone(&job).search(&Epoch::first(), Arc::default(), 0).unwrap();
    search.add(vec![Node::root()]);
    let end = std::iter::repeat_with(|| search.run(100)).find(|pause| *pause != Pause::FirstBound);
    assert_eq!((end, job.incumbent()), (Some(Pause::Exhausted), f64::INFINITY));
}

proptest::proptest! {
    #![proptest_config(crate::tests::seeded())]

    #[test]
    fn assignments(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let problem = random_assignment(random);
        let candidates = all_lists(problem.num_items(), problem.agents.len());
        assert_solves(&(Arc::new(problem) as Arc<dyn Instance>), candidates, random);
    }

    #[test]
    fn bin_packings(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (count, noise) = (random.random_range(1..=8), f64::from(random.random_range(0..2)));
        let largest = if random.random_ratio(1, 8) { 22 } else { 11 };
        let sizes: Vec<f64> = (0..count).map(|_| f64::from(random.random_range(3..=largest)) + noise * random.random::<f64>()).collect();
        // Each item opens the next bin or joins an earlier one.
        let extend = |bins: Vec<f64>| (0..=bins.iter().fold(0, |next, &bin| next.max(bin as u32 + 1))).map(move |bin| [&bins[..], &[bin.into()]].concat());
        let candidates = (0..count).fold(vec![Vec::new()], |lists, _| lists.into_iter().flat_map(extend).collect());
        assert_solves(&from_json("bin-packing", json!({"capacity": 20, "sizes": sizes})), candidates.into_iter(), random);
    }

    #[test]
    fn set_partitionings(seed: u64) {
        let random = &mut SmallRng::seed_from_u64(seed);
        let (rows, count, least) = (random.random_range(1..=9), random.random_range(1..=30), random.random_range(-5..9));
        let column = |_| {
            let length = random.random_range(1..=rows.min(4));
            rand::seq::index::sample(random, rows, length).into_vec()
        };
        let columns: Vec<Vec<usize>> = (0..count).map(column).collect();
        let costs: Vec<i32> = columns.iter().map(|rows| random.random_range(least..15) + if rows.len() == 1 { 9 } else { 0 }).collect();
        let mut candidates = vec![vec![-1.0; rows]];
        for (index, column) in columns.iter().enumerate() {
            let free = candidates.iter().filter(|owners| column.iter().all(|&row| owners[row] < 0.0));
            let cover = |owners: &Vec<f64>| (0..rows).map(|row| if column.contains(&row) { index as f64 } else { owners[row] }).collect();
            candidates.extend(free.map(cover).collect::<Vec<_>>());
        }
        let instance = from_json("set-partitioning", json!({"rows": rows, "costs": costs, "columns": columns}));
        assert_solves(&instance, candidates.into_iter(), random);
    }
}

/// Large enough for rising targets, strong branching and the heuristics' budgets to play their parts.
#[test]
fn pauses_and_reports_change_no_step_of_branch_and_price() {
    for (bounding, jobs) in [(Bounding::Ascent, 100), (Bounding::Master, 35)] {
        let random = &mut SmallRng::seed_from_u64(3);
        let agent = |_| {
            let uses: Vec<f64> = (0..jobs).map(|_| random.random_range(1..=100).into()).collect();
            let costs = uses.iter().map(|used| 111.0 - used + f64::from(random.random_range(-10..=10))).collect();
            Agent { costs, capacity: (0.8 * uses.iter().sum::<f64>() / 5.0).floor(), uses, opening: None, load: None }
        };
        let instance = Arc::new(nonlinear_gap::instance((0..5).map(agent).collect()));
        let [whole, paused] = [u64::MAX, 1].map(|turn| {
            let options = Options { settings: Settings { bounding, ..Settings::default() }, ..Options::default() };
            let (job, epoch) =
                (Arc::clone(&instance).job(options, &FamilySettings::default(), Box::new(drop)), Epoch::first());
            let (start, mut search) =
                (pleach_clock::Stopwatch::start(), Arc::clone(&job).search(&epoch, Arc::default(), 0).unwrap());
            search.add(vec![Node::root()]);
            while search.run(turn) != Pause::Exhausted {
                search.frontier();
                epoch.board.columns.post(search.take_progress().columns);
            }
            (search.nodes(), start.elapsed(), job.incumbent())
        });
        assert!(whole.0 > 5, "{bounding:?}: {whole:?}");
        assert_eq!(whole, paused, "{bounding:?}");
    }
}
