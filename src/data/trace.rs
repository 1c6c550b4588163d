//! Streams a file of gaps, timestamps, counts or packets into a [`Trace`](crate::queueing::Trace).
//!
//! | module | its job |
//! | --- | --- |
//! | `format`, `keep` | what the experiment says of the file |
//! | `reading` | what was read, and in messages why not |
//! | `record` | one row or line of text |
//! | `records` | tells a table from a log, from the times that `survey` finds in the first lines |
//! | `selection`, `names`, `choice`, `header`, `unread` | a table's records: from which columns, and which rows |
//! | `log` | a log's records |
//! | `events` | records to a trace |
//! | `held` | numbers in memory to a trace |
//! | `packets` | a capture to a trace |
//! | `stored` | what a result folder keeps of a capture |

mod choice;
mod events;
mod format;
mod header;
mod held;
mod keep;
mod log;
mod names;
mod packets;
mod reading;
mod record;
mod records;
mod selection;
pub(crate) mod stored;
mod survey;
#[cfg(test)]
mod tests;
mod unread;

use super::content::{Input, Kind};
use super::error::{DataError, quoted};
use super::workbook::{self, Midnight, Sheet};
pub(crate) use format::{Holds, Scale, TraceFormat};
pub(crate) use held::Held;
pub(crate) use keep::{Condition, Wanted};
pub(crate) use reading::{LoadedTrace, ReadTrace};

pub(crate) fn read_trace(
    input: Input<'_>,
    format: &TraceFormat,
    scale: Scale,
) -> Result<LoadedTrace, DataError> {
    let kind = input.kind()?;
    if kind != Kind::Archive {
        workbook::refuse_sheet(format.sheet.as_ref())?;
    }
    match kind {
        Kind::Text => events::read(input, None, format, scale),
        Kind::Capture => packets::read(input, format, scale),
        Kind::StoredCells => stored::read(input, format, scale),
        Kind::Archive => {
            let sheet = Sheet::read(input, format.sheet.as_ref(), Midnight::Written)?;
            let loaded = events::read(sheet.input(), Some(Sheet::DELIMITER), format, scale);
            let mut loaded = loaded.map_err(|error| sheet.place(error))?;
            loaded.reading.what = format!("sheet {}, {}", quoted(&sheet.name), loaded.reading.what);
            loaded.warnings = loaded
                .warnings
                .into_iter()
                .map(|doubt| sheet.place(doubt))
                .collect();
            Ok(loaded)
        }
    }
}
