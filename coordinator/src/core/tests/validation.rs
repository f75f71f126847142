use pleach_model::check::Violations;

use super::*;

#[test]
fn a_stored_incumbent_takes_the_checkers_objective_and_keeps_its_tree_unless_that_is_much_worse() {
    for (objective, open_nodes) in [(100.0 - 1e-8, 2), (100.0 + 1e-8, 2), (101.0, 1)] {
        let mut rig = Rig::branched();
        rig.solve(100.0);
        rig.handle(Event::Closing);
        let mut saved = SavedJob::read(&rig.store, JobSpec { id: 1, ..JobSpec::default() }).unwrap();
        saved.validate(Some(Violations::default().verdict(objective, Vec::new())), None);
        rig.core = Core::new(11, Config::default());
        rig.handle(Event::Restored(Box::new(saved)));
        rig.resume();
        assert_eq!((rig.summary(1).objective, rig.summary(1).open_nodes), (Some(objective), open_nodes));
        let report = rig.draft(rig.newest(1).0, &[interval(0, 8)], &[]);
        rig.deliver(1, v1::Report { cutoff: Some(objective), ..report });
        assert_eq!(rig.closed, []);
    }
}
