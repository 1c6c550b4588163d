//! Running the command in a temporary folder, and reading what it wrote.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use polars::prelude::{AnyValue, ParquetReader, SerReader};
use serde_json::Value;

/// The name under which `Study::new` saves its experiment.
pub const FILE: &str = "study.toml";

/// A file or folder of this repository.
pub fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// A temporary working folder for the command.
pub struct Study(tempfile::TempDir);

impl Study {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder that holds `experiment` as `study.toml`.
    pub fn new(experiment: &str) -> Self {
        let study = Self::empty();
        study.write(FILE, experiment);
        study
    }

    /// The same after a run that answered every point.
    #[track_caller]
    pub fn solved(experiment: &str) -> Self {
        let study = Self::new(experiment);
        study.run(&[]).expect_code(0);
        study
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).expect(relative)
    }

    /// `slotlab` with `arguments`, not yet started.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_slotlab"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    pub fn slotlab(&self, arguments: &[&str]) -> Output {
        self.command(arguments).output().unwrap().into()
    }

    /// `slotlab run study.toml` with further flags.
    pub fn run(&self, flags: &[&str]) -> Output {
        self.slotlab(&[&["run", FILE], flags].concat())
    }

    /// The default result folder of `study.toml`.
    pub fn results(&self) -> Results {
        Results(self.path("results/study"))
    }

    /// A table of `results`, such as `"queues"`.
    #[track_caller]
    pub fn table(&self, name: &str) -> Vec<Row> {
        self.results().table(name)
    }

    #[track_caller]
    pub fn summary(&self) -> Value {
        self.results().summary()
    }
}

#[derive(Debug)]
pub struct Output {
    /// `None` if a signal ended the process.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<std::process::Output> for Output {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self {
            code: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Output {
    #[track_caller]
    pub fn expect_code(self, code: i32) -> Self {
        assert_eq!(
            self.code,
            Some(code),
            "stdout:\n{}\nstderr:\n{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn expect_stdout(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text),
            "no {text:?} in:\n{}",
            self.stdout
        );
        self
    }

    #[track_caller]
    pub fn expect_stderr(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "no {text:?} in:\n{}",
            self.stderr
        );
        self
    }
}

/// A result folder.
pub struct Results(pub PathBuf);

impl Results {
    #[track_caller]
    pub fn table(&self, name: &str) -> Vec<Row> {
        let file = File::open(self.0.join(format!("{name}.parquet"))).expect(name);
        let frame = ParquetReader::new(file).finish().unwrap();
        let row = |index| {
            let cells = frame
                .columns()
                .iter()
                .map(|column| (column.name().to_string(), cell(column.get(index).unwrap())));
            Row(cells.collect())
        };
        (0..frame.height()).map(row).collect()
    }

    #[track_caller]
    pub fn summary(&self) -> Value {
        serde_json::from_slice(&fs::read(self.0.join("summary.json")).unwrap()).unwrap()
    }

    /// The counts of jobs: total, computed, cached and failed.
    #[track_caller]
    pub fn jobs(&self) -> [u64; 4] {
        let summary = self.summary();
        ["total", "computed", "cached", "failed"]
            .map(|name| summary["jobs"][name].as_u64().unwrap())
    }

    /// The contents of every Parquet and CSV file, by name.
    #[track_caller]
    pub fn table_bytes(&self) -> BTreeMap<String, Vec<u8>> {
        let paths = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().path());
        let tables = paths.filter(|path| {
            path.extension()
                .is_some_and(|end| end == "parquet" || end == "csv")
        });
        tables
            .map(|path| {
                (
                    path.file_name().unwrap().to_str().unwrap().to_owned(),
                    fs::read(&path).unwrap(),
                )
            })
            .collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Null,
    Integer(i64),
    Float(f64),
    Text(String),
}

fn cell(value: AnyValue) -> Cell {
    match value {
        AnyValue::Null => Cell::Null,
        AnyValue::Int64(value) => Cell::Integer(value),
        AnyValue::Float64(value) => Cell::Float(value),
        other => Cell::Text(
            other
                .get_str()
                .expect("a column of Int64, Float64 or text")
                .to_owned(),
        ),
    }
}

/// The cells of a row, by column. The accessors panic if there is no such column.
#[derive(Clone, Debug, PartialEq)]
pub struct Row(pub BTreeMap<String, Cell>);

impl Row {
    #[track_caller]
    pub fn cell(&self, column: &str) -> &Cell {
        let Some(cell) = self.0.get(column) else {
            panic!("no column {column} in {self:?}")
        };
        cell
    }

    /// `None` for a null.
    #[track_caller]
    pub fn optional_number(&self, column: &str) -> Option<f64> {
        match *self.cell(column) {
            Cell::Null => None,
            Cell::Integer(value) => Some(value as f64),
            Cell::Float(value) => Some(value),
            Cell::Text(_) => panic!("{column} is text in {self:?}"),
        }
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        let Some(number) = self.optional_number(column) else {
            panic!("{column} is null in {self:?}")
        };
        number
    }

    /// Empty for a null.
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        match self.cell(column) {
            Cell::Null => "",
            Cell::Text(text) => text,
            _ => panic!("{column} is a number in {self:?}"),
        }
    }
}

/// Asserts that `actual` is within a relative `tolerance` of `expected`.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance * expected.abs(),
        "{actual:e} is not within {tolerance:e} of {expected:e}"
    );
}
