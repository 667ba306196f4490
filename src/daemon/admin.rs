//! The admin server: `/healthz` and `/api/status`.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Request, State};
use axum::http::header::{AUTHORIZATION, HOST};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use serde::Serialize;
use tokio::sync::{mpsc, oneshot};

use super::socket;
use crate::config::{Config, Role};
use crate::e1::Counters;
use crate::gateway::node::Status;
use crate::text::printable;
use crate::yaml;

/// The answer to `/api/status`.
#[derive(Debug, Serialize)]
pub struct Report {
    pub version: &'static str,
    pub role: Role,
    pub healthy: bool,
    pub uptime_seconds: u64,
    pub e1: Vec<LinkReport>,
    pub rtp: crate::media::Counters,
    #[serde(flatten)]
    pub node: Status,
}

#[derive(Debug, Serialize)]
pub struct LinkReport {
    pub interface: String,
    pub link: u8,
    pub up: bool,
    pub alarm: Option<String>,
    #[serde(flatten)]
    pub counters: Counters,
}

/// A question to the node's loop.
pub type Query = oneshot::Sender<Report>;

#[derive(Clone)]
struct Server {
    queries: mpsc::Sender<Query>,
    token: Option<Arc<str>>,
}

pub fn open(config: &Config) -> Result<Option<std::net::TcpListener>, yaml::Error> {
    let Some(admin) = &config.admin else {
        return Ok(None);
    };
    match socket::tcp(&config.source, admin.listen) {
        // A second gateway on one machine should not fail over a port that nobody asked for.
        Err(error) if admin.listen.at == yaml::Position::default() => {
            tracing::warn!("no admin server: {}; set `admin.listen`", error.message);
            Ok(None)
        }
        other => other.map(Some),
    }
}

pub async fn serve(
    listener: tokio::net::TcpListener,
    token: Option<Arc<str>>,
    queries: mpsc::Sender<Query>,
) -> io::Result<()> {
    let server = Server { queries, token };
    let routes = Router::new()
        .route("/api/status", get(status))
        .route_layer(from_fn_with_state(server.clone(), need_token))
        .route("/healthz", get(health))
        .route_layer(from_fn_with_state(server.clone(), need_local_name))
        .with_state(server);
    axum::serve(listener, routes).await
}

impl Server {
    async fn report(&self) -> Result<Report, (StatusCode, String)> {
        let (query, answer) = oneshot::channel();
        // If the loop has ended, the query is dropped and the answer fails.
        let _ = self.queries.send(query).await;
        answer
            .await
            .map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "stopping\n".into()))
    }

    fn accepts(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.token else {
            return true;
        };
        let given = headers
            .get(AUTHORIZATION)
            .and_then(|value| value.as_bytes().strip_prefix(b"Bearer "));
        // Every octet is compared, so that the time taken tells nothing.
        given.is_some_and(|given| {
            given.len() == token.len()
                && given
                    .iter()
                    .zip(token.bytes())
                    .fold(0, |all, (a, b)| all | a ^ b)
                    == 0
        })
    }
}

async fn need_token(State(server): State<Server>, request: Request, next: Next) -> Response {
    if server.accepts(request.headers()) {
        return next.run(request).await;
    }
    (
        StatusCode::UNAUTHORIZED,
        "send `Authorization: Bearer` and the value of admin.token\n",
    )
        .into_response()
}

/// With no token, a web page could reach us through a name of its own that it points at loopback.
async fn need_local_name(State(server): State<Server>, request: Request, next: Next) -> Response {
    let local = request.headers().get(HOST).is_none_or(|host| {
        Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
            let name = authority.host().trim_matches(['[', ']']);
            name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
        })
    });
    if local || server.token.is_some() {
        return next.run(request).await;
    }
    (
        StatusCode::FORBIDDEN,
        "without admin.token, use an IP address or localhost\n",
    )
        .into_response()
}

async fn status(State(server): State<Server>) -> impl IntoResponse {
    server.report().await.map(Json)
}

async fn health(State(server): State<Server>) -> Result<&'static str, (StatusCode, String)> {
    let report = server.report().await?;
    if report.healthy {
        return Ok("ok");
    }
    let lines = report
        .node
        .problems
        .iter()
        .map(|problem| printable(problem) + "\n");
    Err((StatusCode::SERVICE_UNAVAILABLE, lines.collect()))
}
