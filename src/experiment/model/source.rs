//! `[source.NAME]` and `[channel.NAME]`

use super::definition::open_by_kind;
use super::kinds;
use super::record::Record;
use super::resolved::{Fit, ResolvedSource};
use super::trace::{self, TraceSpec};
use crate::experiment::columns::Dependence;
use crate::experiment::context::Context;
use crate::experiment::diagnostics::{Diagnostic, in_words};
use crate::experiment::fault::Fault;
use crate::experiment::files::DataFiles;
use crate::experiment::reader::Table;
use crate::experiment::syntax::Entry;
use crate::queueing::FitRule;

/// What the cells of a source are to a queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Arrivals.
    Source,
    /// Opportunities to serve.
    Channel,
}

impl Role {
    /// The key of its tables in the file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Source => "source",
            Self::Channel => "channel",
        }
    }
}

#[derive(Debug)]
pub(crate) struct SourceSpec {
    pub name: String,
    pub role: Role,
    pub origin: Origin,
    /// What it varies with, through any queues upstream too.
    pub dependence: Dependence,
    pub(in crate::experiment) record: Record<ResolvedSource>,
}

impl SourceSpec {
    /// As messages name it: "channel `gate`".
    pub fn place(&self) -> String {
        in_words(self.role.name(), &self.name)
    }

    /// The kind in words: "an interrupted Bernoulli process".
    pub fn about(&self) -> &'static str {
        self.record.kind.about
    }

    pub(in crate::experiment) fn resolve(&self, point: &[f64]) -> Result<ResolvedSource, Fault> {
        let mut resolved = self.record.evaluate(point)?;
        if let (Origin::Trace { spec }, ResolvedSource::Trace { file, .. }) =
            (&self.origin, &mut resolved)
        {
            *file = spec.files.position_at(point).ok_or_else(|| {
                Fault::unsuitable("file", "`where` keeps no point with this file")
            })?;
        }
        Ok(resolved)
    }
}

/// Where a source's cells come from. It is the same at every point.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    Model,
    /// `stream` is a position in that queue's inputs, and `None` if it has only one.
    Departures {
        queue: usize,
        stream: Option<usize>,
        fit: Fit,
    },
    Trace {
        spec: Box<TraceSpec>,
    },
}

/// What a source needs to know of the queues: their names, and the names of their inputs if those are right.
pub(super) struct Upstream<'u> {
    pub queues: &'u [&'u str],
    pub streams: &'u dyn Fn(usize) -> Option<Vec<&'u str>>,
}

/// A source as far as it could be read. Its origin is enough to find cycles.
pub(super) struct SourceDraft {
    pub role: Role,
    pub origin: Option<Origin>,
    pub record: Option<Record<ResolvedSource>>,
}

/// Whether the source is left out of a queue's default inputs.
pub(super) fn is_departures(entry: &Entry) -> bool {
    entry
        .node
        .get("kind")
        .is_some_and(|kind| kind.is_text(kinds::DEPARTURES))
}

pub(super) fn read(
    entry: &Entry,
    role: Role,
    upstream: &Upstream<'_>,
    files: &mut DataFiles<'_>,
    context: &mut Context<'_>,
) -> SourceDraft {
    let place = context.diagnostics.table_name(role.name(), &entry.key);
    let opened = match (role, entry.node.get("kind")) {
        (Role::Source, _) => open_by_kind(
            &entry.node,
            &place,
            (kinds::SOURCES, kinds::SHAPING),
            context,
        ),
        (Role::Channel, Some(kind)) if is_departures(entry) => {
            let error =
                Diagnostic::new(&kind.span, "a channel cannot be the departures of a queue");
            let help = "use another kind; to feed a queue with departures, write [source.NAME]";
            context.diagnostics.reject(error.help(help))
        }
        (Role::Channel, _) => open_by_kind(
            &entry.node,
            &place,
            (kinds::channels(), kinds::SHAPING),
            context,
        ),
    };
    let Some((kind, table)) = opened else {
        return SourceDraft {
            role,
            origin: None,
            record: None,
        };
    };
    let origin = match kind.name {
        kinds::DEPARTURES => read_departures(&table, upstream, context),
        kinds::TRACE => trace::read(&entry.key, &table, files, context)
            .map(|spec| Origin::Trace { spec: spec.into() }),
        _ => Some(Origin::Model),
    };
    SourceDraft {
        role,
        origin,
        record: Record::read(kind, kinds::SHAPING, &table, context),
    }
}

fn read_departures(
    table: &Table<'_>,
    upstream: &Upstream<'_>,
    context: &mut Context<'_>,
) -> Option<Origin> {
    let diagnostics = &mut *context.diagnostics;
    let fit = table.or_default("fit", Fit::Mmbp(FitRule::default()), |node| {
        node.keyword("fit", Fit::NAMED, diagnostics)
    });
    let queue = table
        .get("of")?
        .reference("queue", upstream.queues, diagnostics)?;
    let streams = (upstream.streams)(queue)?;
    let what = format!("input of queue `{}`", upstream.queues[queue]);
    let stream = table.optional("stream", |node| {
        node.reference(&what, &streams, diagnostics)
    })?;
    Some(Origin::Departures {
        queue,
        stream: stream.filter(|_| streams.len() > 1),
        fit: fit?,
    })
}
