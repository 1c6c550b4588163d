//! A table as CSV that spreadsheets open without running anything.

use std::fmt::Write as _;
use std::io::{self, Write};

use super::{Column, Kind, NULL, Rows};
use crate::report::folder::{Finished, StagedFile};

pub(super) struct CsvFile {
    file: StagedFile,
    kinds: Vec<Kind>,
    /// The last cell of each column and its text: most columns of a sweep repeat.
    last: Vec<(u64, String)>,
    line: String,
}

impl CsvFile {
    pub fn new(mut file: StagedFile, columns: &[Column]) -> io::Result<Self> {
        let names: Vec<_> = columns.iter().map(|column| field(&column.name)).collect();
        writeln!(file, "{}", names.join(","))?;
        Ok(Self {
            file,
            kinds: columns.iter().map(|column| column.kind.clone()).collect(),
            last: vec![(NULL.to_bits(), String::new()); columns.len()],
            line: String::new(),
        })
    }

    pub fn write(&mut self, rows: &Rows, first_point: u64) -> io::Result<()> {
        for row in rows.iter() {
            self.line.clear();
            let _ = write!(self.line, "{}", first_point + row[0] as u64);
            for ((&cell, kind), (bits, text)) in
                row.iter().zip(&self.kinds).zip(&mut self.last).skip(1)
            {
                if cell.to_bits() != *bits || *kind == Kind::Message {
                    *bits = cell.to_bits();
                    text.clear();
                    let _ = match kind {
                        _ if cell.is_nan() => Ok(()),
                        Kind::Integer => write!(text, "{}", cell as i64),
                        Kind::Real => write!(text, "{cell:?}"),
                        Kind::Word(words) => text.write_str(&field(&words[cell as usize])),
                        Kind::Message => text.write_str(&field(&rows.messages[cell as usize])),
                    };
                }
                self.line.push(',');
                self.line.push_str(text);
            }
            self.line.push('\n');
            self.file.write_all(self.line.as_bytes())?;
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<Finished> {
        self.file.finish()
    }
}

/// Text as one field. What a spreadsheet would take for a formula gets a leading apostrophe.
fn field(text: &str) -> String {
    let formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let guard = if formula { "'" } else { "" };
    // Semicolons and tabs separate fields in some locales, where they could start a new cell.
    if text.is_empty() || text.contains([',', '"', '\n', '\r', ';', '\t']) {
        format!("\"{guard}{}\"", text.replace('"', "\"\""))
    } else {
        format!("{guard}{text}")
    }
}

#[cfg(test)]
mod tests {
    use super::field;

    #[test]
    fn text_stays_text() {
        assert_eq!(field("voice"), "voice");
        assert_eq!(field("=1+1"), "'=1+1");
        assert_eq!(field(" @SUM(A1)"), "' @SUM(A1)");
        assert_eq!(field("=HYPERLINK(\"x\",1)"), "\"'=HYPERLINK(\"\"x\"\",1)\"");
        assert_eq!(field("a;=b"), "\"a;=b\"");
        assert_eq!(field(""), "\"\"");
    }
}
