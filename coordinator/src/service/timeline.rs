//! A job's incumbent and bound over time, drawn from its stored log.

use pleach_proto::v1;
use pleach_proto::v1::history::Point;

const MOST_POINTS: usize = 512;

/// What has been read of a log, so that a page that asks every few seconds costs only the new entries.
#[derive(Clone, Default)]
pub struct Timeline {
    pub seen: u64,
    pub points: Vec<Point>,
}

impl Timeline {
    pub fn add(&mut self, summary: &v1::JobSummary) {
        let v1::JobSummary { seconds, objective, bound, .. } = *summary;
        // A bound is withdrawn only with the presolve that it rested on, and the earlier ones go with it.
        if bound.is_none() && summary.status() == v1::JobStatus::Running {
            self.points.iter_mut().for_each(|point| point.bound = None);
        }
        // A job that is resumed goes back to the time of its last save.
        self.points.truncate(self.points.partition_point(|point| point.seconds <= seconds));
        if self.points.len() == MOST_POINTS {
            self.thin(seconds);
        }
        self.points.push(Point { seconds, objective, bound });
    }

    /// Keeps the first point, and the last in each of some equal stretches of time.
    fn thin(&mut self, end: f64) {
        // As a power of two, a stretch is made of whole earlier ones, so repeated thinning opens no gaps.
        let length = (end / (MOST_POINTS / 2) as f64).log2().ceil().exp2();
        let stretch = |point: &Point| (point.seconds / length) as usize;
        let last_ones = self.points[1..].chunk_by(|a, b| stretch(a) == stretch(b)).filter_map(<[Point]>::last);
        self.points = self.points[..1].iter().chain(last_ones).copied().collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_timeline_stays_small_and_even_and_follows_a_clock_that_goes_back() {
        let mut timeline = Timeline::default();
        for seconds in [0; 2000].into_iter().chain(1..100_000).chain(90_000..=95_000).map(f64::from) {
            timeline.add(&v1::JobSummary { seconds, bound: Some(-seconds), ..v1::JobSummary::default() });
            assert!(timeline.points.len() <= MOST_POINTS);
        }
        let times: Vec<f64> = timeline.points.iter().map(|point| point.seconds).collect();
        assert_eq!((times[0], times[times.len() - 1]), (0.0, 95_000.0));
        assert!(times.windows(2).all(|pair| (0.0..1500.0).contains(&(pair[1] - pair[0]))), "{times:?}");
        assert!(timeline.points.iter().all(|point| point.bound == Some(-point.seconds)));
    }
}
