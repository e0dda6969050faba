//! `abalab init`.

use std::net::Ipv6Addr;
use std::path::PathBuf;

use crate::net::{self, HostPort};
use anyhow::{Error, Result, ensure};
use clap::value_parser;
use itertools::Itertools;

use super::size::Size;
use crate::cli::shared::{Exit, print};

const EXAMPLES: &str = "\
Examples:
  abalab init -n 4 --dir demo                                 four nodes on this machine
  abalab init -n 4 --dir live --hosts a,b,10.0.0.3,[fd00::4]:9000";

/// Write a cluster file and a private key for each node, for `abalab node`
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    size: Size,
    /// Where to write. It is created if need be, and no file in it is overwritten
    #[arg(long)]
    dir: PathBuf,
    /// The UDP port of node 1; each further node takes the next
    #[arg(long, value_name = "PORT", default_value_t = 7001, value_parser = value_parser!(u16).range(1..))]
    base_port: u16,
    /// A name or IP address for each node, or one for all. Each may have its own :PORT
    #[arg(long, value_name = "HOST,...", num_args = 1.., value_delimiter = ',', default_value = "127.0.0.1")]
    hosts: Vec<String>,
}

impl Args {
    pub fn run(self) -> Result<Exit> {
        let params = self.size.params()?;
        let (n, given) = (params.n(), self.hosts.len());
        ensure!(given == 1 || given == n, "{given} hosts were given for n={n}: give one for each node, or one for all");
        let hosts = self.hosts.iter().cycle().take(n);
        let addresses: Vec<_> =
            hosts.zip(u32::from(self.base_port)..).map(|(host, port)| address(host, port)).try_collect()?;
        let file = net::init(&self.dir, params, &addresses)?;
        let file = file.display();
        print(format_args!("Wrote {file} (n={n}, t={}), and beside it node-ID.key for each node.", params.t()))?;
        print("Give each machine the cluster file and its own key. Then, with each id and its input:")?;
        print(format_args!("  abalab node --config {file} --id 1 --input 0"))?;
        Ok(Exit::Success)
    }
}

/// `host`, with `port` unless it has its own.
fn address(host: &str, port: u32) -> Result<HostPort> {
    let host = host.trim();
    let host = if host.parse::<Ipv6Addr>().is_ok() { format!("[{host}]") } else { host.to_owned() };
    if host.contains(':') && !host.ends_with(']') {
        return host.parse().map_err(Error::msg);
    }
    ensure!(port <= u16::MAX.into(), "--base-port is too high: a node would need port {port}");
    format!("{host}:{port}").parse().map_err(Error::msg)
}
