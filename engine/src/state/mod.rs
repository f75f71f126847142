//! What every part of the search works with. It imports no other part.

mod board;
mod cutoff;
mod incumbent;
mod limits;
mod lock;
mod mip;
mod objective_step;
mod options;
mod probe;
mod profile;
mod progress;
mod pseudo_costs;
mod reason;
mod root_start;
pub mod settings;
mod signals;
mod timer;

pub use board::Board;
pub use cutoff::Cutoff;
pub use incumbent::{Event, Guide, Incumbent, Offer};
pub use limits::LARGEST_WHOLE;
pub use lock::lock;
pub use mip::{Mip, zero_changes};
pub use objective_step::{ObjectiveStep, common_step};
pub use options::Options;
pub use pleach_model::side::{Semi, SideConstraints, Switch};
pub use probe::{Probe, split};
pub use profile::{Heuristics, Presolve, Profile, Rounds};
pub use progress::{Pause, Progress, TreeSearch};
pub use pseudo_costs::{BranchObservation, PseudoCosts};
pub use reason::Reason;
pub use root_start::{RootStart, RootState};
pub use signals::Signals;
pub use timer::Timer;
