//! Asks a running gateway: on its local socket if it is on this machine, and otherwise over TCP.

use std::io::{self, Read, Write};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use serde::Serialize;
use serde_json::Value;

use super::{TIME_IN_ALL, local_address};

const TIME_TO_CONNECT: Duration = Duration::from_secs(5);
const LONGEST_ANSWER: u64 = 256 << 20;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("no gateway answers at {0}: {1}\nIs it running? `--config FILE` or `--admin ADDRESS` names another.")]
    Absent(SocketAddr, io::Error),
    #[error("what answers at {0} is not v5gw")]
    Foreign(SocketAddr),
    #[error("the gateway at {0} wants its `admin.token`: give `--config FILE`, or set V5GW_TOKEN")]
    Token(SocketAddr),
    #[error("the gateway at {0} has another `admin.token`")]
    WrongToken(SocketAddr),
    #[error("{0}")]
    Refused(String),
}

pub struct Client {
    pub address: SocketAddr,
    pub token: Option<String>,
}

impl Client {
    pub fn get(&self, path: &str, query: &impl Serialize) -> Result<Value, Error> {
        let query = serde_urlencoded::to_string(query).map_err(|error| Error::Refused(error.to_string()))?;
        self.call(&format!("GET {path}?{query}"), "")
    }

    pub fn post(&self, path: &str, body: &impl Serialize) -> Result<Value, Error> {
        self.call(&format!("POST {path}"), &serde_json::json!(body).to_string())
    }

    fn call(&self, target: &str, body: &str) -> Result<Value, Error> {
        let address = self.address;
        // Version 1.0 has no chunks, and ends the answer by closing.
        let request = |extra: &str| {
            format!("{target} HTTP/1.0\r\nHost: {address}\r\nContent-Length: {}\r\n{extra}\r\n{body}", body.len())
        };
        let absent = |error| Error::Absent(address, error);
        // Anyone may take a free name for a local socket, so the token never goes there.
        let local = self.local().map(|stream| exchange(stream, &request(""))).transpose().map_err(absent)?;
        let answer = match local {
            Some(answer) if self.token.is_none() || !matches!(answer, Some((401, _))) => answer,
            _ => {
                let bearer = self.token.iter().map(|token| format!("Authorization: Bearer {}\r\n", token.trim()));
                self.remote()
                    .and_then(|stream| exchange(stream, &request(&String::from_iter(bearer))))
                    .map_err(absent)?
            }
        };
        match answer {
            Some((200, text)) => {
                serde_json::from_str(&text).ok().filter(Value::is_object).ok_or(Error::Foreign(address))
            }
            Some((401, _)) if self.token.is_some() => Err(Error::WrongToken(address)),
            Some((401, _)) => Err(Error::Token(address)),
            Some((400 | 403 | 409 | 413 | 503, text)) => Err(Error::Refused(text.trim_end().into())),
            _ => Err(Error::Foreign(address)),
        }
    }

    fn local(&self) -> Option<UnixStream> {
        let any = [IpAddr::from(Ipv4Addr::UNSPECIFIED), Ipv6Addr::UNSPECIFIED.into()];
        let hosts =
            std::iter::once(self.address.ip()).chain(any.into_iter().filter(|_| self.address.ip().is_loopback()));
        let connect = |host| UnixStream::connect_addr(&local_address(SocketAddr::new(host, self.address.port()))?);
        let stream = hosts.map(connect).find_map(Result::ok)?;
        stream.set_read_timeout(Some(TIME_IN_ALL)).ok().map(|()| stream)
    }

    fn remote(&self) -> io::Result<TcpStream> {
        let stream = TcpStream::connect_timeout(&self.address, TIME_TO_CONNECT)?;
        stream.set_read_timeout(Some(TIME_IN_ALL)).map(|()| stream)
    }
}

/// The status code and the body, if the answer is HTTP.
fn exchange(mut stream: impl Read + Write, request: &str) -> io::Result<Option<(u16, String)>> {
    stream.write_all(request.as_bytes())?;
    let mut answer = Vec::new();
    match stream.take(LONGEST_ANSWER).read_to_end(&mut answer) {
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
            return Err(io::ErrorKind::TimedOut.into());
        }
        // A refusal may come before the request has been read, and a reset after it.
        Err(error) if answer.is_empty() => return Err(error),
        _ => {}
    }
    let answer = String::from_utf8_lossy(&answer);
    let parse = || {
        let (head, body) = answer.strip_prefix("HTTP/")?.split_once("\r\n\r\n")?;
        Some((head.split(' ').nth(1)?.parse().ok()?, body.to_owned()))
    };
    Ok(parse())
}
