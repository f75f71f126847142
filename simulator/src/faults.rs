//! A few jobs through a storm of faults, and then through calm until they end. The seed decides everything.

use std::collections::BTreeMap;
use std::time::Duration;

use pleach_coordinator::core::{Config, Departure, Event, JobSpec};
use pleach_coordinator::store::{Store, Table};
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::{self, JobStatus};
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::invariants::{Checker, Verdict};
use crate::problem::{Leaf, Problem};
use crate::worker::Habits;
use crate::world::{Step, Weather, World};

const LONGEST_STORM: Duration = Duration::from_secs(40);
const LONGEST_CALM: Duration = Duration::from_secs(1200);
/// Lines of the log that show which of the coordinator's paths a seed has taken.
const LANDMARKS: [&str; 10] = [
    "resumed as saved",
    "searching depth-first",
    "was too slow",
    "begins again at the root",
    "is leaving",
    "was dismissed",
    "restarting with the columns",
    "restarting without presolve",
    "queued behind",
    "died on the same nodes",
];

/// What seeds have been through.
#[derive(Debug, Default, PartialEq)]
pub struct Experience {
    pub steps: u64,
    pub faults: u64,
    /// In how many seeds each landmark came up.
    pub landmarks: BTreeMap<&'static str, u64>,
}

struct Trial {
    world: World,
    checker: Checker,
    specs: Vec<JobSpec>,
    kills: u32,
    release: u64,
    steps: u64,
    forges_reports: bool,
}

fn draw_job(world: &mut World, id: u64) -> JobSpec {
    let random = &mut world.random;
    let (size, feasible) = (random.random_range(1..200), *[0.0, 0.05, 0.5].choose(random).unwrap_or(&0.0));
    let leaves =
        (0..size).map(|_| Leaf { value: random.random_range(100.0..104.0), is_feasible: random.random_bool(feasible) });
    let leaves = leaves.collect();
    let (poison, gap) = (
        random.random_bool(0.05).then(|| random.random_range(0..size)),
        if random.random_bool(0.2) { 0.01 } else { 0.0 },
    );
    world.problems.push(Problem {
        size,
        leaves,
        poison,
        gap,
        salt: random.random(),
        is_settled: vec![false; size as usize],
        is_doubted: false,
        lacks_presolved: false,
    });
    let options = v1::JobOptions {
        gap: Some(gap),
        priority: random.random_range(0..2),
        time_limit: random.random_bool(0.15).then(|| random.random_range(0.0..10.0)),
        node_limit: random.random_bool(0.15).then(|| random.random_range(0..100)),
        ..v1::JobOptions::default()
    };
    JobSpec { id, options, ..JobSpec::default() }
}

impl Trial {
    fn new(seed: u64, forges_reports: bool) -> Self {
        let mut world = World::new(seed, Config::default());
        world.tick = Some(Duration::from_millis(100));
        world.config.node_memory = *[1, 3000, 1 << 20].choose(&mut world.random).unwrap_or(&1);
        world.config.most_nodes_lost = world.random.random_range(0..30);
        let specs = (1..=world.random.random_range(1..=3)).map(|id| draw_job(&mut world, id)).collect();
        let mut chance = || *[0.0, 0.01, 0.05].choose(&mut world.random).unwrap_or(&0.0);
        world.weather = Weather { loss: chance(), delay: chance(), duplication: chance(), ..Weather::default() };
        (world.weather.latency, world.weather.commit) =
            (world.up_to(Duration::from_millis(50)), world.up_to(Duration::from_secs(1)));
        for number in 0..world.random.random_range(1..=4) {
            let random = &mut world.random;
            let is_slow = number > 0 && random.random_bool(0.1);
            let habits = Habits {
                slots: random.random_range(1..=3),
                rate: if is_slow { 0.01 } else { random.random_range(2.0..12.0) },
                release: 0,
                caprice: if is_slow { 0.0 } else { 0.3 },
                takes_several_jobs: random.random_bool(0.85),
            };
            world.add_machine(habits);
        }
        world.start_coordinator();
        let checker = Checker::new(world.config.most_nodes_lost);
        Self { world, checker, specs, kills: 0, release: 0, steps: 0, forges_reports }
    }

