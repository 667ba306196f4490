//! The admin server: the same HTTP routes on a TCP port and on a local socket, and their client.

mod access;
pub mod client;
mod metrics;
mod routes;

use std::io;
use std::net::SocketAddr;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net as unix;
use std::time::Duration;

use axum::Router;
use hyper::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::JoinSet;

use self::access::Caller;
use super::control::Control;
use super::socket;
use crate::config::Config;
use crate::yaml;

/// For each of the two listeners, so that callers cannot use up the descriptors that calls need.
const CONNECTIONS: usize = 256;
const TIME_TO_ASK: Duration = Duration::from_secs(5);
const TIME_IN_ALL: Duration = Duration::from_secs(60);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(100);

/// The local socket is in Linux's abstract namespace and is named after the TCP address, so there
/// is no file to configure, protect or clear away.
fn local_address(listen: SocketAddr) -> io::Result<unix::SocketAddr> {
    unix::SocketAddr::from_abstract_name(format!("v5gw/{listen}"))
}

pub(super) struct Listeners {
    tcp: std::net::TcpListener,
    local: Option<unix::UnixListener>,
}

impl Listeners {
    pub fn open(config: &Config) -> Result<Option<Self>, yaml::Error> {
        let Some(admin) = &config.admin else {
            return Ok(None);
        };
        let tcp = match socket::tcp(&config.source, admin.listen) {
            // A second gateway on one machine should not fail over a port that nobody asked for.
            Err(error) if admin.listen.at == yaml::Position::default() => {
                tracing::warn!("no admin server: {}; set `admin.listen`", error.message);
                return Ok(None);
            }
            other => other?,
        };
        let local = || {
            let listener = unix::UnixListener::bind_addr(&local_address(tcp.local_addr()?)?)?;
            listener.set_nonblocking(true).map(|()| listener)
        };
        let local =
            local().inspect_err(|error| tracing::warn!("no local socket, so orders need `admin.token`: {error}"));
        Ok(Some(Self { local: local.ok(), tcp }))
    }

    pub fn start(self, control: &Control, tasks: &mut JoinSet<()>) -> io::Result<()> {
        let routes = routes::all(control.clone());
        if let Some(listener) = self.local {
            let (listener, routes) = (tokio::net::UnixListener::from_std(listener)?, routes.clone());
            tasks.spawn(async move {
                let mut connections = Connections::new(routes);
                loop {
                    let accepted = listener.accept().await;
                    let identify =
                        |stream: tokio::net::UnixStream| Ok((Caller::of_user(stream.peer_cred()?.uid()), stream));
                    connections.serve(accepted.and_then(|(stream, _)| identify(stream))).await;
                }
            });
        }
        let listener = tokio::net::TcpListener::from_std(self.tcp)?;
        tracing::info!("the status is at http://{}/", listener.local_addr()?);
        tasks.spawn(async move {
            let mut connections = Connections::new(routes);
            loop {
                let accepted = listener.accept().await;
                connections.serve(accepted.map(|(stream, _)| (Caller::Anyone, stream))).await;
            }
        });
        Ok(())
    }
}

struct Connections {
    routes: Router,
    open: JoinSet<()>,
}

impl Connections {
    fn new(routes: Router) -> Self {
        Self { routes, open: JoinSet::new() }
    }

    /// Serves one request in the background, and returns when there is room for another.
    async fn serve(&mut self, accepted: io::Result<(Caller, impl AsyncRead + AsyncWrite + Unpin + Send + 'static)>) {
        let Ok((caller, stream)) = accepted else {
            return tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        };
        let router = TowerToHyperService::new(self.routes.clone());
        let service = service_fn(move |mut request: Request<Incoming>| {
            request.extensions_mut().insert(caller);
            router.call(request)
        });
        let connection = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(TIME_TO_ASK)
            .keep_alive(false)
            // An order is carried through even if its sender has stopped sending.
            .half_close(true)
            .max_buf_size(64 << 10)
            .serve_connection(TokioIo::new(stream), service);
        // A caller that fails or dawdles harms only itself.
        self.open.spawn(async { drop(tokio::time::timeout(TIME_IN_ALL, connection).await) });
        while self.open.try_join_next().is_some() {}
        if self.open.len() >= CONNECTIONS {
            self.open.join_next().await;
        }
    }
}
