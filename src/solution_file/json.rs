//! Solutions in JSON that name columns: Pleach's own, and Gurobi's.

use pleach_model::format::solution::{Columns, NO_SOLUTION, Reading};
use pleach_model::format::{Fault, number};
use pleach_problems::fields::{Field, Object};

/// Gurobi wrote its numbers as strings before version 10.
fn any_number(field: &Field) -> Result<f64, Fault> {
    let text = field.text().trim_matches('"');
    number::parse(text).map_err(|cause| field.fault(format!("is wrong: {cause}")))
}

pub fn is_from_gurobi(document: &Object) -> bool {
    document.get("solutioninfo").or(document.get("vars")).is_some()
}

pub fn parse_gurobi(document: &Object, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let info = document.given("solutioninfo").map(Field::object).transpose()?;
    let stated = |key| info.as_ref().and_then(|info| any_number(&info.given(key)?).ok());
    if stated("solcount") == Some(0.0) && document.given("vars").is_none() {
        return Err(Fault::whole_file(NO_SOLUTION));
    }
    if let Some(variables) = document.given("vars") {
        for variable in variables.list(None)? {
            let variable = variable.object()?;
            let name = variable.get("vtag").filter(|_| variable.get("varname").is_none());
            let name = match name {
                Some(tags) if tags.is_list() => {
                    tags.list(None)?.next().ok_or_else(|| tags.fault("is empty"))?.string()?
                }
                Some(tag) => tag.string()?,
                None => variable.require("varname")?.string()?,
            };
            let value = any_number(&variable.require("x")?)?;
            columns.set(&name, value).map_err(|cause| variable.fault(format!("is wrong: {cause}")))?;
        }
    }
    Ok(Reading { objective: stated("objval"), omits_zeros: true, ..Reading::default() })
}

pub fn objective(document: &Object) -> Result<Option<f64>, Fault> {
    document.given("objective").as_ref().map(any_number).transpose()
}

pub fn parse_own(document: &Object, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let values = document.require("columns")?.named_numbers()?;
    values.iter().try_for_each(|(name, &value)| columns.set(name, value)).map_err(Fault::whole_file)?;
    Ok(Reading { objective: objective(document)?, omits_zeros: values.is_empty(), ..Reading::default() })
}
