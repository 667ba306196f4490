//! Who may read, and who may give orders.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::StatusCode;
use axum::http::header::{self, HeaderMap, HeaderName, HeaderValue};
use axum::http::uri::Authority;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use crate::daemon::control::Control;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Caller {
    /// Root or our own user, on the local socket.
    Owner,
    Anyone,
}

impl Caller {
    pub fn of_user(user: u32) -> Self {
        if user == 0 || user == nix::unistd::geteuid().as_raw() { Self::Owner } else { Self::Anyone }
    }
}

/// What a route gives away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// The page's files, which hold no data.
    Nothing,
    Health,
    Reading,
    Orders,
}

/// Marks a request that may learn whether the gateway is healthy, but not why not.
#[derive(Clone, Copy)]
pub struct Terse;

pub async fn guard(State((control, need)): State<(Control, Need)>, mut request: Request, next: Next) -> Response {
    let config = control.config();
    let token = config.admin.as_ref().and_then(|admin| admin.token.as_deref()).filter(|token| !token.is_empty());
    let headers = request.headers();
    let is_trusted =
        request.extensions().get() == Some(&Caller::Owner) || token.is_some_and(|token| bears(headers, token));
    let is_direct = has_direct_host(headers);
    let forbid = |why: &'static str| (StatusCode::FORBIDDEN, why).into_response();
    let mut response = match (need, token) {
        (Need::Health | Need::Reading | Need::Orders, _) if is_from_another_site(headers) => {
            forbid("requests from other web pages are refused\n")
        }
        _ if is_trusted => next.run(request).await,
        (_, None) if !is_direct => forbid("without admin.token, use an IP address or localhost\n"),
        (Need::Orders, None) => forbid("orders need admin.token, or the local socket as root or the gateway's user\n"),
        (Need::Reading | Need::Orders, Some(_)) => {
            let why = "send `Authorization: Bearer` and the value of admin.token\n";
            (StatusCode::UNAUTHORIZED, [(header::WWW_AUTHENTICATE, "Bearer")], why).into_response()
        }
        _ => {
            if !is_direct {
                request.extensions_mut().insert(Terse);
            }
            next.run(request).await
        }
    };
    let policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
    let protections = [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
        (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
    ];
    response.headers_mut().extend(protections.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn bears(headers: &HeaderMap, token: &str) -> bool {
    let given = headers.get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked("Bearer ".len()));
    // Every octet is compared, so that the time taken tells nothing.
    given.is_some_and(|(scheme, given)| {
        scheme.eq_ignore_ascii_case(b"Bearer ")
            && given.len() == token.len()
            && given.iter().zip(token.bytes()).fold(0, |all, (a, b)| all | a ^ b) == 0
    })
}

/// A web page could reach us through a name of its own that it points at our address.
fn has_direct_host(headers: &HeaderMap) -> bool {
    headers.get(header::HOST).is_none_or(|host| {
        Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
            let name = authority.host().trim_matches(['[', ']']);
            name.eq_ignore_ascii_case("localhost") || name.parse::<IpAddr>().is_ok()
        })
    })
}

/// Browsers say where a request comes from (RFC 6454, Fetch Metadata). Other clients say nothing.
fn is_from_another_site(headers: &HeaderMap) -> bool {
    let text = |name: &str| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
    let is_own = |origin: &str| {
        origin.split_once("://").zip(text("host")).is_some_and(|((_, origin), host)| origin.eq_ignore_ascii_case(host))
    };
    text("origin").is_some_and(|origin| !is_own(origin))
        || text("sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_local_socket_trusts_root_and_our_own_user_only() {
        let own = nix::unistd::geteuid().as_raw();
        assert_eq!([0, own, own + 1].map(Caller::of_user), [Caller::Owner, Caller::Owner, Caller::Anyone]);
    }
}
