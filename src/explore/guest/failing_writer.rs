/// Takes `room` bytes, and then fails.
#[derive(Debug)]
struct FailingWriter {
    room: usize,
    written: String,
    refused: String,
}

impl FailingWriter {
    fn after(room: usize) -> FailingWriter {
        let (written, refused) = Default::default();
        FailingWriter { room, written, refused }
    }

    fn accept(&mut self, bytes: &[u8]) -> Option<usize> {
        let text = String::from_utf8_lossy(bytes);
        if bytes.len() > self.room {
            self.refused += &text;
            return None;
        }
        self.room -= bytes.len();
        self.written += &text;
        Some(bytes.len())
    }

    #[allow(dead_code)]
    fn write_fmt(&mut self, arguments: std::fmt::Arguments<'_>) -> std::fmt::Result {
        std::fmt::write(self, arguments)
    }
}

impl std::fmt::Write for FailingWriter {
    fn write_str(&mut self, text: &str) -> std::fmt::Result {
        self.accept(text.as_bytes()).map(drop).ok_or(std::fmt::Error)
    }
}

impl std::io::Write for FailingWriter {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.accept(bytes).ok_or(std::io::ErrorKind::WriteZero.into())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        match self.room {
            0 => Err(std::io::ErrorKind::WriteZero.into()),
            _ => Ok(()),
        }
    }
}
