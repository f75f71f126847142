//! The text files in which HiGHS, SCIP, Cbc and Xpress write solutions.

use super::{Columns, NO_SOLUTION, Reading, split_last};
use crate::Quoted;
use crate::format::{Fault, number};

/// The lines that are not blank, trimmed, with their numbers.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

/// What follows these words at the start of the line, in any case and with any spacing.
pub(super) fn after<'a>(line: &'a str, words: &str) -> Option<&'a str> {
    let rest = words.split(' ').try_fold(line, |text, word| {
        let (start, rest) = text.trim_start().split_at_checked(word.len())?;
        start.eq_ignore_ascii_case(word).then_some(rest)
    });
    rest.map(str::trim)
}

fn split_first(text: &str) -> (&str, &str) {
    text.split_once([' ', '\t']).map_or((text, ""), |(first, rest)| (first, rest.trim_start()))
}

fn set(columns: &mut dyn Columns, line: usize, pair: &str) -> Result<(), Fault> {
    let given = split_last(pair).and_then(|(name, value)| columns.set(name, number::parse(value)?));
    given.map_err(|cause| Fault::at(line, cause))
}

type Parser = fn(&str, &mut dyn Columns) -> Result<Reading, Fault>;

/// `None` unless the text begins as one of these solvers' files does.
pub fn parser_for(text: &str) -> Option<Parser> {
    let mut opening = lines(text).map(|(_, line)| line);
    let (first, second) = (opening.next()?, opening.next().unwrap_or_default());
    let is = |line, words| after(line, words) == Some("");
    let parser = if is(first, "model status") || is(first, "# primal solution values") {
        highs
    } else if is(first, "columns") && after(second, "index status").is_some() {
        highs_table
    } else if after(first, "objective value:").or(after(first, "solution status:")).is_some()
        || is(first, "no solution available")
        || first.contains("(obj:")
    {
        scip
    } else if !first.starts_with('#') && cbc_objective(first).is_some() {
        cbc
    } else if split_first(first).0.eq_ignore_ascii_case("NAME")
        && (is(second, "endata") || second.split_whitespace().count() > 2 && split_first(second).0.len() == 1)
    {
        xpress
    } else {
        return None;
    };
    Some(parser)
}

fn highs(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let (mut lines, mut reading) = (lines(text), Reading::default());
    let (mut last, count) = loop {
        let (number, line) = lines.next().ok_or_else(|| Fault::whole_file(NO_SOLUTION))?;
        if after(line, "# dual").is_some() {
            return Err(Fault::whole_file(NO_SOLUTION));
        } else if let Some(count) = after(line, "# columns") {
            let fault = |_| Fault::at(number, format!("expected the number of columns, found {}", Quoted(count)));
            break (number, split_first(count).0.parse::<i64>().map_err(fault)?);
        }
        reading.objective = reading.objective.or_else(|| number::parse(after(line, "objective")?).ok());
    };
    // The sparse style has a negative count, and ends each line with the column's index.
    reading.omits_zeros = count <= 0;
    for _ in 0..count.unsigned_abs() {
        let next = lines.next().filter(|(_, line)| after(line, "# rows").is_none());
        let (number, line) = next.ok_or_else(|| Fault::at(last, "there are fewer columns than the heading counts"))?;
        set(columns, number, if count < 0 { split_last(line).map_or(line, |(pair, _)| pair) } else { line })?;
        last = number;
    }
    match lines.next() {
        Some((number, line)) if !line.starts_with('#') => {
            Err(Fault::at(number, "there are more columns than the heading counts"))
        }
        _ => Ok(reading),
    }
}

