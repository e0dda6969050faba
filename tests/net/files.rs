//! `abalab init`, and how `abalab node` reads its files.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use abalab::Process;
use abalab::net::Member;
use tempfile::TempDir;

use crate::deployment::{abalab, refusal};

const CLUSTER: &str = include_str!("../fixtures/cluster/cluster.toml");
const KEY: &str = include_str!("../fixtures/cluster/node-1.key");

fn folder(cluster: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> TempDir {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("cluster.toml"), cluster).unwrap();
    fs::write(dir.path().join("node-1.key"), key).unwrap();
    dir
}

fn node_refusal(dir: impl AsRef<Path>, flags: &str) -> String {
    refusal(abalab(&format!("node --config cluster.toml --input 0 --timeout 1 {flags}")).current_dir(&dir))
}

#[test]
fn the_stored_formats_load_however_they_were_saved() {
    let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', " \r\n"));
    let utf16 = |text: &str| windows(text).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    // "Zürich" in Windows-1252, and "東京" in Shift JIS.
    let legacy = |text: &str| [b"# Z\xfcrich \x93\x8c\x8b\x9e\r\n", text.as_bytes()].concat();
    for dir in [
        folder(CLUSTER, KEY),
        folder(windows(CLUSTER), windows(KEY)),
        folder(utf16(CLUSTER), utf16(KEY)),
        folder(legacy(CLUSTER), legacy(KEY)),
    ] {
        let member = Member::load(&dir.path().join("cluster.toml"), Process::FIRST, None).unwrap();
        assert_eq!((member.params().n(), member.params().t()), (4, 1));
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let keys: Vec<_> = CLUSTER.lines().filter(|line| line.starts_with("public_key")).collect();
    let second = "address = \"[::1]:7002\"";
    for (right, wrong, column, problem) in [
        ("version = 1", "version = 2", 11, "reads version 1, not 2"),
        ("t = 1", "t = 2", 5, "n > 3t"),
        ("t = 1", "t = -1", 5, "-1"),
        ("t = 1", "tt = 1", 1, "unknown field `tt`"),
        ("id = 3", "id = 2", 6, "the id 2 is given twice"),
        ("id = 3", "id = 9", 6, "are 1 to 4, not 9"),
        (second, "adress = \"[::1]:7002\"", 1, "unknown field `adress`"),
        (second, "address = \"127.0.0.1:7001\"", 11, "P2 has the same address as P1"),
        (second, "address = \"LocalHost:7001\"", 11, "P2 has the same address as P1"),
        (second, "address = \"127.0.0.1\"", 11, "is not an address"),
        (second, "address = \"127.0.0.256:1\"", 11, "is not an address"),
        (second, "address = \"0.0.0.0:7002\"", 11, "peers cannot call"),
        (keys[1], keys[0], 14, "P2 has the same public key as P1"),
        (keys[1], "public_key = \"abc\"", 14, "64 hexadecimal digits"),
    ] {
        let line = 1 + CLUSTER.lines().position(|line| line == right).unwrap();
        let message = node_refusal(folder(CLUSTER.replace(right, wrong), KEY), "--id 1");
        assert!(message.contains(&format!("cluster.toml:{line}:{column}: ")) && message.contains(problem), "{message}");
    }
    let message = node_refusal(folder(CLUSTER.replace(keys[3], ""), KEY), "--id 1");
    let line = CLUSTER.lines().position(|line| line == "id = 4").unwrap();
    assert!(message.contains(&format!("cluster.toml:{line}:1: missing field `public_key`")), "{message}");
}

#[test]
fn a_value_in_a_legacy_code_page_is_not_guessed() {
    let (before, after) = CLUSTER.split_once("[::1]:7002").unwrap();
    let message =
        node_refusal(folder([before.as_bytes(), b"z\xfcrich:7002", after.as_bytes()].concat(), KEY), "--id 1");
    assert!(message.contains(&format!("cluster.toml:{}:11: ", before.lines().count())), "{message}");
}

#[test]
fn a_wrong_or_missing_key_is_named() {
    let stranger = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519).unwrap().serialize_pem();
    let ecdsa = rcgen::KeyPair::generate().unwrap().serialize_pem();
    for (key, flags, problem) in [
        (KEY, "--id 2", "cannot read node-2.key"),
        (KEY, "--id 2 --key node-1.key", "node-1.key holds the key of P1, not of P2"),
        (KEY, "--id 5", "cluster.toml has no node 5"),
        (&stranger, "--id 1", "node-1.key is not the key of P1 in cluster.toml"),
        (&ecdsa, "--id 1", "node-1.key is not an Ed25519 private key"),
        ("", "--id 1", "node-1.key is not an Ed25519 private key"),
    ] {
        let message = node_refusal(folder(CLUSTER, key), flags);
        assert!(message.contains(problem), "{message}");
    }
}

