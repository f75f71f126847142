//! A plan as an SVG timeline: a lane for each activity that starts, with a bar for its level in each period.

use std::fmt::Write;

use super::{StartTime, plan};
use crate::families::common::markup::{label, round_step, short, shortened, svg_opening, xml_text};

const LEFT: f64 = 200.0;
const TOP: f64 = 78.0;
const PLOT_WIDTH: f64 = 720.0;
const LANE: f64 = 20.0;
const PITCH: f64 = 24.0;
/// For production and for arcs: a lane's colour from the start on, and that of its bars.
const COLOURS: [(&str, &str); 2] = [("#d6e2ef", "#33608f"), ("#f8e6cf", "#d98a2b")];

pub fn draw(instance: &StartTime, values: &[f64]) -> String {
    let started =
        plan::parts(instance, values).filter_map(|(activity, start, levels)| Some((activity, start?, levels)));
    let mut lanes: Vec<_> = started.collect();
    let supply_start = |supply: usize| instance.start(instance.plants[supply], values);
    lanes.sort_by_key(|&(each, start, _)| (supply_start(each.supply), each.supply, each.demand.is_some(), start));
    let (width, bottom) = (PLOT_WIDTH / instance.periods as f64, TOP + PITCH * lanes.len() as f64);
    let mut svg = svg_opening(LEFT + PLOT_WIDTH + 100.0, bottom + 16.0);
    _ = writeln!(svg, r#"<text x="{LEFT}" y="24" font-size="15" font-weight="bold">Starts and levels</text>"#);
    let idle = instance.activities.len() - lanes.len();
    let key = format!("Plants are blue and routes orange. A full bar is the capacity. Never started: {idle}.");
    label(&mut svg, LEFT, 42.0, "start", &key);
    label(&mut svg, LEFT - 8.0, TOP - 8.0, "end", "Period");
    label(&mut svg, LEFT + PLOT_WIDTH + 90.0, TOP - 8.0, "end", "Cost");
    let labelled = round_step((instance.periods as f64 / 20.0).max(1.0)) as usize;
    for period in (0..instance.periods).step_by(labelled) {
        let x = LEFT + period as f64 * width;
        _ = writeln!(svg, r##"<path d="M{x:.1} {TOP}V{bottom}" stroke="#e8e8e8"/>"##);
        label(&mut svg, x + width / 2.0, TOP - 8.0, "middle", &period.to_string());
    }
    for (place, (activity, start, levels)) in lanes.into_iter().enumerate() {
        let (y, x, name) = (TOP + place as f64 * PITCH, LEFT + start as f64 * width, shortened(&activity.name));
        let (pale, strong) = COLOURS[usize::from(activity.demand.is_some())];
        label(&mut svg, LEFT - 8.0, y + 14.0, "end", &name);
        label(&mut svg, LEFT + PLOT_WIDTH + 90.0, y + 14.0, "end", &format!("{:.2}", activity.cost(start, levels)));
        let (name, length, peak) = (xml_text(&name), LEFT + PLOT_WIDTH - x, activity.peak());
        _ = writeln!(
            svg,
            r#"<rect x="{x:.2}" y="{y}" width="{length:.2}" height="{LANE}" fill="{pale}"><title>{name} starts in period {start}</title></rect>"#
        );
        for (period, &level) in levels.iter().enumerate().filter(|(_, level)| short(**level) > 0.0) {
            let height = LANE * (level / peak).min(1.0);
            _ = writeln!(
                svg,
                r#"<rect x="{:.2}" y="{:.2}" width="{:.2}" height="{height:.2}" fill="{strong}"><title>{name}, period {period}: {}</title></rect>"#,
                LEFT + (period as f64 + 0.06) * width,
                y + LANE - height,
                0.88 * width,
                short(level)
            );
        }
    }
    svg + "</svg>\n"
}
