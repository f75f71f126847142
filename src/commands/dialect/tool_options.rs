//! The options that a modelling tool passes on, under Pleach's names and under those of HiGHS and AMPL's solvers.

use std::str::FromStr;

use pleach_engine::settings::SettingError;
use pleach_model::Quoted;
use pleach_problems::input::parse_settings;
use pleach_proto::v1::JobOptions;

#[derive(Default)]
pub struct ToolOptions {
    pub options: JobOptions,
    /// The job may also stop once |objective − bound| is this small.
    pub absolute_gap: Option<f64>,
    pub threads: Option<u32>,
    /// Solve with the integer columns continuous.
    pub is_relaxed: bool,
    pub is_quiet: bool,
}

pub const KEYS: &str = "time_limit, node_limit, gap, absolute_gap, threads, seed, relax, outlev";

fn number<T: FromStr + PartialOrd + Default>(key: &str, value: &str) -> Result<T, String> {
    let number = value.parse().ok().filter(|number| *number >= T::default());
    number.ok_or_else(|| format!("the option {key} takes a number, zero or more, not {}", Quoted(value)))
}

fn switch(key: &str, value: &str) -> Result<bool, String> {
    match value.to_ascii_lowercase().as_str() {
        "1" | "true" | "on" => Ok(true),
        "0" | "false" | "off" => Ok(false),
        _ => Err(format!("the option {key} takes 1 or 0, not {}", Quoted(value))),
    }
}

impl ToolOptions {
    /// False if there is no such key.
    pub fn set(&mut self, key: &str, value: &str) -> Result<bool, String> {
        let options = &mut self.options;
        match key.to_ascii_lowercase().replace('-', "_").as_str() {
            "time_limit" | "timelimit" | "timelim" => {
                options.time_limit = Some(number(key, value)?).filter(|limit: &f64| limit.is_finite());
            }
            "node_limit" | "mip_max_nodes" => options.node_limit = Some(number(key, value)?),
            "gap" | "mipgap" | "mip_rel_gap" => options.gap = Some(number::<f64>(key, value)?.min(1.0)),
            "absolute_gap" | "mipgapabs" | "mip_abs_gap" => self.absolute_gap = Some(number(key, value)?),
            "seed" | "random_seed" => options.seed = number(key, value)?,
            "threads" => self.threads = Some(number::<u32>(key, value)?.min(4096)).filter(|&threads| threads > 0),
            "relax" | "solve_relaxation" => self.is_relaxed = switch(key, value)?,
            "outlev" | "log_to_console" | "output_flag" => self.is_quiet = !switch(key, value)?,
            "presolve" if value == "choose" => {}
            key => {
                let spell = |value| format!("{}={value}", key.replace('_', "-"));
                // These tools write a switch as 1 or 0.
                let assignment = match value {
                    "0" | "1" if parse_settings(&[spell(value)]).is_err() => {
                        spell(if value == "1" { "on" } else { "off" })
                    }
                    _ => spell(value),
                };
                match parse_settings(std::slice::from_ref(&assignment)) {
                    Ok(_) => options.settings.push(assignment),
                    Err(SettingError::UnknownKey { .. }) => return Ok(false),
                    Err(error) => return Err(error.to_string()),
                }
            }
        }
        Ok(true)
    }
}
