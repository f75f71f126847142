//! Whose turn it is, and for how long. Each heuristic's share of the work follows its success.

use pleach_clock::{MILLISECOND, SECOND, Stopwatch, Work};

use super::heuristic::{Heuristic, HeuristicProbe, Timing};

/// Without an incumbent, the heuristics together get at least this share.
const SHARE_WITHOUT_INCUMBENT: f64 = 0.45;
const SHORTEST_TURN: Work = 10 * MILLISECOND;

struct Account {
    heuristic: Box<dyn Heuristic>,
    share: f64,
    earliest: Work,
    spent: Work,
    calls: u32,
    wins: u32,
}

impl Account {
    fn allowance(&self, elapsed: Work, has_incumbent: bool) -> f64 {
        let success = (f64::from(1 + 3 * self.wins) / (1.0 + 0.2 * f64::from(self.calls))).clamp(0.1, 3.0);
        self.share * elapsed as f64 * if has_incumbent { success } else { success.max(self.heuristic.urgency()) }
    }
}

/// A heuristic that is due, and its budget.
pub struct Turn<'a> {
    account: &'a mut Account,
    budget: Work,
}

impl Turn<'_> {
    /// `run` calls the heuristic, and says whether that tried anything and whether it improved the incumbent.
    pub fn take(self, run: impl FnOnce(&mut dyn Heuristic, Work) -> (bool, bool)) {
        let start = Stopwatch::start();
        let (has_tried, has_won) = run(self.account.heuristic.as_mut(), self.budget);
        // Every turn costs something, so that one which does nothing cannot stay due.
        self.account.spent += start.elapsed() + 2000;
        self.account.calls += u32::from(has_tried);
        self.account.wins += u32::from(has_won);
    }
}

#[derive(Default)]
pub struct Schedule {
    before_lp: Vec<Box<dyn Heuristic>>,
    accounts: Vec<Account>,
    next: usize,
    had_incumbent: bool,
}

impl Schedule {
    pub fn new(heuristics: Vec<(Box<dyn Heuristic>, Timing)>) -> Self {
        let mut schedule = Self::default();
        for (heuristic, timing) in heuristics {
            match timing {
                Timing::BeforeLp => schedule.before_lp.push(heuristic),
                Timing::AtNodes { share, earliest } => {
                    schedule.accounts.push(Account { heuristic, share, earliest, spent: 0, calls: 0, wins: 0 })
                }
            }
        }
        schedule
    }

    pub fn take_before_lp(&mut self) -> Vec<Box<dyn Heuristic>> {
        std::mem::take(&mut self.before_lp)
    }

    /// The next heuristic that is within its budget, in a search that has done `elapsed`, with the budgets
    /// multiplied by `generosity`.
    pub fn next_turn(&mut self, probe: &dyn HeuristicProbe, elapsed: Work, generosity: f64) -> Option<Turn<'_>> {
        let (profile, has_incumbent) = (probe.profile(), probe.cutoff().incumbent.is_finite());
        // What the first solution took does not count in full against the search for better ones.
        if has_incumbent && !std::mem::replace(&mut self.had_incumbent, true) {
            self.accounts.iter_mut().for_each(|account| account.spent /= 3);
        }
        let share = profile.heuristic_share.max(if has_incumbent { 0.0 } else { SHARE_WITHOUT_INCUMBENT });
        if self.accounts.iter().map(|account| account.spent).sum::<Work>() as f64 > generosity * share * elapsed as f64
        {
            return None;
        }
        let left = |account: &Account| generosity * account.allowance(elapsed, has_incumbent) - account.spent as f64;
        let is_due =
            |account: &Account| left(account) >= 0.0 && elapsed >= account.earliest && account.heuristic.applies(probe);
        let count = self.accounts.len();
        let place =
            (self.next..self.next + count).map(|place| place % count).find(|&place| is_due(&self.accounts[place]))?;
        let budget = ((3.0 * left(&self.accounts[place])) as Work).clamp(elapsed.min(5 * SECOND) / 5, elapsed / 2);
        let budget = budget.max(SHORTEST_TURN).min(profile.longest_turn.saturating_add(elapsed / 50));
        self.next = place + 1;
        Some(Turn { account: &mut self.accounts[place], budget })
    }
}
