//! The status page. Its links are relative, so that a proxy can serve it under any path.

use pleach_coordinator::Overview;
use pleach_proto::RELEASE;

use super::{JOB_HEADING, WORKER_HEADING, job_row, markup, plot, result_line, warnings, worker_row};

const MOST_ROWS: usize = 200;

fn cells(tag: &str, texts: &[impl AsRef<str>]) -> String {
    texts.iter().map(|text| format!("<{tag}>{}</{tag}>", markup(text.as_ref()))).collect()
}

/// `noun` is also the command that lists them all.
fn table(title: &str, noun: &str, heading: &[&str], rows: impl ExactSizeIterator<Item = String>) -> String {
    let (count, heading) = (rows.len(), cells("th", heading));
    let rows: String = rows.take(MOST_ROWS).collect();
    let table = format!("<div class=\"scroll\"><table id=\"{noun}\">\n<tr>{heading}</tr>\n{rows}</table></div>");
    let body = match count {
        0 => format!("<p class=\"note\">There are no {noun}.</p>"),
        1..=MOST_ROWS => table,
        _ => format!(
            "{table}<p class=\"note\">These are {MOST_ROWS} of {count}; <code>pleach {noun}</code> lists all.</p>"
        ),
    };
    format!("<h2>{title}</h2>\n{body}")
}

pub fn status_page(Overview { jobs, workers, history }: &Overview) -> String {
    let plotted = history.as_ref().and_then(|history| history.summary.as_ref());
    let job_rows = jobs.iter().map(|job| {
        let class = if plotted.is_some_and(|plotted| plotted.id == job.id) { " class=\"plotted\"" } else { "" };
        let [id, name, rest @ ..] = job_row(job);
        let name = if name.is_empty() { format!("job {id}") } else { markup(&name) };
        format!("<tr{class}><td>{id}</td><td><a href=\"job-{id}\">{name}</a></td>{}</tr>\n", cells("td", &rest))
    });
    let worker_rows = workers.iter().map(|worker| format!("<tr>{}</tr>\n", cells("td", &worker_row(worker))));
    let warnings: String =
        warnings(jobs).iter().map(|warning| format!("<p class=\"warning\">{}</p>\n", markup(warning))).collect();
    let at_root = jobs.iter().filter(|job| !job.activity.is_empty()).take(MOST_ROWS);
    let activities: String =
        at_root.map(|job| format!("<p class=\"activity\">job {}: {}</p>\n", job.id, markup(&job.activity))).collect();
    let (busy, slots) =
        workers.iter().fold((0, 0), |(busy, slots), worker| (busy + worker.busy_slots, slots + worker.slots));
    let unfinished = jobs.iter().filter(|job| !job.status().has_ended()).count();
    let (plot, result) = (history.as_ref().map(plot).unwrap_or_default(), plotted.map(result_line).unwrap_or_default());
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>Pleach</title>
<link rel="stylesheet" href="page.css">
<script src="page.js" defer></script>
<h1><a href="./">Pleach</a></h1>
<p id="trouble" class="warning" role="alert"></p>
<main>
<p class="note">Release {RELEASE}. Unfinished jobs: {unfinished}. Busy threads: {busy} of {slots}.</p>
{warnings}{activities}{plot}<p>{}</p>
{}
{}
</main>
</html>
"#,
        markup(&result),
        table("Jobs", "jobs", &JOB_HEADING, job_rows),
        table("Workers", "workers", &WORKER_HEADING, worker_rows),
    )
}