#[test]
fn a_busy_port_is_named() {
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let busy = socket.local_addr().unwrap();
    let message = node_refusal(folder(CLUSTER, KEY), &format!("--id 1 --listen {busy}"));
    assert!(message.contains(&format!("cannot listen on {busy}")), "{message}");
}

#[test]
fn init_writes_private_keys_and_overwrites_nothing() {
    let dir = TempDir::new().unwrap();
    let mut init = abalab("init -n 4 --dir new --base-port 9000 --hosts a.example,::1,127.0.0.1:5,[::1]");
    assert!(init.current_dir(&dir).output().unwrap().status.success());
    let path = |name: &str| dir.path().join("new").join(name);
    let (cluster, key) = (fs::read_to_string(path("cluster.toml")).unwrap(), fs::read(path("node-3.key")).unwrap());
    for address in ["a.example:9000", "[::1]:9001", "127.0.0.1:5", "[::1]:9003"] {
        assert!(cluster.contains(&format!("address = \"{address}\"")), "{cluster}");
    }
    assert_eq!(path("node-3.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);

    assert!(refusal(&mut init).contains("cluster.toml exists"));
    assert_eq!(fs::read_to_string(path("cluster.toml")).unwrap(), cluster);
    ["cluster.toml", "node-1.key", "node-2.key", "node-4.key"]
        .iter()
        .for_each(|name| fs::remove_file(path(name)).unwrap());
    assert!(refusal(&mut init).contains("node-3.key exists"));
    assert_eq!((fs::read_dir(path("")).unwrap().count(), fs::read(path("node-3.key")).unwrap()), (1, key));
}

/// Up to the secret, a key is what `openssl genpkey` writes. The fixture is in version 2.
#[test]
fn init_writes_keys_in_version_1_of_pkcs8() {
    let dir = TempDir::new().unwrap();
    assert!(abalab("init -n 1 --dir .").current_dir(&dir).output().unwrap().status.success());
    let key = fs::read_to_string(dir.path().join("node-1.key")).unwrap();
    let body = key.lines().nth(1).unwrap();
    assert!(body.starts_with("MC4CAQAwBQYDK2VwBCIEI") && body.len() == 64 && key.lines().count() == 3, "{key}");
    assert!(Member::load(&dir.path().join("cluster.toml"), Process::FIRST, None).is_ok());
}

#[test]
fn init_refuses_bad_addresses_before_it_writes() {
    let dir = TempDir::new().unwrap();
    for (flags, problem) in [
        ("--hosts a,b", "2 hosts were given for n=4"),
        ("--hosts a:1", "cannot share the address a:1"),
        ("--hosts a\"b", "is not an address"),
        ("--base-port 65534", "too high"),
    ] {
        let message = refusal(abalab(&format!("init -n 4 --dir new {flags}")).current_dir(&dir));
        assert!(message.contains(problem) && !dir.path().join("new").exists(), "{message}");
    }
}
