//! Stands in for a Unix socket, which `std` does not have on Windows.
//!
//! The server listens on a loopback port. Any local user can connect to that, so the "socket" is a file with the port
//! and a random token, and a client must send the token first.

use std::fs;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, TcpListener};
use std::path::Path;
use std::time::Duration;

pub use std::net::TcpStream as Stream;

const TOKEN_BYTES: usize = 16;
/// A client sends the token at once. This only keeps a stranger that sends nothing from blocking the server for good.
const TOKEN_TIMEOUT: Duration = Duration::from_secs(30);

/// Accepts connections from the processes that can read a file.
pub struct Listener {
    port: TcpListener,
    token: [u8; TOKEN_BYTES],
}

impl Listener {
    pub fn bind(socket: &Path) -> io::Result<Self> {
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
        let mut token = [0; TOKEN_BYTES];
        getrandom::fill(&mut token).map_err(|error| io::Error::other(error.to_string()))?;
        fs::write(socket, [&port.local_addr()?.port().to_le_bytes()[..], &token].concat())?;
        Ok(Self { port, token })
    }

    pub fn accept(&self) -> io::Result<Stream> {
        let (mut stream, _) = self.port.accept()?;
        let mut token = [0; TOKEN_BYTES];
        stream.set_read_timeout(Some(TOKEN_TIMEOUT))?;
        stream.read_exact(&mut token)?;
        if token != self.token {
            return Err(ErrorKind::PermissionDenied.into());
        }
        stream.set_read_timeout(None)?;
        stream.set_nodelay(true)?;
        Ok(stream)
    }
}

pub fn connect(socket: &Path) -> io::Result<Stream> {
    let content = fs::read(socket)?;
    let (port, token) = content.split_first_chunk().ok_or(ErrorKind::InvalidData)?;
    let mut stream = Stream::connect((Ipv4Addr::LOCALHOST, u16::from_le_bytes(*port)))?;
    stream.set_nodelay(true)?;
    stream.write_all(token)?;
    Ok(stream)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_client_with_the_token_is_accepted() {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let listener = Listener::bind(&socket).unwrap();
        let _client = connect(&socket).unwrap();
        assert!(listener.accept().is_ok());

        let mut stranger = Stream::connect(listener.port.local_addr().unwrap()).unwrap();
        stranger.write_all(&[0; TOKEN_BYTES]).unwrap();
        assert_eq!(listener.accept().unwrap_err().kind(), ErrorKind::PermissionDenied);
    }
}
