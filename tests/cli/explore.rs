//! What needs a browser is in tests/explorer.

use std::net::TcpListener;
use std::path::Path;

use crate::refused;

#[test]
fn a_busy_port_is_a_clear_error() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    refused(Path::new("."), &format!("explore acast --listen {address}"), &format!("cannot listen on {address}"));
    refused(Path::new("."), "explore acast --listen 3000", "expected HOST:PORT");
}
