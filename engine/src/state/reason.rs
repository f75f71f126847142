//! Why a bound changed.

use pleach_lp::{Entry, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Branching,
    /// Proved by an LP or by the objective: no better solution lies on the other side.
    Bound,
    /// Implied by a decision under the job's enforcer, which finds it again.
    Implied,
    /// Deduced by the propagator at this place in the list, which finds it again and can explain the `detail`.
    Propagated {
        by: u32,
        detail: u32,
    },
}

impl From<Reason> for Tag {
    #[inline]
    fn from(reason: Reason) -> Self {
        match reason {
            Reason::Branching => Self(0, 0),
            Reason::Bound => Self(1, 0),
            Reason::Implied => Self(2, 0),
            Reason::Propagated { by, detail } => Self(3 + by, detail),
        }
    }
}

impl Reason {
    #[inline]
    pub fn of(entry: &Entry) -> Self {
        match entry.tag {
            Tag(0, _) => Self::Branching,
            Tag(1, _) => Self::Bound,
            Tag(2, _) => Self::Implied,
            Tag(place, detail) => Self::Propagated { by: place - 3, detail },
        }
    }
}
