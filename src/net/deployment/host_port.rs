//! Where a node is found.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::{fmt, io};

/// An IP address or a host name, with a UDP port: `10.0.0.1:7001`, `[fd00::1]:7001`, `a.example:7001`.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct HostPort(Form);

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
enum Form {
    Literal(SocketAddr),
    /// In lower case.
    Named(String, u16),
}

impl HostPort {
    /// Its port.
    pub fn port(&self) -> u16 {
        match self.0 {
            Form::Literal(address) => address.port(),
            Form::Named(_, port) => port,
        }
    }

    pub(in crate::net) fn literal(address: SocketAddr) -> Self {
        Self(Form::Literal(address))
    }

    /// Its address, if that needs no look-up. `localhost` stands for 127.0.0.1 on every machine.
    pub(super) fn fixed(&self) -> Option<SocketAddr> {
        match &self.0 {
            Form::Literal(address) => Some(*address),
            Form::Named(name, port) => (name == "localhost").then_some(([127, 0, 0, 1], *port).into()),
        }
    }

    /// Whether both are known, without a look-up, to be one socket.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        self == other || self.fixed().is_some_and(|address| other.fixed() == Some(address))
    }

    pub(in crate::net) async fn resolve(&self) -> io::Result<Vec<SocketAddr>> {
        match self.fixed() {
            Some(address) => Ok(vec![address]),
            None => tokio::net::lookup_host(self.to_string()).await.map(Iterator::collect),
        }
    }
}

impl FromStr for HostPort {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let named = || {
            let (name, port) = text.rsplit_once(':')?;
            let is_label = |label: &str| {
                (1..64).contains(&label.len()) && label.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
            };
            let mut labels = name.strip_suffix('.').unwrap_or(name).split('.');
            // A name that ends in a number is a mistyped IPv4 address.
            let is_name = labels.clone().all(is_label) && labels.next_back()?.parse::<u64>().is_err();
            is_name.then_some(Form::Named(name.to_ascii_lowercase(), port.parse().ok()?))
        };
        let canonical = |mut address: SocketAddr| {
            address.set_ip(address.ip().to_canonical());
            Form::Literal(address)
        };
        let Some(parsed) = text.parse().ok().map(canonical).or_else(named).map(Self) else {
            return Err(format!("{text:?} is not an address like 10.0.0.1:7001, [fd00::1]:7001 or a.example:7001"));
        };
        let is_one_host = |ip: IpAddr| !ip.is_unspecified() && !ip.is_multicast();
        match parsed.port() != 0 && parsed.fixed().is_none_or(|address| is_one_host(address.ip())) {
            true => Ok(parsed),
            false => Err(format!("peers cannot call {text}: it needs one host and a port from 1 to 65535")),
        }
    }
}

impl fmt::Display for HostPort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Form::Literal(address) => address.fmt(f),
            Form::Named(name, port) => write!(f, "{name}:{port}"),
        }
    }
}
