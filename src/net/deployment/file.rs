//! The cluster file.

use std::fmt::Write;
use std::ops::Range;

use itertools::Itertools;
use serde::Deserialize;
use toml::Spanned;

use super::HostPort;
use super::keys::PublicKey;
use crate::Params;

const VERSION: i64 = 1;

/// The members of a cluster, by index.
#[derive(Debug)]
pub(super) struct Roster {
    pub(super) params: Params,
    pub(super) nodes: Vec<(HostPort, PublicKey)>,
}

/// What is wrong with a file, and at which bytes.
pub(super) struct Mistake {
    pub(super) span: Range<usize>,
    pub(super) problem: String,
}

#[derive(Deserialize)]
struct Versioned {
    version: Spanned<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    #[serde(rename = "version")]
    _version: i64,
    t: Spanned<usize>,
    node: Vec<StoredNode>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredNode {
    id: Spanned<usize>,
    address: Spanned<String>,
    public_key: Spanned<String>,
}

impl From<toml::de::Error> for Mistake {
    fn from(error: toml::de::Error) -> Self {
        Self { span: error.span().unwrap_or_default(), problem: error.message().to_owned() }
    }
}

fn mistake<T>(place: &Spanned<T>, problem: impl ToString) -> Mistake {
    Mistake { span: place.span(), problem: problem.to_string() }
}

impl Roster {
    pub(super) fn parse(text: &str) -> Result<Self, Mistake> {
        // Another version may have other fields, so it is named before they are.
        if let Some(Versioned { version }) =
            toml::from_str(text).ok().filter(|v: &Versioned| *v.version.get_ref() != VERSION)
        {
            return Err(mistake(&version, format!("this abalab reads version {VERSION}, not {version}")));
        }
        let Stored { t, node: stored, .. } = toml::from_str(text)?;
        let n = stored.len();
        let params = Params::new(n, *t.get_ref()).map_err(|error| mistake(&t, error))?;
        let mut nodes: Vec<(usize, HostPort, PublicKey)> = Vec::new();
        for node in &stored {
            let id = *node.id.get_ref();
            if !(1..=n).contains(&id) {
                return Err(mistake(&node.id, format!("the ids of {n} nodes are 1 to {n}, not {id}")));
            }
            let address: HostPort = node.address.get_ref().parse().map_err(|error| mistake(&node.address, error))?;
            let key = node.public_key.get_ref().parse().map_err(|error| mistake(&node.public_key, error))?;
            for (other, other_address, other_key) in &nodes {
                if *other == id {
                    return Err(mistake(&node.id, format!("the id {id} is given twice")));
                } else if other_address.is_same(&address) {
                    return Err(mistake(&node.address, format!("P{id} has the same address as P{other}")));
                } else if *other_key == key {
                    return Err(mistake(&node.public_key, format!("P{id} has the same public key as P{other}")));
                }
            }
            nodes.push((id, address, key));
        }
        let nodes = nodes.into_iter().sorted_by_key(|node| node.0).map(|(_, address, key)| (address, key)).collect();
        Ok(Self { params, nodes })
    }

    pub(super) fn to_toml(&self) -> String {
        let mut text = format!(
            "# An abalab cluster. Give every node this file, and its own key file alone. Start node 1 with
#   abalab node --config cluster.toml --id 1 --input 0
# Nodes connect only if they agree on t, on every public key and on --session.

# The format of this file.
version = {VERSION}

# The most nodes that may be faulty. There must be more than 3t nodes.
t = {}

# id          1 to n
# address     its UDP port: \"10.0.0.1:7001\", \"[fd00::1]:7001\" or \"a.example:7001\"
# public_key  the Ed25519 key that belongs to node-ID.key, in hexadecimal
",
            self.params.t()
        );
        for (id, (address, key)) in (1..).zip(&self.nodes) {
            let _ = write!(text, "\n[[node]]\nid = {id}\naddress = \"{address}\"\npublic_key = \"{key}\"\n");
        }
        text
    }
}
