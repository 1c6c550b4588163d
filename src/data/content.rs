//! What a file holds, told from its first bytes once it is unpacked.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;

use super::error::DataError;
use crate::queueing::watch;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
pub(super) const STORED_CELLS_MAGIC: &str = "slotlab cells per slot, format ";
/// Enough bytes to recognise a format or an encoding.
pub(super) const HEAD_BYTES: usize = 512;

/// pcap's: in either byte order, microseconds, nanoseconds, and Kuznetzov's longer records.
pub(super) const PCAP_MAGICS: [&[u8]; 5] = [
    b"\xd4\xc3\xb2\xa1",
    b"\xa1\xb2\xc3\xd4",
    b"\x4d\x3c\xb2\xa1",
    b"\xa1\xb2\x3c\x4d",
    b"\x34\xcd\xb2\xa1",
];
pub(super) const PCAPNG_MAGIC: &[u8] = b"\x0a\x0d\x0d\x0a";

pub(super) const NUMPY_ARCHIVE: &str =
    "a NumPy archive; export one array with `numpy.savetxt(\"trace.txt\", numpy.load(FILE)[NAME])`";

/// Formats that are mistaken for text, by their first bytes, with the way out.
const OTHER_FORMATS: &[(&[&[u8]], &str)] = &[
    (
        &[b"\xd0\xcf\x11\xe0"],
        "an old or password-protected Excel workbook; save it as xlsx with no password, or as CSV",
    ),
    (&[b"PAR1\x15"], "a Parquet table; export it as CSV"),
    (
        &[b"\x93NUMPY"],
        "a NumPy array; export it with `numpy.savetxt(\"trace.txt\", numpy.load(FILE))`",
    ),
    (
        &[b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file", b"Octave-1-"],
        "a MATLAB or Octave data file; export one variable with `load(FILE); writematrix(NAME(:), \"trace.csv\")`",
    ),
    (
        &[b"\x89HDF\r\n"],
        "an HDF5 file; export one data set with `numpy.savetxt(\"trace.txt\", h5py.File(FILE)[NAME])`",
    ),
    (
        &[
            b"BZh91AY",
            b"\xfd7zXZ",
            b"\x28\xb5\x2f\xfd",
            b"\x1f\x9d",
            b"\x04\x22\x4d\x18",
        ],
        "compressed, but not with gzip; unpack it first",
    ),
    (
        &[b"snoop\0\0\0", b"GMBU\0", b"XCP\0", b"\xa1\xb2\xcd\x34"],
        "a packet capture in a rare format; convert it with `editcap -F pcapng FILE trace.pcapng`",
    ),
    (
        &[b"\xff\xfe\0\0", b"\0\0\xfe\xff"],
        "UTF-32 text; save it as UTF-8",
    ),
];

/// A file that can be read more than once.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Input<'a> {
    Path(&'a Path),
    Bytes(&'a [u8]),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Or anything that is not recognised.
    Text,
    Capture,
    /// What a result folder keeps of a capture.
    StoredCells,
    /// A workbook, if it is of any use.
    Archive,
}

pub(super) struct Content<'a> {
    pub(super) head: Vec<u8>,
    /// From the start, `head` included.
    pub(super) bytes: Box<dyn Read + 'a>,
}

impl<'a> Input<'a> {
    pub(super) fn open(self) -> io::Result<Content<'a>> {
        let content = match self {
            Self::Path(path) => peek(Pulsing(File::open(path)?))?,
            Self::Bytes(bytes) => peek(Pulsing(bytes))?,
        };
        if !content.head.starts_with(GZIP_MAGIC) {
            return Ok(content);
        }
        let packed = BufReader::with_capacity(1 << 16, content.bytes);
        peek(Gzip(Some(GzDecoder::new(packed))))
    }

    pub(crate) fn kind(self) -> io::Result<Kind> {
        Ok(kind_of(&self.open()?.head))
    }
}

fn kind_of(head: &[u8]) -> Kind {
    // pcapng starts with four line ends, as text might; its byte-order mark tells.
    let is_pcapng = head.starts_with(PCAPNG_MAGIC)
        && matches!(
            head.get(8..12),
            Some(b"\x1a\x2b\x3c\x4d" | b"\x4d\x3c\x2b\x1a")
        );
    if is_pcapng || PCAP_MAGICS.iter().any(|magic| head.starts_with(magic)) {
        Kind::Capture
    } else if head.starts_with(STORED_CELLS_MAGIC.as_bytes()) {
        Kind::StoredCells
    } else if head.starts_with(b"PK\x03\x04") {
        Kind::Archive
    } else {
        Kind::Text
    }
}

/// Names the format of a file that is known not to be text.
pub(super) fn require_text(head: &[u8]) -> Result<(), DataError> {
    let starts = |magics: &[&[u8]]| magics.iter().any(|magic| head.starts_with(magic));
    let what = match kind_of(head) {
        Kind::Capture | Kind::StoredCells => {
            "a packet capture, which only a `trace` source can read"
        }
        Kind::Archive => "a zip archive or a workbook, not text",
        Kind::Text
            if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) && head.contains(&0) =>
        {
            "a tar archive; unpack it first"
        }
        Kind::Text => match OTHER_FORMATS.iter().find(|(magics, _)| starts(magics)) {
            Some((_, what)) => what,
            None => return Ok(()),
        },
    };
    Err(DataError::in_file(format!("the file is {what}")))
}

fn peek<'a>(mut input: impl Read + 'a) -> io::Result<Content<'a>> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    input
        .by_ref()
        .take(HEAD_BYTES as u64)
        .read_to_end(&mut head)?;
    Ok(Content {
        bytes: Box::new(Cursor::new(head.clone()).chain(input)),
        head,
    })
}

/// Lets a watcher stop the reading of a long file.
struct Pulsing<R>(R);

impl<R: Read> Read for Pulsing<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        watch::pulse();
        self.0.read(buffer)
    }
}

/// One gzip member after another. Tapes and block devices pad them with zeros, which flate2's own
/// reader of several members refuses.
struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer).map_err(|error| {
                let message =
                    format!("its gzip data is damaged or cut short ({error}); copy it again");
                io::Error::new(error.kind(), message)
            })?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let chunk = input.fill_buf()?;
        match chunk.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!chunk.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}
