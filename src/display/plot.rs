//! A job's incumbent and bound over time, as SVG.

use std::fmt::Write;

use pleach_problems::families::common::markup::round_step;
use pleach_proto::v1::History;
use pleach_proto::v1::history::Point;

use super::{markup, number};

const WIDTH: f64 = 960.0;
const HEIGHT: f64 = 340.0;
const LEFT: f64 = 110.0;
const RIGHT: f64 = WIDTH - 30.0;
const TOP: f64 = 44.0;
const BOTTOM: f64 = HEIGHT - 46.0;
const LONGEST_NAME: usize = 60;
/// The values of this share of the time, at its start, may run off the plot. Otherwise one poor first solution would
/// flatten all that follows.
const OPENING: f64 = 0.02;

/// A name, a colour and its value at a point.
type Series = (&'static str, &'static str, fn(&Point) -> Option<f64>);
const SERIES: [Series; 2] =
    [("incumbent", "#c2500f", |point| point.objective), ("bound", "#24609e", |point| point.bound)];

/// Whole multiples of a round step, which cover some values.
struct Axis {
    step: f64,
    first: f64,
    last: f64,
}

impl Axis {
    fn covering(low: f64, high: f64) -> Self {
        // Ticks must differ in the digits that are shown, also when the values do not.
        let rough = (high / 6.0 - low / 6.0).max(1e-8 * low.abs().max(high.abs())).max(1e-9);
        let step = round_step(rough);
        let first = (low / step).floor();
        Self { step, first, last: (high / step).ceil().max(first + 1.0) }
    }

    fn ticks(&self) -> impl Iterator<Item = f64> {
        (0..=(self.last - self.first) as u32).map(|tick| (self.first + f64::from(tick)) * self.step + 0.0)
    }

    /// Where a value lies between two edges. One outside the axis goes to the edge.
    fn place(&self, value: f64, from: f64, to: f64) -> f64 {
        from + (to - from) * ((value / self.step - self.first) / (self.last - self.first)).clamp(0.0, 1.0)
    }
}

fn value_axis(points: &[Point], end: f64) -> Option<Axis> {
    let opening = points.partition_point(|point| point.seconds < OPENING * end);
    let values = points[opening.saturating_sub(1)..].iter().flat_map(|point| [point.objective, point.bound]).flatten();
    let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
    let margin = if low == high { 0.01 * low.abs().max(1.0) } else { 0.02 * high - 0.02 * low };
    Some(Axis::covering((low - margin).max(f64::MIN), (high + margin).min(f64::MAX)))
}

fn text(svg: &mut String, x: f64, y: f64, attributes: &str, text: &str) {
    _ = writeln!(svg, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, markup(text));
}

fn draw(svg: &mut String, points: &[Point], times: &Axis, values: &Axis) {
    let (x_of, y_of) = (|seconds| times.place(seconds, LEFT, RIGHT), |value| values.place(value, BOTTOM, TOP));
    for value in values.ticks() {
        _ = writeln!(svg, r##"<path d="M{LEFT} {:.1}H{RIGHT}" stroke="#e2e5ea"/>"##, y_of(value));
        text(svg, LEFT - 8.0, y_of(value) + 4.0, r#"text-anchor="end""#, &number(Some(value)));
    }
    for seconds in times.ticks() {
        _ = writeln!(svg, r##"<path d="M{:.1} {BOTTOM}v5" stroke="#5b6573"/>"##, x_of(seconds));
        text(svg, x_of(seconds), BOTTOM + 19.0, r#"text-anchor="middle""#, &number(Some(seconds)));
    }
    text(svg, (LEFT + RIGHT) / 2.0, HEIGHT - 8.0, r#"text-anchor="middle""#, "seconds");
    for ((name, colour, value), key_x) in SERIES.into_iter().zip([RIGHT - 180.0, RIGHT - 65.0]) {
        let stroke = format!(r#"fill="none" stroke="{colour}" stroke-width="2""#);
        _ = writeln!(svg, r#"<path d="M{key_x} 20h18" {stroke}/>"#);
        text(svg, key_x + 24.0, 24.0, r#"text-anchor="start""#, name);
        let places: Vec<_> =
            points.iter().filter_map(|point| Some((x_of(point.seconds), y_of(value(point)?)))).collect();
        let Some(((start_x, start_y), (end_x, end_y))) = places.first().zip(places.last()) else { continue };
        // In steps, since a value holds until the next is known.
        let steps: String = places[1..].iter().map(|(x, y)| format!("H{x:.1}V{y:.1}")).collect();
        _ = writeln!(svg, r#"<path id="{name}" d="M{start_x:.1} {start_y:.1}{steps}" {stroke}/>"#);
        _ = writeln!(svg, r#"<circle cx="{end_x:.1}" cy="{end_y:.1}" r="3" fill="{colour}"/>"#);
    }
}

pub fn plot(History { summary, points }: &History) -> String {
    let job = summary.clone().unwrap_or_default();
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" font-family="sans-serif" font-size="12">
<title>The incumbent and the bound of job {} over time</title>
<rect width="100%" height="100%" fill="white"/>
"#,
        job.id
    );
    let name: String = job.name.chars().take(LONGEST_NAME).collect();
    let title = format!("Job {}: {name}{}", job.id, if name == job.name { "" } else { "..." });
    text(&mut svg, LEFT, 24.0, r#"font-size="14" font-weight="bold""#, &title);
    match value_axis(points, job.seconds) {
        Some(values) => draw(&mut svg, points, &Axis::covering(0.0, job.seconds.max(1e-3)), &values),
        None => text(&mut svg, WIDTH / 2.0, HEIGHT / 2.0, r#"text-anchor="middle""#, "no solution or bound to show"),
    }
    svg + "</svg>\n"
}

#[cfg(test)]
mod tests {
    use pleach_proto::v1::JobSummary;

    use super::*;

    fn plot_of(points: &[(f64, Option<f64>, Option<f64>)]) -> String {
        let summary = points.last().map(|&(seconds, ..)| JobSummary { seconds, ..JobSummary::default() });
        let points = points.iter().map(|&(seconds, objective, bound)| Point { seconds, objective, bound }).collect();
        plot(&History { summary, points })
    }

    #[test]
    fn values_are_drawn_as_steps_and_a_poor_first_solution_does_not_set_the_scale() {
        let svg = plot_of(&[
            (0.0, Some(1e9), None),
            (0.1, Some(9.0), Some(1.0)),
            (5.0, Some(6.0), Some(4.0)),
            (10.0, Some(6.0), Some(6.0)),
        ]);
        // The axes run to 10 s and from 0 to 10, so a second is 82 wide and a unit 25 high.
        assert!(svg.contains(r#"id="incumbent" d="M110.0 44.0H118.2V69.0H520.0V144.0H930.0V144.0""#), "{svg}");
        assert!(svg.contains(r#"id="bound" d="M118.2 269.0H520.0V194.0H930.0V144.0""#), "{svg}");
    }

    #[test]
    fn equal_tiny_and_vast_values_give_a_few_finite_ticks() {
        assert!(plot_of(&[]).contains("no solution"));
        for (objective, bound) in [(0.0, 0.0), (1e15 + 1.0, 1e15), (1e-300, 0.0), (1e300, -1e300), (-7.0, -7.0)] {
            let svg = plot_of(&[(0.0, Some(objective), Some(bound))]);
            assert!(!svg.contains("NaN") && !svg.contains("inf") && svg.lines().count() < 60, "{svg}");
        }
    }
}
