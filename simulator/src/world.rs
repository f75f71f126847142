//! The real core among synthetic workers, with a simulated clock, network and disk.

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use pleach_coordinator::core::{Command, Config, Core, Departure, Event, JobId, JobSpec, SavedJob, WorkerId};
use pleach_coordinator::store::{Memory, Store, Table, Write};
use pleach_proto::v1;
use pleach_proto::v1::coordinator_message::Kind as Message;
use pleach_proto::v1::job_event::Kind as Entry;
use pleach_proto::v1::worker_message::Kind;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::problem::Problem;
use crate::worker::{Habits, Surroundings, Worker};

/// How long each end takes to notice that the other has gone silent.
const PING_TIMEOUT: Duration = Duration::from_secs(7);
const RECONNECTION: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Default)]
pub struct Weather {
    pub latency: Duration,
    /// The chance that a message is lost, held up for seconds, or doubled.
    pub loss: f64,
    pub delay: f64,
    pub duplication: f64,
    /// The longest that a commit takes.
    pub commit: Duration,
    /// If set, the coordinator is busy for this long with each message, on top of the real time that its core takes.
    pub message_cost: Option<Duration>,
}

struct Session {
    id: WorkerId,
    incarnation: u64,
    worker: Worker,
    wake: Duration,
}

pub struct Machine {
    pub habits: Habits,
    session: Option<Session>,
    /// That of its worker, which a death replaces.
    process: u64,
    /// Its messages go nowhere.
    pub is_cut_off: bool,
    /// It has missed or reordered a message, which a real stream cannot do without breaking sooner or later.
    pub is_disturbed: bool,
}

#[allow(clippy::large_enum_variant, reason = "most happenings are messages")]
enum Happening {
    ToCoordinator(WorkerId, u64, Kind),
    /// To the session of this incarnation and id, if the machine still has it. `None` closes it.
    ToWorker(usize, (u64, WorkerId), Option<Message>),
    Hangup(u64, WorkerId, Departure),
    Connect(usize),
    Wake(usize),
    Tick(u64),
    Commit(u64),
}

/// What a step did, for the checks.
pub enum Step {
    Delivered(v1::LeaseId, u64),
    Committed,
    Other,
}

pub struct World {
    pub now: Duration,
    pub random: ChaCha8Rng,
    pub weather: Weather,
    /// Job `n` has the problem at `n - 1`.
    pub problems: Vec<Problem>,
    pub machines: Vec<Machine>,
    agenda: BTreeMap<(Duration, u64), Happening>,
    planned: u64,
    processes: u64,

    pub config: Config,
    /// `None` while the coordinator is down.
    pub core: Option<Core>,
    pub incarnation: u64,
    machines_by_id: Vec<usize>,
    /// The time between ticks, if not what the core asks for.
    pub tick: Option<Duration>,
    busy_until: Duration,
    pub busy: Duration,
    pub messages: u64,

    pub disk: Memory,
    /// The disk as it will be when all that waits is committed.
    pub disk_ahead: Memory,
    /// What each event wants written, and done after that.
    uncommitted: VecDeque<(Vec<Write>, Vec<Command>)>,
    /// All that clients could have been told.
    pub log: Vec<(JobId, Entry)>,
    /// The notes that the core has made, whether or not they reached the disk.
    pub notes: Vec<(JobId, String)>,
    /// Reports that have been sent, for the network to bring back.
    pub old_reports: Vec<(WorkerId, v1::Report)>,
}

impl World {
    pub fn new(seed: u64, config: Config) -> Self {
        Self {
            now: Duration::ZERO,
            random: ChaCha8Rng::seed_from_u64(seed),
            weather: Weather::default(),
            problems: Vec::new(),
            machines: Vec::new(),
            agenda: BTreeMap::new(),
            planned: 0,
            processes: 0,
            config,
            core: None,
            incarnation: 0,
            machines_by_id: Vec::new(),
            tick: None,
            busy_until: Duration::ZERO,
            busy: Duration::ZERO,
            messages: 0,
            disk: Memory::default(),
            disk_ahead: Memory::default(),
            uncommitted: VecDeque::new(),
            log: Vec::new(),
            notes: Vec::new(),
            old_reports: Vec::new(),
        }
    }

