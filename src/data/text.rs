//! From bytes to text: gzip, byte-order marks and UTF-16.

use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::DataError;

const GZIP_MAGIC: &[u8] = b"\x1f\x8b";
/// Enough bytes to recognise a format or an encoding.
const HEAD_BYTES: usize = 512;

/// Formats that are mistaken for text, by their first bytes, with the way out.
const OTHER_FORMATS: &[(&[&[u8]], &str)] = &[
    (
        &[b"PK\x03\x04"],
        "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    ),
    (
        &[b"\xd0\xcf\x11\xe0"],
        "an Excel workbook; save the sheet as CSV",
    ),
    (&[b"PAR1\x15"], "a Parquet table; export it as CSV"),
    (
        &[b"\x93NUMPY"],
        "a NumPy array; write it with `numpy.savetxt`",
    ),
    (
        &[b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"\x1f\x9d"],
        "compressed, but not with gzip; unpack it first",
    ),
    (
        &[
            b"\xd4\xc3\xb2\xa1",
            b"\xa1\xb2\xc3\xd4",
            b"\x4d\x3c\xb2\xa1",
            b"\xa1\xb2\x3c\x4d",
            b"\x0a\x0d\x0d\x0a",
        ],
        "a packet capture; export its times with `tshark -r FILE -T fields -e frame.time_epoch`",
    ),
    (
        &[b"\xff\xfe\0\0", b"\0\0\xfe\xff"],
        "UTF-32 text; save it as UTF-8",
    ),
];

/// The remedy for text in a legacy code page, which nothing in the file identifies.
pub(super) const NOT_UNICODE: &str =
    "this line is not UTF-8 or UTF-16 text, so its letters are ambiguous; save the file as UTF-8";

/// Decodes a whole file in UTF-8 or UTF-16, with or without a byte-order mark.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, DataError> {
    let encoding = detect_encoding(&bytes[..bytes.len().min(HEAD_BYTES)])?;
    let mut decoder = encoding.new_decoder_with_bom_removal();
    let room = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
    let mut text = String::with_capacity(room.unwrap_or(0));
    match decoder
        .decode_to_string_without_replacement(bytes, &mut text, true)
        .0
    {
        DecoderResult::InputEmpty => Ok(text),
        _ => Err(DataError::at(
            text.matches('\n').count() as u64 + 1,
            NOT_UNICODE,
        )),
    }
}

/// Streams `input` as UTF-8, unpacking and transcoding as needed. Bytes of a legacy code page pass
/// through, because they do no harm in a comment or a title.
pub(super) fn open<'a>(input: impl Read + 'a) -> Result<impl Read + 'a, DataError> {
    let (mut head, mut input) = peek(input)?;
    if head.starts_with(GZIP_MAGIC) {
        (head, input) = peek(Gzip(MultiGzDecoder::new(input)))?;
    }
    let encoding = detect_encoding(&head)?;
    Ok(DecodeReaderBytesBuilder::new()
        .encoding((encoding != UTF_8).then_some(encoding))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(input))
}

/// The first bytes of `input`, and a reader that starts with them again.
fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut head = Vec::with_capacity(HEAD_BYTES);
    input
        .by_ref()
        .take(HEAD_BYTES as u64)
        .read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

fn detect_encoding(head: &[u8]) -> Result<&'static Encoding, DataError> {
    for (magics, what) in OTHER_FORMATS {
        if magics.iter().any(|magic| head.starts_with(magic)) {
            return Err(DataError::in_file(format!("the file is {what}")));
        }
    }
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return Ok(encoding);
    }
    // In UTF-16, every other byte of ASCII text is zero.
    let zeros_from = |start| {
        head.iter()
            .skip(start)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
    };
    let most = |zeros| 4 * zeros > head.len();
    match (zeros_from(0), zeros_from(1)) {
        (0, 0) => Ok(UTF_8),
        (even, odd) if most(odd) && 4 * even < odd => Ok(UTF_16LE),
        (even, odd) if most(even) && 4 * odd < even => Ok(UTF_16BE),
        _ => {
            let before = head.iter().take_while(|&&byte| byte != 0);
            let line = before.filter(|&&byte| byte == b'\n').count() as u64 + 1;
            Err(DataError::at(
                line,
                "a zero byte shows binary data; the file must be UTF-8 or UTF-16 text",
            ))
        }
    }
}

/// Says in a read error that the compressed data is at fault.
struct Gzip<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            let message = format!("its gzip data is damaged or cut short ({error}); copy it again");
            io::Error::new(error.kind(), message)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_encoding_gives_the_same_text() {
        let text = "title = \"Zürich 東京\"\r\nK = 8\n";
        for bom in ["", "\u{feff}"] {
            let marked = format!("{bom}{text}");
            let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).unwrap(), text);
                assert_eq!(io::read_to_string(open(bytes).unwrap()).unwrap(), text);
            }
        }
    }

    #[test]
    fn a_legacy_code_page_is_refused_at_its_line() {
        let error = decode(b"a = 1\nb = \"Z\xfcrich\"\n").unwrap_err();
        assert_eq!(error, DataError::at(2, NOT_UNICODE));
    }

    #[test]
    fn other_formats_are_named() {
        assert!(
            decode(b"PK\x03\x04rest")
                .unwrap_err()
                .message
                .contains("zip")
        );
        assert!(
            decode(b"\x01\0\0\0\x02\0\0\0")
                .unwrap_err()
                .message
                .contains("binary")
        );
    }
}
