//! The routes. A success is JSON, and a failure is plain text for people.

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, RawQuery, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::middleware::from_fn_with_state;
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get, post};
use axum::{Extension, Json, Router};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::access::{Need, Terse, guard};
use super::metrics;
use crate::daemon::control::{Control, Error, Result};
use crate::text::printable;

const STYLE: &str = concat!(include_str!("../../report/html/base.css"), include_str!("page/page.css"));
const SCRIPT: &str = concat!(
    include_str!("page/dom.js"),
    include_str!("page/overview.js"),
    include_str!("page/lines.js"),
    include_str!("page/main.js")
);

pub fn all(control: Control) -> Router {
    let file = |kind: &'static str, text: &'static str| get(move || async move { ([(CONTENT_TYPE, kind)], text) });
    let page = Router::new()
        .route("/", file("text/html; charset=utf-8", include_str!("page/index.html")))
        .route("/page.css", file("text/css; charset=utf-8", STYLE))
        .route("/page.js", file("text/javascript; charset=utf-8", SCRIPT));
    let reading = Router::new()
        .route("/metrics", get(scrape))
        .route("/api/status", get(|State(control): State<Control>| async move { control.status().await.map(Json) }))
        .route("/api/lines", query(|control, listing| async move { control.lines(listing).await }))
        .route("/api/line", query(|control, line| async move { control.line(line).await }));
    let orders = Router::new()
        .route("/api/block", order(|control, what| async move { control.block(what).await }))
        .route("/api/unblock", order(|control, what| async move { control.unblock(what).await }))
        .route("/api/switch-over", order(|control, what| async move { control.switch_over(what).await }))
        .route("/api/restart", order(|control, what| async move { control.restart(what).await }))
        .route("/api/drain", order(|control, what| async move { control.drain(what, true).await }))
        .route("/api/resume", order(|control, what| async move { control.drain(what, false).await }))
        .route("/api/trace/start", order(|control, what| async move { control.start_trace(what).await }))
        .route("/api/trace/stop", order(|control, Empty {}| async move { control.stop_trace().await }))
        .route("/api/reload", order(|control, Empty {}| async move { control.reload().await }))
        .layer(DefaultBodyLimit::max(64 << 10));
    let groups = [
        (Need::Nothing, page),
        (Need::Health, Router::new().route("/healthz", get(health))),
        (Need::Reading, reading),
        (Need::Orders, orders),
    ];
    let guarded = groups.map(|(need, routes)| routes.route_layer(from_fn_with_state((control.clone(), need), guard)));
    guarded.into_iter().fold(Router::new(), Router::merge).with_state(control)
}

#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Empty {}

fn query<T, F>(answer: fn(Control, T) -> F) -> MethodRouter<Control>
where
    T: DeserializeOwned + Send + 'static,
    F: Future<Output = Result<Value>> + Send + 'static,
{
    get(move |State(control): State<Control>, RawQuery(text): RawQuery| async move {
        let request = serde_urlencoded::from_str(&text.unwrap_or_default())
            .map_err(|error| Error::Invalid(format!("the query is faulty: {error}")))?;
        answer(control, request).await.map(Json)
    })
}

fn order<T, F>(act: fn(Control, T) -> F) -> MethodRouter<Control>
where
    T: DeserializeOwned + Send + 'static,
    F: Future<Output = Result<String>> + Send + 'static,
{
    post(move |State(control): State<Control>, RawQuery(query): RawQuery, body: Bytes| async move {
        // Were it ignored, `drain?interface=a` would drain them all.
        if query.is_some() {
            return Err(Error::Invalid("an order takes a JSON body, not a query".into()));
        }
        let body = if body.trim_ascii().is_empty() { &b"{}"[..] } else { &body };
        let request =
            serde_json::from_slice(body).map_err(|error| Error::Invalid(format!("the body is faulty: {error}")))?;
        act(control, request).await.map(|message| Json(json!({"message": message})))
    })
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let status = match self {
            Self::Invalid(_) => StatusCode::BAD_REQUEST,
            Self::Refused(_) => StatusCode::CONFLICT,
            Self::Stopping => StatusCode::SERVICE_UNAVAILABLE,
        };
        (status, paragraph(self.to_string().lines())).into_response()
    }
}

fn paragraph<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    lines.map(|line| printable(line) + "\n").collect()
}

async fn health(State(control): State<Control>, terse: Option<Extension<Terse>>) -> Result<(StatusCode, String)> {
    let status = control.status().await?;
    let problems = status["problems"].as_array().into_iter().flatten().filter_map(Value::as_str);
    Ok(match terse {
        _ if status["healthy"] == true => (StatusCode::OK, "ok".into()),
        Some(_) => {
            (StatusCode::SERVICE_UNAVAILABLE, "not healthy; for the reasons, use an IP address or the token\n".into())
        }
        None => (StatusCode::SERVICE_UNAVAILABLE, paragraph(problems)),
    })
}

async fn scrape(State(control): State<Control>) -> Result<impl IntoResponse> {
    let text = metrics::encode(control.status().await?).map_err(|error| Error::Refused(error.to_string()))?;
    Ok(([(CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