    fn plan(&mut self, delay: Duration, happening: Happening) {
        self.planned += 1;
        self.agenda.insert((self.now + delay, self.planned), happening);
    }

    pub fn up_to(&mut self, longest: Duration) -> Duration {
        longest.mul_f64(self.random.random())
    }

    pub fn add_machine(&mut self, habits: Habits) {
        self.processes += 1;
        self.machines.push(Machine {
            habits,
            session: None,
            process: self.processes,
            is_cut_off: false,
            is_disturbed: false,
        });
        let delay = self.up_to(RECONNECTION);
        self.plan(delay, Happening::Connect(self.machines.len() - 1));
    }

    /// Starts a coordinator on what the disk holds.
    pub fn start_coordinator(&mut self) {
        self.incarnation += 1;
        self.core = Some(Core::new(self.incarnation, self.config));
        self.plan(Duration::ZERO, Happening::Tick(self.incarnation));
        for saved in SavedJob::unfinished(&self.disk).expect("the store is whole") {
            self.handle(Event::Restored(Box::new(saved)));
        }
    }

    pub fn restore(&mut self, spec: JobSpec) {
        let saved = SavedJob::read(&self.disk, spec).expect("the store is whole");
        self.handle(Event::Restored(Box::new(saved)));
    }

    pub fn stored_result(&self, job: JobId) -> Option<v1::JobSummary> {
        let disk: &dyn Store = &self.disk;
        disk.read::<v1::JobResult>(Table::Result.of(job)).expect("the store is whole")?.summary
    }

    /// Some of what waited may have reached the disk, but nobody hears of it.
    pub fn kill_coordinator(&mut self) {
        let reached = self.random.random_range(0..=self.uncommitted.len());
        for (writes, _) in self.uncommitted.drain(..).take(reached) {
            self.disk.commit(&writes).expect("memory does not fail");
        }
        (self.core, self.disk_ahead, self.machines_by_id) = (None, self.disk.clone(), Vec::new());
        (0..self.machines.len()).for_each(|machine| self.end_session(machine, Departure::Other, Duration::ZERO));
    }

    /// The worker drops its connection, and the coordinator learns of that after `noticing`.
    pub fn end_session(&mut self, machine: usize, departure: Departure, noticing: Duration) {
        let Some(session) = self.machines[machine].session.take() else { return };
        self.machines[machine].is_disturbed = false;
        self.plan(self.weather.latency + noticing, Happening::Hangup(session.incarnation, session.id, departure));
        let delay = RECONNECTION + self.up_to(RECONNECTION);
        self.plan(delay, Happening::Connect(machine));
    }

    pub fn kill_worker(&mut self, machine: usize) {
        self.processes += 1;
        self.machines[machine].process = self.processes;
        self.end_session(machine, Departure::Closed, Duration::ZERO);
    }

    /// Closes the connections of workers that live on, one soon after another.
    pub fn restart_proxy(&mut self) {
        for machine in 0..self.machines.len() {
            let noticing = self.up_to(Duration::from_millis(100));
            self.end_session(machine, Departure::Closed, noticing);
        }
    }

    /// Until `is_cut_off` is cleared. Both ends give the connection up after a while.
    pub fn cut_off(&mut self, machine: usize) {
        self.machines[machine].is_cut_off = true;
        if let Some(&Session { id, incarnation, .. }) = self.machines[machine].session.as_ref() {
            let (first, second) = (self.up_to(PING_TIMEOUT), self.up_to(PING_TIMEOUT));
            self.plan(first, Happening::Hangup(incarnation, id, Departure::Other));
            self.plan(second, Happening::ToWorker(machine, (incarnation, id), None));
        }
    }

    pub fn ask_to_leave(&mut self, machine: usize) {
        self.send_up(machine, Kind::Leaving(true));
    }

