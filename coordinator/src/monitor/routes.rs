//! What each path answers, and to whom.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use base64::prelude::{BASE64_STANDARD, Engine};
use pleach_proto::v1::{self, JobStatus};
use prometheus_client::encoding::prometheus_text::CONTENT_TYPE;
use tonic::{Code, Status};

use super::metrics;
use super::overview::Overview;
use crate::access::{Authenticator, Role};
use crate::core::{Core, JobId};
use crate::service::Hub;

/// Even if a name got into the page as markup, the browser would run and fetch nothing for it.
const HEADERS: [(HeaderName, &str); 3] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; base-uri 'none'; \
         form-action 'none'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::CACHE_CONTROL, "no-store"),
];

#[derive(Clone)]
struct Site {
    hub: Arc<Hub>,
    page: fn(&Overview) -> String,
}

struct Refusal(Status);

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self(status)
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let code =
            if self.0.code() == Code::NotFound { StatusCode::NOT_FOUND } else { StatusCode::SERVICE_UNAVAILABLE };
        (code, format!("{}\n", self.0.message())).into_response()
    }
}

pub fn router(authenticator: Authenticator, hub: Arc<Hub>, page: fn(&Overview) -> String) -> Router {
    let asset = |kind: &'static str, text: &'static str| get(async move || ([(header::CONTENT_TYPE, kind)], text));
    Router::new()
        .route("/", get(async |State(site): State<Site>| site.page(None).await))
        .route("/job-{id}", get(async |State(site): State<Site>, Path(job): Path<JobId>| site.page(Some(job)).await))
        .route("/page.css", asset("text/css", include_str!("page.css")))
        .route("/page.js", asset("text/javascript", include_str!("page.js")))
        .route("/metrics", get(async |State(site): State<Site>| site.metrics().await))
        .layer(middleware::from_fn_with_state(authenticator, guard))
        // It takes the core's lock, so a coordinator that is stuck does not answer.
        .route("/healthz", get(async |State(site): State<Site>| site.hub.query(|_| "ok\n")))
        .with_state(Site { hub, page })
}

/// A bearer's token, or the password that a browser sends with any user name.
fn token(request: &Request) -> Option<Vec<u8>> {
    let (scheme, credentials) = request.headers().get(header::AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    if scheme.eq_ignore_ascii_case("basic") {
        let pair = BASE64_STANDARD.decode(credentials).ok()?;
        return pair.splitn(2, |&byte| byte == b':').nth(1).map(|password| password.trim_ascii().to_vec());
    }
    scheme.eq_ignore_ascii_case("bearer").then(|| credentials.into())
}

async fn guard(State(authenticator): State<Authenticator>, request: Request, next: Next) -> Response {
    if token(&request).and_then(|token| authenticator.admit(&token)).is_none_or(|caller| caller.role == Role::Worker) {
        let advice = "give the token in the coordinator's monitor.token, as the password or as a bearer token\n";
        return (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Basic realm=\"Pleach\"")], advice)
            .into_response();
    }
    let mut response = next.run(request).await;
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

impl Site {
    async fn overview(&self) -> Result<Overview, Status> {
        let mut jobs = self.hub.summaries().await?;
        let place = |job: &v1::JobSummary| match job.status() {
            JobStatus::Running => (0, job.id),
            JobStatus::Queued => (1, job.id),
            _ => (2, JobId::MAX - job.id),
        };
        jobs.sort_unstable_by_key(place);
        Ok(Overview { jobs, workers: self.hub.query(Core::workers), history: None })
    }

    async fn page(&self, job: Option<JobId>) -> Result<Html<String>, Refusal> {
        let mut overview = self.overview().await?;
        if let Some(job) = job.or(overview.jobs.first().map(|job| job.id)) {
            overview.history = Some(self.hub.history(job).await?);
        }
        Ok(Html((self.page)(&overview)))
    }

    async fn metrics(&self) -> Result<Response, Refusal> {
        let text = metrics::encode(&self.overview().await?, &self.hub).await?;
        Ok(([(header::CONTENT_TYPE, CONTENT_TYPE)], text).into_response())
    }
}
