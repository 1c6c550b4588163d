//! The traces of an experiment, each read once for each slot length.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use crate::data::{self, TraceFormat};
use crate::experiment::{Origin, ResolvedSource};
use crate::queueing::Trace;
use crate::sync::lock;

/// A sweep over the slot length lets go of its oldest traces past this many.
const MOST_KEPT: usize = 32;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{file}: {problem}")]
pub(crate) struct TraceError {
    /// As the experiment writes it.
    file: String,
    problem: String,
}

type Loading = Arc<OnceLock<Result<Trace, TraceError>>>;

#[derive(Default)]
pub(super) struct Traces {
    kept: Mutex<Vec<((PathBuf, TraceFormat), Loading)>>,
    warnings: Mutex<BTreeSet<String>>,
}

impl Traces {
    /// `None` for a source that is not a trace.
    pub fn load(
        &self,
        origin: &Origin,
        resolved: &ResolvedSource,
    ) -> Option<Result<Trace, TraceError>> {
        let (
            Origin::Trace {
                file,
                holds,
                column,
            },
            ResolvedSource::Trace { slot, .. },
        ) = (origin, resolved)
        else {
            return None;
        };
        let format = TraceFormat {
            holds: *holds,
            slot: *slot,
            column: column.clone(),
        };
        let error = |problem: &data::DataError| TraceError {
            file: file.written.clone(),
            problem: problem.to_string(),
        };
        let read = || {
            let loaded =
                data::load_trace(&file.path, &format).map_err(|problem| error(&problem))?;
            lock(&self.warnings).extend(
                loaded
                    .warnings
                    .iter()
                    .map(|warning| error(warning).to_string()),
            );
            Ok(loaded.trace)
        };
        Some(
            self.loading((file.path.clone(), format.clone()))
                .get_or_init(read)
                .clone(),
        )
    }

    fn loading(&self, wanted: (PathBuf, TraceFormat)) -> Loading {
        let mut kept = lock(&self.kept);
        if let Some((_, loading)) = kept.iter().find(|(known, _)| *known == wanted) {
            return Arc::clone(loading);
        }
        if kept.len() == MOST_KEPT {
            kept.remove(0);
        }
        let loading = Loading::default();
        kept.push((wanted, Arc::clone(&loading)));
        loading
    }

    pub fn warnings(&self) -> Vec<String> {
        lock(&self.warnings).iter().cloned().collect()
    }
}
