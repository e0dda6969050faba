//! Stands between the browser and stateright's server, and gives each request its own connection.
//!
//! The page fetches a path one step at a time. On a connection that is kept alive, the server's
//! two writes wait 40 ms for a delayed acknowledgement, so a trace of fifty steps would take 2 s.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

/// Room for the path of the longest trace, and a browser's headers.
const MAX_REQUEST_BYTES: u64 = 128 << 10;
const PATIENCE: Duration = Duration::from_secs(60);

/// Relays the requests that reach `listener` to `server`, for ever.
pub(crate) fn run(listener: &TcpListener, server: SocketAddr) {
    for client in listener.incoming() {
        // A failure concerns one request, which the browser can make again.
        if client.and_then(|client| thread::Builder::new().spawn(move || relay(client, server))).is_err() {
            thread::sleep(Duration::from_millis(50));
        }
    }
}

/// The whole response to a request such as `GET /`.
pub(crate) fn fetch(server: SocketAddr, request: &str) -> io::Result<Vec<u8>> {
    let (mut stream, mut response) = (TcpStream::connect(server)?, Vec::new());
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("{request} HTTP/1.0\r\nContent-Length: 0\r\n\r\n").as_bytes())?;
    stream.read_to_end(&mut response)?;
    Ok(response)
}

fn relay(mut client: TcpStream, server: SocketAddr) -> io::Result<()> {
    client.set_nodelay(true)?;
    client.set_read_timeout(Some(PATIENCE))?;
    client.set_write_timeout(Some(PATIENCE))?;
    let lines = BufReader::new((&client).take(MAX_REQUEST_BYTES)).lines();
    // No request of the page has a body, or a header that matters.
    let head: Vec<_> = lines.map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let request = head.first().and_then(|line| line.rsplit_once(" HTTP/1."));
    let (request, _) = request.ok_or(io::ErrorKind::InvalidData)?;
    client.write_all(&fetch(server, request)?)
}
