//! Instances in JSON, and OR-Library's format for plain location.

use std::sync::Arc;

use pleach_model::Quoted;
use pleach_model::format::Fault;
use serde_json::{Value, json};

use super::cost::{Cost, Curve, Line};
use super::{Location, Site, Variant, limit_size};
use crate::family::Read;
use crate::fields::{Field, LARGEST_COUNT, Numbers, Object, ReadOptions, Sign, plain, plain_list};

const MOST_PIECES: usize = 20;
/// A demand smaller than this, unless zero, is lost in the round-off of the others.
const LEAST_DEMAND: f64 = 1e-9;

/// A count, with the name of what it counts.
type Count = (usize, &'static str);

fn counts(document: &Object, periods: usize) -> Result<(Count, Count), Fault> {
    let (facilities, customers) = (document.require("facilities")?.count()?, document.require("customers")?);
    limit_size(facilities, customers.count()?, periods)
        .map_err(|cause| customers.fault(format!("is too large: {cause}")))?;
    Ok(((facilities, "facilities"), (customers.count()?, "customers")))
}

fn with_names(problem: Location, document: &Object) -> Result<Location, Fault> {
    let names = |key: &str, count: Count| {
        document.get(key).map(|field| field.list(Some(count))?.map(|name| name.string()).collect()).transpose()
    };
    let site_names = names("facility_names", (problem.sites.len(), "facilities"))?;
    Ok(Location {
        site_names,
        customer_names: names("customer_names", (problem.demand.len(), "customers"))?,
        ..problem
    })
}

fn pieces(object: &Object) -> Result<Curve, Fault> {
    let (breaks_field, slopes_field) = (object.require("breaks")?, object.require("slopes")?);
    let (breaks, slopes) =
        (breaks_field.numbers(None, Sign::NotNegative)?, slopes_field.numbers(None, Sign::NotNegative)?);
    if slopes.len() > MOST_PIECES {
        return Err(slopes_field.fault(format!("has {} entries, past the limit of {MOST_PIECES}", slopes.len())));
    }
    if slopes.len() != breaks.len() + 1 {
        return Err(slopes_field.fault(format!("has {} entries, and must have one more than breaks", slopes.len())));
    }
    if !breaks.is_sorted_by(|a, b| a < b) {
        return Err(breaks_field.fault("must rise"));
    }
    if let Some(pair) = slopes.windows(2).find(|pair| pair[0] < pair[1]) {
        return Err(slopes_field.fault(format!("rise from {} to {}, so the cost is not concave", pair[0], pair[1])));
    }
    let fixed = object.get("fixed").map_or(Ok(0.0), |field| field.number(Sign::NotNegative))?;
    Ok(Curve::pieces(fixed, breaks, &slopes))
}

fn curve(field: Field) -> Result<Option<Arc<Curve>>, Fault> {
    if field.is_null() {
        return Ok(None);
    }
    let object = field.object()?;
    let (kind, coefficient) = (object.require("kind")?, || object.require("coefficient")?.number(Sign::NotNegative));
    let curve = match &*kind.word()? {
        "sqrt" => Curve::Power { coefficient: coefficient()?, exponent: 0.5 },
        "power" => {
            let field = object.require("exponent")?;
            match field.number(Sign::Any)? {
                exponent if exponent > 1.0 => {
                    return Err(field.fault(format!("is {exponent}, above 1, so the cost is not concave")));
                }
                exponent if exponent <= 0.0 => return Err(field.fault(format!("is {exponent}, and must be positive"))),
                exponent => Curve::Power { coefficient: coefficient()?, exponent },
            }
        }
        "piecewise-linear" => pieces(&object)?,
        "quadratic" => return Err(kind.fault("is quadratic, so the cost is not concave")),
        other => {
            let known = "there are sqrt, power and piecewise-linear";
            return Err(kind.fault(format!("is the unknown kind {}; {known}", Quoted(other))));
        }
    };
    object.refuse_unread().map(|()| Some(Arc::new(curve)))
}

/// Each facility's cost in each period, from the keys of its fixed charges, its rates and its curves. Without a key
/// that part is zero, but a cost needs some part.
fn costs(
    document: &Object,
    keys: (Option<&str>, &str, &str),
    facilities: Count,
    periods: Count,
) -> Result<Vec<Vec<Cost>>, Fault> {
    let table = |key: Option<&str>| match key.and_then(|key| document.get(key)) {
        Some(field) => field.table(facilities, periods, Sign::NotNegative),
        None => Ok(vec![vec![0.0; periods.0]; facilities.0]),
    };
    let curves = document.get(keys.2);
    if curves.is_none() {
        document.require(keys.1)?;
    }
    let row = |(fixed, rates): (Vec<f64>, Vec<f64>)| {
        fixed.into_iter().zip(rates).map(|(fixed, rate)| Cost { line: Line { fixed, rate }, curve: None }).collect()
    };
    let mut costs: Vec<Vec<Cost>> = table(keys.0)?.into_iter().zip(table(Some(keys.1))?).map(row).collect();
    let Some(curves) = curves else { return Ok(costs) };
    for (field, row) in curves.list(Some(facilities))?.zip(&mut costs) {
        let curves = match field.is_list() {
            true => field.list(Some(periods))?.map(curve).collect::<Result<_, _>>()?,
            false => vec![curve(field)?; periods.0],
        };
        row.iter_mut().zip(curves).for_each(|(cost, curve)| cost.curve = curve);
    }
    Ok(costs)
}

/// The pattern is recognised from the table, so the keys that describe it need only agree with that.
fn demand(document: &Object, customers: Count, periods: Count) -> Result<Vec<Vec<f64>>, Fault> {
    let field = document.require("demand")?;
    let demand = field.table(customers, periods, Sign::NotNegative)?;
    if demand.iter().flatten().all(|&amount| amount == 0.0) {
        return Err(field.fault("is zero throughout, so there is nothing to plan"));
    }
    if let Some(tiny) = demand.iter().flatten().find(|&&amount| amount > 0.0 && amount < LEAST_DEMAND) {
        return Err(
            field.fault(format!("has the entry {tiny:e}; one that is not zero must be at least {LEAST_DEMAND:e}"))
        );
    }
    document.get("demand_pattern");
    if let (Some(bases), Some(season)) = (document.get("base_demand"), document.get("season")) {
        let season = season.numbers(Some(periods), Sign::NotNegative)?;
        let bases = bases.numbers(Some(customers), Sign::NotNegative)?;
        for (customer, (row, base)) in field.list(None)?.zip(bases).enumerate() {
            let differs = |(amount, factor): (&f64, &f64)| (amount - base * factor).abs() > 1e-6 * amount;
            if demand[customer].iter().zip(&season).any(differs) {
                return Err(
                    row.fault(format!("is not base_demand[{customer}] times season; mend it, or drop those keys"))
                );
            }
        }
    }
    Ok(demand)
}

pub fn with_production(document: &Object) -> Result<Location, Fault> {
    let field = document.require("periods")?;
    let periods = (field.count()?, "periods");
    limit_size(1, 1, periods.0).map_err(|cause| field.fault(format!("is too large: {cause}")))?;
    let (facilities, customers) = counts(document, periods.0)?;
    let demand = demand(document, customers, periods)?;
    let variant = match document.get("assignment").map(|field| (field.word(), field)) {
        None => Variant::Static,
        Some((word, field)) => match &*word? {
            "static" => Variant::Static,
            "dynamic" => {
                let orders = demand.iter().flatten().filter(|&&amount| amount > 0.0).count();
                let too_many = || format!("{orders} demands to assign pass the limit of {LARGEST_COUNT}");
                let verdict =
                    if orders > LARGEST_COUNT { Err(too_many()) } else { limit_size(facilities.0, orders, 1) };
                verdict.map_err(|cause| field.fault(format!("cannot be dynamic: {cause}")))?;
                Variant::Dynamic
            }
            other => return Err(field.fault(format!("must be static or dynamic, not {}", Quoted(other)))),
        },
    };
    let openings = document.require("opening")?.numbers(Some(facilities), Sign::NotNegative)?;
    let connections = document.require("connection")?.table(facilities, customers, Sign::NotNegative)?;
    let production = costs(document, (Some("setup"), "unit", "production_curve"), facilities, periods)?;
    let holding = costs(document, (None, "holding", "holding_curve"), facilities, periods)?;
    let parts = openings.into_iter().zip(connections).zip(production.into_iter().zip(holding));
    let sites =
        parts.map(|((opening, connection), (production, holding))| Site { opening, connection, production, holding });
    with_names(Location::new(variant, sites.collect(), demand), document)
}

fn without_production(openings: Vec<f64>, costs: Vec<Vec<f64>>) -> Location {
    let (demand, free) = (vec![vec![1.0]; costs[0].len()], || vec![Cost::default()]);
    let site = |(opening, connection)| Site { opening, connection, production: free(), holding: free() };
    Location::new(Variant::Plain, openings.into_iter().zip(costs).map(site).collect(), demand)
}

pub fn plain_json(document: &Object, _: &mut ReadOptions) -> Read {
    let (facilities, customers) = counts(document, 1)?;
    let openings = document.require("opening")?.numbers(Some(facilities), Sign::NotNegative)?;
    let costs = document.require("cost")?.table(facilities, customers, Sign::Any)?;
    Ok(Arc::new(with_names(without_production(openings, costs), document)?))
}

pub fn fits(numbers: &[f64]) -> bool {
    let &[facilities, customers, ..] = numbers else { return false };
    numbers.len() as f64 == 2.0 + 2.0 * facilities + customers * (1.0 + facilities)
}

pub fn plain_text(numbers: &mut Numbers, _: &mut ReadOptions) -> Read {
    let (facilities, customers) = (numbers.count("facilities")?, numbers.count("customers")?);
    limit_size(facilities, customers, 1).map_err(|cause| numbers.fault(cause))?;
    let (mut openings, mut costs) = (Vec::new(), vec![Vec::new(); facilities]);
    for site in 0..facilities {
        numbers.skip(format_args!("the capacity of facility {site}"))?;
        openings.push(numbers.number(format_args!("the opening cost of facility {site}"), Sign::NotNegative)?);
    }
    for customer in 0..customers {
        numbers.number(format_args!("the demand of customer {customer}"), Sign::NotNegative)?;
        let row = numbers.list(facilities, format_args!("customer {customer}'s cost at facility"), Sign::Any)?;
        costs.iter_mut().zip(row).for_each(|(own, cost)| own.push(cost));
    }
    Ok(Arc::new(without_production(openings, costs)))
}

fn curve_json(cost: &Cost) -> Value {
    match cost.curve.as_deref() {
        None => Value::Null,
        Some(&Curve::Power { coefficient, exponent }) => {
            json!({"kind": "power", "coefficient": plain(coefficient), "exponent": exponent})
        }
        Some(Curve::Pieces { breaks, lines }) => {
            let slopes: Value = lines.iter().map(|line| plain(line.rate)).collect();
            json!({"kind": "piecewise-linear", "fixed": plain(lines[0].fixed), "breaks": plain_list(breaks), "slopes": slopes})
        }
    }
}

pub fn to_json(problem: &Location) -> Value {
    let by_site = |entry: &dyn Fn(&Site) -> Value| problem.sites.iter().map(entry).collect::<Value>();
    let mut fields = json!({"facilities": problem.sites.len(), "customers": problem.demand.len()});
    for (key, names) in [("facility_names", &problem.site_names), ("customer_names", &problem.customer_names)] {
        names.iter().for_each(|names| fields[key] = json!(names));
    }
    fields["opening"] = by_site(&|site| plain(site.opening));
    let connections = by_site(&|site| plain_list(&site.connection));
    if problem.variant == Variant::Plain {
        fields["cost"] = connections;
        return fields;
    }
    fields["periods"] = json!(problem.periods());
    fields["assignment"] = json!(if problem.variant == Variant::Dynamic { "dynamic" } else { "static" });
    fields["connection"] = connections;
    fields["demand"] = problem.demand.iter().map(|row| plain_list(row)).collect();
    fields["setup"] = by_site(&|site| site.production.iter().map(|cost| plain(cost.line.fixed)).collect());
    type Part = fn(&Site) -> &[Cost];
    let parts: [(_, _, Part); 2] =
        [("unit", "production_curve", |site| &site.production), ("holding", "holding_curve", |site| &site.holding)];
    for (rates, curves, costs) in parts {
        fields[rates] = by_site(&|site| costs(site).iter().map(|cost| plain(cost.line.rate)).collect());
        if problem.sites.iter().flat_map(costs).any(|cost| cost.curve.is_some()) {
            fields[curves] = by_site(&|site| costs(site).iter().map(curve_json).collect());
        }
    }
    fields
}
