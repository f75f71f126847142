//! Solutions that name one owner for each job, as those of every set-partitioning family do.

use pleach_model::check::Violations;

/// In place of an owner, where a solution file gives a job none.
pub const NOBODY: f64 = -1.0;
/// Likewise, where it gives a job several, or part of one.
const SEVERAL: f64 = -2.0;

/// Records that a solution file gives this share of a job to an owner.
pub fn give(slot: &mut Option<f64>, owner: usize, share: f64) {
    if share.abs() > 1e-6 {
        *slot = Some(if slot.is_none() && (share - 1.0).abs() <= 1e-6 { owner as f64 } else { SEVERAL });
    }
}

/// Each job's owner, where it has one below `owners`. The other jobs are violations. `nouns` are the family's words
/// for a job and an owner.
pub fn check(
    values: &[f64],
    jobs: usize,
    owners: usize,
    nouns: [&str; 2],
    found: &mut Violations,
) -> Vec<Option<usize>> {
    let [job_noun, owner_noun] = nouns;
    if values.len() != jobs {
        found.add(f64::INFINITY, || format!("{} values for {jobs} {job_noun}s", values.len()));
        return vec![None; jobs];
    }
    let owner = |(job, &value): (usize, &f64)| {
        let is_known = (0.0..owners as f64).contains(&value) && value.fract() == 0.0;
        if !is_known {
            found.add(1.0, || match value {
                NOBODY => format!("{job_noun} {job} has no {owner_noun}"),
                SEVERAL => format!("{job_noun} {job} has more than one {owner_noun}, or part of one"),
                _ => format!("{job_noun} {job} has the unknown {owner_noun} {value}"),
            });
        }
        is_known.then_some(value as usize)
    };
    values.iter().enumerate().map(owner).collect()
}

/// The jobs of each of `count` owners in a checked solution.
pub fn jobs_by_owner(values: &[f64], count: usize) -> Vec<Vec<usize>> {
    let mut jobs = vec![Vec::new(); count];
    values.iter().enumerate().for_each(|(job, &owner)| jobs[owner as usize].push(job));
    jobs
}