    fn run_for(&mut self, time: Duration) -> Verdict {
        let end = self.world.now + time;
        self.checker.check(&self.world, &Step::Other)?;
        while let Some(step) = self.world.step(end) {
            self.steps += 1;
            self.checker.check(&self.world, &step)?;
        }
        Ok(())
    }

    /// As a client would: submits the job if it is not there, and continues it if it has stopped. Returns whether it
    /// has ended for good.
    fn attend_to(&mut self, place: usize) -> Result<bool, String> {
        let (world, mut spec) = (&mut self.world, self.specs[place].clone());
        if world.core.as_ref().is_none_or(|core| core.is_unfinished(spec.id)) || !world.is_flushed() {
            return Ok(false);
        }
        let Some(summary) = world.stored_result(spec.id) else {
            let is_stored = world.disk.last_index(Table::Spec, spec.id).is_ok_and(|index| index.is_some());
            world.handle(Event::Submitted(spec));
            return if is_stored { Err("a stored job was not resumed".into()) } else { Ok(false) };
        };
        match summary.status() {
            JobStatus::Failed if world.problems[place].poison.is_some() => return Ok(true),
            // It takes two deaths on trial, where no other job's nodes can be the cause.
            JobStatus::Failed if self.kills < 2 => return Err(format!("job {} failed: {}", spec.id, summary.reason)),
            status if !status.can_continue() => return Ok(true),
            _ => {}
        }
        (spec.options.time_limit, spec.options.node_limit) = (None, None);
        world.restore(spec);
        Ok(false)
    }

    fn strike(&mut self) -> Verdict {
        let world = &mut self.world;
        let (machine, job) =
            (world.random.random_range(0..world.machines.len()), world.random.random_range(0..self.specs.len()));
        match world.random.random_range(0..100) {
            0..11 => {
                self.kills += 1;
                world.kill_worker(machine);
            }
            11..15 => world.restart_proxy(),
            15..25 if world.core.is_some() => {
                world.kill_coordinator();
                self.checker.check_disk(world)?;
            }
            25..33 => world.cut_off(machine),
            33..48 => world.machines[machine].is_cut_off = false,
            48..54 => world.ask_to_leave(machine),
            54..57 => world.handle(Event::Cancelled(job as u64 + 1)),
            57..60 => world.handle(Event::NewLimits(v1::ContinueRequest {
                job: job as u64 + 1,
                time_limit: None,
                node_limit: Some(150),
                work_limit: None,
            })),
            60..62 => {
                self.release += 1;
                self.upgrade(if self.release.is_multiple_of(2) {
                    machine..machine + 1
                } else {
                    0..self.world.machines.len()
                });
            }
            62..80 => {
                for _ in 0..5 {
                    let Some((worker, report)) = world.old_reports.choose(&mut world.random).cloned() else { break };
                    let lease = report.lease.map(|id| v1::LeaseId { incarnation: world.incarnation, ..id });
                    world.inject(worker, if self.forges_reports { v1::Report { lease, ..report } } else { report });
                }
            }
            _ if world.core.is_none() => world.start_coordinator(),
            _ => {}
        }
        self.attend_to(job).map(drop)
    }

    fn upgrade(&mut self, machines: std::ops::Range<usize>) {
        for machine in machines {
            if std::mem::replace(&mut self.world.machines[machine].habits.release, self.release) != self.release {
                self.world.end_session(machine, Departure::Other, Duration::ZERO);
            }
        }
    }

