//! A plan as an SVG chart: production by period, and below it the use of capacity.

use std::fmt::Write;

use super::plan::{ItemPlan, Plan};
use crate::families::common::markup::{label, round_step, short, shortened, svg_opening, xml_text};

const COLOURS: [&str; 12] = [
    "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#009988", "#332288", "#ffaabb",
    "#99aa55", "#885522",
];
const OTHERS: &str = "#bbbbbb";
const LEFT: f64 = 70.0;
const PLOT_WIDTH: f64 = 720.0;
const PLOT_HEIGHT: f64 = 220.0;
/// From the top of one plot to the top of the next.
const PITCH: f64 = 300.0;

/// One layer of the stacked bars.
struct Series {
    name: String,
    colour: &'static str,
    amounts: Vec<f64>,
}

/// Draws stacked bars, with a stepped line at `limits` if there are any.
fn plot(svg: &mut String, top: f64, title: &str, layers: &[Series], limits: &[f64]) {
    let periods = layers[0].amounts.len();
    let totals = (0..periods).map(|period| layers.iter().map(|layer| layer.amounts[period]).sum::<f64>());
    let highest = totals.chain(limits.iter().copied()).fold(1e-6, f64::max);
    let step = round_step(highest / 5.0);
    let ticks = (highest / step).ceil();
    let (height_of, width) = (|amount: f64| PLOT_HEIGHT * amount / (ticks * step), PLOT_WIDTH / periods as f64);
    let (bottom, right) = (top + PLOT_HEIGHT, LEFT + PLOT_WIDTH);
    _ = writeln!(svg, r#"<text x="{LEFT}" y="{}" font-size="15" font-weight="bold">{title}</text>"#, top - 14.0);
    for amount in (0..=ticks as u32).map(|tick| f64::from(tick) * step) {
        let y = bottom - height_of(amount);
        _ = writeln!(svg, r##"<path d="M{LEFT} {y:.1}H{right}" stroke="#dddddd"/>"##);
        let text = if step < 1e7 { short(amount).to_string() } else { format!("{:e}", short(amount)) };
        label(svg, LEFT - 6.0, y + 4.0, "end", &text);
    }
    let labelled = round_step((periods as f64 / 20.0).max(1.0)) as usize;
    for period in 0..periods {
        let (x, mut y) = (LEFT + (period as f64 + 0.12) * width, bottom);
        for Series { name, colour, amounts } in layers.iter().filter(|layer| short(layer.amounts[period]) > 0.0) {
            let height = height_of(amounts[period]);
            y -= height;
            _ = writeln!(
                svg,
                r#"<rect x="{x:.2}" y="{y:.2}" width="{:.2}" height="{height:.2}" fill="{colour}"><title>{}, period {period}: {}</title></rect>"#,
                0.76 * width,
                xml_text(name),
                short(amounts[period])
            );
        }
        if period % labelled == 0 {
            label(svg, x + 0.38 * width, bottom + 16.0, "middle", &period.to_string());
        }
    }
    label(svg, LEFT + PLOT_WIDTH / 2.0, bottom + 34.0, "middle", "Period");
    let mut key_y = top;
    if let Some(&first) = limits.first() {
        let steps: String =
            limits.iter().map(|&limit| format!("V{:.2}h{width:.4}", bottom - height_of(limit))).collect();
        let line = format!("M{LEFT} {:.2}{steps}M{} {}h12", bottom - height_of(first), right + 16.0, top + 6.0);
        _ = writeln!(svg, r#"<path d="{line}" fill="none" stroke="black" stroke-width="1.5"/>"#);
        label(svg, right + 34.0, top + 10.0, "start", "Capacity");
        key_y += 18.0;
    }
    for Series { name, colour, .. } in layers.iter().rev() {
        _ = writeln!(svg, r#"<rect x="{}" y="{key_y}" width="12" height="12" fill="{colour}"/>"#, right + 16.0);
        label(svg, right + 34.0, key_y + 10.0, "start", name);
        key_y += 18.0;
    }
}

pub fn draw(plan: &Plan) -> String {
    let sum = |plans: &[&ItemPlan], amount: fn(&ItemPlan, usize) -> f64| -> Vec<f64> {
        (0..plan.capacity.len()).map(|period| plans.iter().map(|plan| amount(plan, period)).sum()).collect()
    };
    // Only so many colours can be told apart, and they go to the items that make most.
    let mut items: Vec<&ItemPlan> = plan.items.iter().collect();
    if items.len() > COLOURS.len() {
        items.sort_by_cached_key(|plan| std::cmp::Reverse(plan.production.iter().sum::<f64>().abs().to_bits()));
    }
    let layer = |(plan, colour): (&&ItemPlan, &&'static str)| Series {
        name: shortened(&plan.item.name),
        colour,
        amounts: plan.production.to_vec(),
    };
    let mut production: Vec<Series> = items.iter().zip(&COLOURS).map(layer).collect();
    if let Some(others) = items.get(COLOURS.len()..).filter(|others| !others.is_empty()) {
        let amounts = sum(others, |plan, period| plan.production[period]);
        production.push(Series { name: format!("{} more", others.len()), colour: OTHERS, amounts });
    }
    let time = [
        Series { name: "Production".into(), colour: "#778899", amounts: sum(&items, |own, t| own.production_time(t)) },
        Series { name: "Setups".into(), colour: "#ddaa33", amounts: sum(&items, |own, t| own.setup_time(t)) },
    ];
    let mut svg = svg_opening(LEFT + PLOT_WIDTH + 230.0, 2.0 * PITCH + 10.0);
    plot(&mut svg, 40.0, "Production", &production, &[]);
    plot(&mut svg, 40.0 + PITCH, "Use of capacity", &time, plan.capacity);
    svg + "</svg>\n"
}
