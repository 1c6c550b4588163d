//! Reading the files that users bring: tables of cases, and traces as text, workbooks or packet captures.
//!
//! Each layer uses the ones above it:
//!
//! | module | turns | into |
//! | --- | --- | --- |
//! | `content` | a file, perhaps gzipped | its bytes, and their kind |
//! | `text` | bytes | text |
//! | `lines` | text | numbered lines, without blanks |
//! | `cells` | a line | its cells |
//! | `number`, `time` | a cell | an exact decimal |
//! | `layout` | the first lines | the delimiter, and where the data starts |
//! | `workbook` | a sheet | delimited text |
//! | `capture` | pcap or pcapng | packets, and the fields of their headers |
//! | `slots` | times and sizes | cells per slot |
//! | `table`, `trace` | all of a file | typed columns; a trace |

mod capture;
mod cells;
mod content;
mod error;
mod layout;
mod lines;
mod number;
mod pick;
mod slots;
mod table;
mod text;
mod time;
mod trace;
mod workbook;

pub(crate) use content::{Input, Kind};
pub(crate) use error::DataError;
pub(crate) use pick::Pick;
pub(crate) use table::{Table, Values};
pub(crate) use text::decode;
pub(crate) use time::Pattern;
pub(crate) use trace::{
    Condition, Held, Holds, LoadedTrace, ReadTrace, Scale, TraceFormat, Wanted, read_trace, stored,
};