    /// Delivers a report now, as if from this worker.
    pub fn inject(&mut self, worker: WorkerId, report: v1::Report) {
        self.plan(Duration::ZERO, Happening::ToCoordinator(worker, self.incarnation, Kind::Report(report)));
    }

    /// After how long each copy of a message arrives.
    fn crossings(&mut self, machine: usize) -> Vec<Duration> {
        let Weather { latency, loss, delay, duplication, .. } = self.weather;
        let is_lost = self.machines[machine].is_cut_off || self.random.random_bool(loss);
        let (is_late, is_doubled) = (self.random.random_bool(delay), self.random.random_bool(duplication));
        self.machines[machine].is_disturbed |= is_lost || is_late || is_doubled;
        let late = latency + self.up_to(Duration::from_secs(6));
        let copies = [(!is_lost && !is_late).then_some(latency), (!is_lost && (is_late || is_doubled)).then_some(late)];
        copies.into_iter().flatten().collect()
    }

    fn send_up(&mut self, machine: usize, kind: Kind) {
        let Some(&Session { id, incarnation, .. }) = self.machines[machine].session.as_ref() else { return };
        if let (Kind::Report(report), true) = (&kind, self.weather.duplication > 0.0) {
            self.old_reports.push((id, report.clone()));
        }
        for delay in self.crossings(machine) {
            self.plan(delay, Happening::ToCoordinator(id, incarnation, kind.clone()));
        }
    }

    pub fn handle(&mut self, event: Event) {
        let Some(core) = &mut self.core else { return };
        let (start, is_message) = (Instant::now(), matches!(event, Event::Report(..)));
        let commands = core.handle(event, self.now);
        let sent = commands.iter().filter(|command| matches!(command, Command::Send(..))).count();
        let messages = sent as u32 + u32::from(is_message);
        let cost = self.weather.message_cost.map_or(Duration::ZERO, |each| start.elapsed() + messages * each);
        self.busy_until = self.busy_until.max(self.now) + cost;
        (self.busy, self.messages) = (self.busy + cost, self.messages + u64::from(messages));
        let (wait, mut writes, mut afterwards) = (self.busy_until - self.now, Vec::new(), Vec::new());
        for command in commands {
            if let Command::Log(job, Entry::Note(text)) = &command {
                self.notes.push((*job, text.clone()));
            }
            match command {
                Command::Send(id, message) => {
                    let machine = self.machines_by_id[id as usize - 1];
                    for delay in self.crossings(machine) {
                        self.plan(
                            wait + delay,
                            Happening::ToWorker(machine, (self.incarnation, id), Some(message.clone())),
                        );
                    }
                }
                Command::Close(id, _) => {
                    let closing =
                        Happening::ToWorker(self.machines_by_id[id as usize - 1], (self.incarnation, id), None);
                    self.plan(wait + self.weather.latency, closing);
                }
                Command::Write(more) => writes.extend(more),
                other => afterwards.push(other),
            }
        }
        if !writes.is_empty() || !afterwards.is_empty() {
            self.disk_ahead.commit(&writes).expect("memory does not fail");
            if self.uncommitted.is_empty() {
                let delay = self.up_to(self.weather.commit);
                self.plan(delay, Happening::Commit(self.incarnation));
            }
            self.uncommitted.push_back((writes, afterwards));
        }
    }

    pub fn is_flushed(&self) -> bool {
        self.uncommitted.is_empty()
    }

    fn commit(&mut self) {
        let (writes, afterwards): (Vec<_>, Vec<_>) = self.uncommitted.drain(..).unzip();
        self.disk.commit(&writes.concat()).expect("memory does not fail");
        for command in afterwards.into_iter().flatten() {
            match command {
                Command::Log(job, entry) => self.log.push((job, entry)),
                Command::Warn(job, warning) => self.log.push((job, Entry::Note(warning))),
                Command::Load(job, ids) => {
                    let disk: &dyn Store = &self.disk;
                    let read = |id| (id, disk.read(Table::Batches.at(job, id)).expect("the store is whole"));
                    self.handle(Event::Loaded(job, ids.into_iter().map(read).collect()));
                }
                _ => self.handle(Event::Saved),
            }
        }
    }

