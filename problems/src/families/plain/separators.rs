//! A user's separators as plug-ins of a job, beside those for the structure that Pleach itself may have found.

use std::sync::Arc;

use pleach_engine::plugin::{CutSink, NodeView, Plugins, Presolve, Separator};
use pleach_model::Model;
use rand::rngs::SmallRng;

type Separate = Box<dyn Fn(&[f64], &mut Cuts) + Send + Sync>;
type Preparer = Arc<dyn Fn(&Arc<Model>) -> Option<Separate> + Send + Sync>;

/// A user's separator.
#[derive(Clone)]
pub struct AddedSeparator {
    pub name: &'static str,
    /// Sees a job's model once, and gives `None` if it has no cuts for it.
    pub prepare: Preparer,
}

/// Takes a separator's cuts.
#[derive(Debug)]
pub struct Cuts(Vec<(Vec<(usize, f64)>, f64)>);

impl Cuts {
    /// Proposes `Σ coefficient × column ≤ upper`. Pleach drops a cut that is hardly broken, too dense or badly scaled.
    pub fn add(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, upper: f64) {
        self.0.push((terms.into_iter().collect(), upper));
    }
}

/// A user's separator, prepared for one model. Threads share it.
struct Prepared {
    name: &'static str,
    separate: Separate,
    num_cols: usize,
    /// What a call is taken to cost, since a user's code does not tick the work clock.
    work: usize,
}

struct Shared(Arc<Prepared>);

impl Separator for Shared {
    fn separate(&mut self, node: &NodeView, _: &mut SmallRng, sink: &mut CutSink) {
        let (Prepared { name, separate, num_cols, work }, mut cuts) = (&*self.0, Cuts(Vec::new()));
        pleach_clock::tick(*work);
        separate(&node.values[..*num_cols], &mut cuts);
        for (terms, upper) in cuts.0 {
            assert!(
                upper.is_finite() && terms.iter().all(|(column, value)| column < num_cols && value.is_finite()),
                "the separator {name} gave a cut with an unknown column, or a number that is not finite"
            );
            sink.add(node, name, &terms, upper);
        }
    }
}

pub fn add(added: &[AddedSeparator], model: &Arc<Model>, plugins: &mut Plugins) {
    for &AddedSeparator { name, ref prepare } in added {
        let Some(separate) = prepare(model) else { continue };
        let prepared = Prepared { name, separate, num_cols: model.columns.len(), work: 20 * model.matrix.nonzeros() };
        plugins.add_separator(&Arc::new(prepared), Shared);
        plugins.notes.push(format!("using the separator {name}"));
        if plugins.profile.presolve == Presolve::First {
            plugins.profile.presolve = Presolve::AfterRootCuts;
        }
    }
}
