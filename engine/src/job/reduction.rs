//! What our presolve made of an epoch's model, in the form in which it is stored and sent.

use bytes::Bytes;
use pleach_lp::Linear;
use pleach_presolve::{Options, Outcome, Presolved, Round};

use super::Job;
use crate::state::{Mip, Signals};

/// On a model with fewer nonzeros, the first round is over before anyone could wonder.
const LEAST_ANNOUNCED: usize = 50_000;

/// The first byte of each kind, which is part of the store's format.
const UNCHANGED: u8 = 0;
const REDUCED: u8 = 1;
const INFEASIBLE: u8 = 2;

pub enum Reduction {
    /// Presolve found that there is no optimum, which the search must prove for itself.
    Unchanged,
    Reduced(Box<Presolved>),
    Infeasible,
}

impl Reduction {
    /// Presolves `linear`, which is `parent` or a tighter form of it. `None` if stopped.
    pub fn of(linear: &Linear, parent: &Mip, job: &Job, signals: &Signals) -> Option<Self> {
        if linear.matrix.nonzeros() >= LEAST_ANNOUNCED {
            job.report_activity("presolving".into());
        }
        let should_stop = || {
            signals.show_life();
            signals.should_stop()
        };
        let mut on_round = |Round { number, rows, columns, nonzeros }| {
            job.report_activity(format!(
                "presolve round {number}: {rows} rows, {columns} columns, {nonzeros} nonzeros"
            ));
        };
        let options = Options { rows_are_whole_model: job.rows_are_whole_model(), ..Options::default() };
        match pleach_presolve::presolve(linear, &parent.side, &options, &should_stop, &mut on_round) {
            Outcome::Reduced(presolved) => Some(Self::Reduced(presolved)),
            // With numbers far apart, that claim is left to the LP and its proofs.
            Outcome::Infeasible if !parent.is_wide => {
                job.report_activity("presolve has left nothing to search".into());
                Some(Self::Infeasible)
            }
            Outcome::Infeasible | Outcome::NoOptimum => Some(Self::Unchanged),
            Outcome::Stopped => None,
        }
    }

    pub fn encode(&self) -> Bytes {
        match self {
            Self::Unchanged => vec![UNCHANGED],
            Self::Reduced(presolved) => [&[REDUCED][..], &presolved.encode()].concat(),
            Self::Infeasible => vec![INFEASIBLE],
        }
        .into()
    }

    /// `None` unless it is a reduction of a model with this many columns.
    pub fn decode(bytes: &[u8], num_cols: usize) -> Option<Self> {
        match bytes {
            [UNCHANGED] => Some(Self::Unchanged),
            [REDUCED, rest @ ..] => Presolved::decode(rest)
                .ok()
                .filter(|presolved| presolved.postsolve.num_original_cols() == num_cols)
                .map(|presolved| Self::Reduced(Box::new(presolved))),
            [INFEASIBLE] => Some(Self::Infeasible),
            _ => None,
        }
    }
}