    fn run_worker(&mut self, machine: usize, message: Option<Message>) {
        let Some(session) = &mut self.machines[machine].session else { return };
        let mut around =
            Surroundings { now: self.now, problems: &mut self.problems, random: &mut self.random, sent: Vec::new() };
        match message {
            Some(message) => session.worker.receive(message, &mut around),
            None => session.worker.work(&mut around),
        }
        let (sent, wake, has_crashed) =
            (around.sent, session.worker.next_wake().max(self.now), session.worker.has_crashed);
        if wake < session.wake || session.wake <= self.now {
            session.wake = wake;
            self.plan(wake - self.now, Happening::Wake(machine));
        }
        sent.into_iter().for_each(|kind| self.send_up(machine, kind));
        if has_crashed {
            self.kill_worker(machine);
        }
    }

    fn connect(&mut self, machine: usize) {
        if self.core.is_none() || self.machines[machine].is_cut_off {
            return self.plan(RECONNECTION, Happening::Connect(machine));
        }
        self.machines_by_id.push(machine);
        let (id, habits) = (self.machines_by_id.len() as WorkerId, self.machines[machine].habits);
        let session =
            Session { id, incarnation: self.incarnation, worker: Worker::new(habits, self.now), wake: self.now };
        self.machines[machine].session = Some(session);
        let (Habits { slots, takes_several_jobs, .. }, process) = (habits, self.machines[machine].process);
        let hello = v1::Hello { slots, takes_several_jobs, process, ..v1::Hello::default() };
        self.handle(Event::WorkerJoined(id, hello));
    }

    /// Moves on to the next happening, unless it is later than `limit`.
    pub fn step(&mut self, limit: Duration) -> Option<Step> {
        let Some(next) = self.agenda.first_entry().filter(|next| next.key().0 <= limit) else {
            self.now = limit;
            return None;
        };
        let ((time, _), happening) = next.remove_entry();
        self.now = time;
        let is_live = |incarnation| incarnation == self.incarnation && self.core.is_some();
        match happening {
            // Whatever connection a report or a solution came by, the core must cope with it.
            Happening::ToCoordinator(id, _, Kind::Report(report)) => {
                let delivered = Step::Delivered(report.lease.unwrap_or_default(), report.sequence);
                self.handle(Event::Report(id, Box::new(report)));
                return Some(delivered);
            }
            Happening::ToCoordinator(_, _, Kind::Solution(solution)) => {
                self.handle(Event::Solution { objective: solution.values[0], solution })
            }
            Happening::ToCoordinator(id, incarnation, _) if is_live(incarnation) => {
                self.handle(Event::WorkerLeaving(id))
            }
            Happening::ToWorker(machine, addressee, message) => {
                let session = self.machines[machine].session.as_ref();
                match (session.is_some_and(|session| (session.incarnation, session.id) == addressee), message) {
                    (true, None) => self.end_session(machine, Departure::Other, Duration::ZERO),
                    (true, message) => self.run_worker(machine, message),
                    (false, _) => {}
                }
            }
            Happening::Hangup(incarnation, id, departure) if is_live(incarnation) => {
                self.handle(Event::WorkerLeft(id, departure))
            }
            Happening::Connect(machine) => self.connect(machine),
            Happening::Wake(machine)
                if self.machines[machine].session.as_ref().is_some_and(|session| session.wake == time) =>
            {
                self.run_worker(machine, None)
            }
            Happening::Tick(incarnation) if is_live(incarnation) => {
                self.handle(Event::Tick);
                let interval = self.tick.or(self.core.as_ref().map(Core::tick_interval)).unwrap_or_default();
                self.plan(interval, Happening::Tick(incarnation));
            }
            Happening::Commit(incarnation) if is_live(incarnation) => {
                self.commit();
                return Some(Step::Committed);
            }
            _ => {}
        }
        Some(Step::Other)
    }
}