    fn run(&mut self, experience: &mut Experience) -> Verdict {
        let storm = self.world.up_to(LONGEST_STORM);
        while self.world.now < storm {
            self.strike()?;
            experience.faults += 1;
            let lull = self.world.up_to(Duration::from_millis(900));
            self.run_for(lull)?;
        }
        let world = &mut self.world;
        world.weather = Weather { loss: 0.0, delay: 0.0, duplication: 0.0, ..world.weather };
        world.machines.iter_mut().for_each(|machine| machine.is_cut_off = false);
        if world.core.is_none() {
            world.start_coordinator();
        }
        self.upgrade(0..self.world.machines.len());
        self.run_for(Duration::from_secs(7))?;
        for machine in 0..self.world.machines.len() {
            if self.world.machines[machine].is_disturbed {
                self.world.end_session(machine, Departure::Other, Duration::ZERO);
            }
        }
        while (0..self.specs.len())
            .try_fold(false, |is_busy, job| self.attend_to(job).map(|has_ended| is_busy || !has_ended))?
        {
            if self.world.now > storm + LONGEST_CALM {
                return Err("the jobs do not end".into());
            }
            self.run_for(Duration::from_millis(230))?;
        }
        Ok(())
    }
}

/// Runs one seed. `forges_reports` undoes the fencing from outside, by passing old reports off as this coordinator's.
/// `Err` is the first violation, after the jobs' logs.
pub fn run(seed: u64, forges_reports: bool, experience: &mut Experience) -> Result<(), String> {
    let mut trial = Trial::new(seed, forges_reports);
    let verdict = trial.run(experience);
    let lines = trial.world.log.iter().filter_map(|(job, entry)| match entry {
        Entry::Note(text) => Some(format!("job {job}: {text}\n")),
        Entry::Finished(result) => {
            result.summary.as_ref().map(|end| format!("job {job}: {} {}\n", end.status().word(), end.reason))
        }
        Entry::Progress(_) => None,
    });
    let log: String = lines.collect();
    experience.steps += trial.steps;
    LANDMARKS
        .into_iter()
        .for_each(|landmark| *experience.landmarks.entry(landmark).or_default() += u64::from(log.contains(landmark)));
    verdict.map_err(|violation| format!("{log}seed {seed}, at {:.3} s: {violation}", trial.world.now.as_secs_f64()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_hundred_seeds_keep_every_invariant_on_every_path() {
        let mut experience = Experience::default();
        (0..400).for_each(|seed| run(seed, false, &mut experience).unwrap_or_else(|violation| panic!("{violation}")));
        assert!(experience.landmarks.values().all(|&seeds| seeds > 0), "{experience:?}");
    }

    #[test]
    fn a_coordinator_that_grants_every_restart_is_caught_losing_work() {
        let attempt = |seed| {
            let mut trial = Trial::new(seed, false);
            trial.world.config.most_nodes_lost = u64::MAX;
            trial.world.kill_coordinator();
            trial.run(&mut Experience::default()).err()
        };
        let violation = (0..200).find_map(attempt).expect("no seed caught it");
        assert!(violation.contains("has lost the work"), "{violation}");
    }

    #[test]
    fn rivals_do_not_pass_deadly_nodes_on_for_ever() {
        assert_eq!(run(3688, false, &mut Experience::default()), Ok(()));
    }

    #[test]
    fn two_slow_workers_do_not_pass_the_nodes_between_them() {
        [4197, 6133].into_iter().for_each(|seed| assert_eq!(run(seed, false, &mut Experience::default()), Ok(())));
    }

    #[test]
    fn without_fencing_a_seed_fails_and_replays_its_failure() {
        let attempt = |seed| run(seed, true, &mut Experience::default()).err();
        let (seed, violation) = (0..2000).find_map(|seed| Some((seed, attempt(seed)?))).expect("no seed caught it");
        assert!(
            violation.ends_with("is lost")
                || violation.ends_with("is open twice")
                || violation.ends_with("was applied"),
            "{violation}"
        );
        assert_eq!(attempt(seed), Some(violation));
    }
}
