//! The traces of an experiment, each read once for each slot length and cell size.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use crate::data::stored::{self, PackedCells};
use crate::data::{self, DataError, Input, Kind, LoadedTrace, ReadTrace, Scale, TraceFormat};
use crate::experiment::{Experiment, Origin, ResolvedSource, SourceSpec};
use crate::queueing::Trace;
use crate::sync::lock;

/// A sweep over files or slot lengths lets go of its oldest traces past this many.
const MOST_KEPT: usize = 32;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub(crate) struct TraceError {
    /// `file` or `data`.
    pub field: &'static str,
    /// As the experiment writes it.
    file: String,
    problem: String,
}

type Wanted = (PathBuf, TraceFormat, Scale);
type Loading = Arc<OnceLock<Result<LoadedTrace, DataError>>>;
/// A source, the position of its file, and the bits of a scale, which sort as its positive numbers do.
type ReadingKey = (String, usize, [Option<u64>; 2]);

#[derive(Default)]
pub(super) struct Traces {
    kept: Mutex<Vec<(Wanted, Loading)>>,
    /// The cells of captures that are no longer kept.
    packed: Mutex<BTreeSet<PackedCells>>,
    readings: Mutex<BTreeMap<ReadingKey, ReadTrace>>,
    warnings: Mutex<BTreeSet<String>>,
}

impl Traces {
    /// `None` for a source that is not a trace.
    pub fn load(
        &self,
        source: &SourceSpec,
        resolved: &ResolvedSource,
    ) -> Option<Result<Trace, TraceError>> {
        let (
            Origin::Trace { spec },
            &ResolvedSource::Trace {
                file: position,
                scale,
                ..
            },
        ) = (&source.origin, resolved)
        else {
            return None;
        };
        let file = &spec.files.all()[position].file;
        let error = |problem: &DataError| {
            let (field, file) = match file.held {
                Some(_) => ("data", format!("`data` of {}", source.place())),
                None => ("file", file.written.clone()),
            };
            let problem = problem.to_string();
            TraceError {
                field,
                file,
                problem,
            }
        };
        let loading = self.loading((file.path.clone(), spec.format.clone(), scale));
        let loaded = match loading.get_or_init(|| match &file.held {
            Some(held) => held.read(&spec.format, scale),
            None => data::read_trace(Input::Path(&file.path), &spec.format, scale),
        }) {
            Ok(loaded) => loaded,
            Err(problem) => return Some(Err(error(problem))),
        };
        let key = (spec.source.clone(), position, scale.bits());
        lock(&self.readings).entry(key).or_insert_with(|| {
            let warnings = loaded
                .warnings
                .iter()
                .map(|warning| error(warning).to_string());
            lock(&self.warnings).extend(warnings);
            ReadTrace {
                source: spec.source.clone(),
                file: file.written.clone(),
                scale,
                reading: loaded.reading.clone(),
            }
        });
        Some(Ok(loaded.trace.clone()))
    }

    fn loading(&self, wanted: Wanted) -> Loading {
        let mut kept = lock(&self.kept);
        if let Some((_, loading)) = kept.iter().find(|(known, _)| *known == wanted) {
            return Arc::clone(loading);
        }
        // One that is still being read stays, or its cells would never be packed.
        let oldest = kept.iter().position(|(_, loading)| loading.get().is_some());
        let dropped = oldest
            .filter(|_| kept.len() >= MOST_KEPT)
            .map(|oldest| kept.remove(oldest));
        let loading = Loading::default();
        kept.push((wanted, Arc::clone(&loading)));
        drop(kept);
        let packed = dropped.as_ref().and_then(pack_if_capture);
        lock(&self.packed).extend(packed);
        loading
    }

    /// Those so far: by source, in the order of the experiment, then by file and scale.
    pub fn readings(&self, experiment: &Experiment) -> Vec<ReadTrace> {
        let mut readings: Vec<_> = lock(&self.readings).values().cloned().collect();
        readings.sort_by_key(|read| {
            experiment
                .sources
                .iter()
                .position(|source| source.name == read.source)
        });
        readings
    }

    /// The cells per slot of every reading of a capture so far.
    pub fn packed_captures(&self) -> BTreeSet<PackedCells> {
        let mut packed = lock(&self.packed).clone();
        packed.extend(lock(&self.kept).iter().filter_map(pack_if_capture));
        packed
    }

    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).iter().cloned().collect()
    }
}

fn pack_if_capture(((path, format, scale), loading): &(Wanted, Loading)) -> Option<PackedCells> {
    let loaded = loading.get()?.as_ref().ok()?;
    let is_capture = matches!(Input::Path(path).kind(), Ok(Kind::Capture));
    is_capture.then(|| PackedCells {
        capture: path.clone(),
        bytes: stored::pack(format, *scale, loaded),
    })
}