/// The pretty style: an index, perhaps a status, the bounds, the value, perhaps a dual and a type, and the name.
fn highs_table(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    for (number, line) in lines(text).skip(2).take_while(|(_, line)| !line.eq_ignore_ascii_case("rows")) {
        let (fields, name) = split_last(line).map_err(|cause| Fault::at(number, cause))?;
        let value = fields.split_whitespace().filter_map(|field| number::parse(field).ok()).nth(3);
        let value = value.ok_or_else(|| Fault::at(number, NO_SOLUTION))?;
        columns.set(name, value).map_err(|cause| Fault::at(number, cause))?;
    }
    let objective = lines(text).find_map(|(_, line)| number::parse(after(line, "objective value:")?).ok());
    Ok(Reading { objective, ..Reading::default() })
}

fn scip(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let mut reading = Reading { omits_zeros: true, ..Reading::default() };
    for (number, line) in lines(text) {
        if let Some(value) = after(line, "objective value:") {
            reading.objective = Some(number::parse(value).map_err(|cause| Fault::at(number, cause))?);
        } else if after(line, "no solution available").is_some() {
            return Err(Fault::at(number, NO_SOLUTION));
        } else if after(line, "solution status:").is_none() {
            let remark = line.rfind('(').filter(|&at| after(&line[at..], "(obj:").is_some());
            set(columns, number, line[..remark.unwrap_or(line.len())].trim_end())?;
        }
    }
    Ok(reading)
}

/// What follows in a heading such as `Optimal - objective value 5`.
fn cbc_objective(heading: &str) -> Option<&str> {
    let mut tails = heading.match_indices('-').map(|(at, _)| &heading[at + 1..]);
    tails.find_map(|tail| after(tail.strip_prefix([' ', '\t'])?, "objective"))
}

/// An index, a name and a value, and usually a reduced cost. Two stars mark a value outside its bounds.
fn cbc_entry(line: &str) -> Result<(usize, &str, f64), String> {
    let (index, rest) = split_first(line.trim_start_matches("**").trim_start());
    let (name, rest) = split_first(rest);
    let index = index.parse().map_err(|_| format!("expected an index, a name and a value, found {}", Quoted(line)))?;
    Ok((index, name, number::parse(split_first(rest).0)?))
}

fn cbc(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let mut lines = lines(text);
    // python-mip leaves out the word `value`, and always states 0.
    let objective = lines.next().and_then(|(_, line)| number::parse(after(cbc_objective(line)?, "value")?).ok());
    let entry = |(number, line)| cbc_entry(line).map(|entry| (number, entry)).map_err(|cause| Fault::at(number, cause));
    let entries = lines.map(entry).collect::<Result<Vec<_>, _>>()?;
    // With `printingOptions all` or `rows`, the rows come first, and then the count begins again.
    let counted = entries.iter().enumerate().take_while(|(place, (_, (index, ..)))| index == place).count();
    let (rows, rest) = entries.split_at(counted);
    let are_rows = rest.first().is_some_and(|(_, (index, ..))| *index < counted)
        && rows.iter().any(|(_, (_, name, _))| !columns.has(name));
    for &(number, (_, name, value)) in if are_rows { rest } else { &entries } {
        columns.set(name, value).map_err(|cause| Fault::at(number, cause))?;
    }
    Ok(Reading { objective, omits_zeros: objective.is_some(), ..Reading::default() })
}

fn xpress(text: &str, columns: &mut dyn Columns) -> Result<Reading, Fault> {
    let mut reading = Reading::default();
    for (number, line) in lines(text).skip(1) {
        let (kind, pair) = split_first(line);
        match kind.to_ascii_uppercase().as_str() {
            "C" => set(columns, number, pair)?,
            // Slacks, duals and reduced costs.
            "S" | "D" | "R" | "L" => {}
            "ENDATA" => return Ok(reading),
            "NAME" => {
                reading.warnings.push(super::FIRST_OF_SEVERAL.into());
                return Ok(reading);
            }
            _ => return Err(Fault::at(number, format!("expected C, a name and a value, found {}", Quoted(line)))),
        }
    }
    Err(Fault::whole_file("the file ends before ENDATA, so it may be cut short"))
}
