//! How sources, channels and queues feed each other.

use std::collections::{BTreeSet, HashMap};

use super::channel::Supplies;
use super::queue::{Method, QUEUE, QueueSpec};
use super::source::{self, Origin, Role, SourceDraft, SourceSpec, Upstream};
use crate::experiment::columns::Dependence;
use crate::experiment::context::Context;
use crate::experiment::diagnostics::{Diagnostic, Diagnostics};
use crate::experiment::files::DataFiles;
use crate::experiment::reader::{Table, read_all};
use crate::experiment::syntax::{Entry, Value};
use crate::experiment::{limits, ordering};

/// The sources and queues as far as they could be read, which is enough to check the names that
/// `[search]` and plots use.
pub(in crate::experiment) struct Network<'n> {
    /// With those of the channels last.
    pub source_names: Vec<&'n str>,
    pub queue_names: Vec<&'n str>,
    inputs: Vec<Option<Vec<usize>>>,
    sources: Vec<SourceDraft>,
    queues: Vec<Option<QueueSpec>>,
    upstream_first: Vec<usize>,
}

pub(in crate::experiment) fn read_network<'n>(
    file: &Table<'n>,
    files: &mut DataFiles<'_>,
    context: &mut Context<'_>,
) -> Network<'n> {
    let errors = context.diagnostics.error_count();
    let [source_entries, channel_entries, queue_entries] =
        ["source", "channel", "queue"].map(|key| named_tables(file, key, context.diagnostics));
    let misspelt = file.mentions("source") && file.get("source").is_none();
    if source_entries.is_empty() && !misspelt && context.diagnostics.error_count() == errors {
        let error = Diagnostic::unplaced("the file has no source");
        context.diagnostics.error(
            error.help("add a [source.NAME] table; `slotlab new` writes a file to start from"),
        );
    }
    let names = |entries: &'n [Entry]| {
        entries
            .iter()
            .map(|entry| entry.key.as_str())
            .collect::<Vec<_>>()
    };
    let (source_names, queue_names) = (names(source_entries), names(queue_entries));
    let channel_names = names(channel_entries);
    check_channel_names(channel_entries, &source_names, context);
    let supplies = Supplies {
        sources: &source_names,
        channels: &channel_names,
    };

    let (mut inputs, mut queues) = (Vec::new(), Vec::new());
    for entry in queue_entries {
        let place = context.diagnostics.table_name("queue", &entry.key);
        let table = QUEUE.open(&entry.node, &place, context);
        let own = table
            .as_ref()
            .and_then(|table| read_inputs(table, source_entries, supplies, context.diagnostics));
        queues.push(table.and_then(|table| {
            QueueSpec::read(&entry.key, &table, own.as_deref(), supplies, context)
        }));
        inputs.push(own);
    }
    let streams = |queue: usize| {
        Some(
            inputs[queue]
                .as_ref()?
                .iter()
                .map(|&source| source_names[source])
                .collect(),
        )
    };
    let upstream = Upstream {
        queues: &queue_names,
        streams: &streams,
    };
    let sources = (source_entries.iter().map(|entry| (entry, Role::Source)))
        .chain(channel_entries.iter().map(|entry| (entry, Role::Channel)))
        .map(|(entry, role)| source::read(entry, role, &upstream, files, context))
        .collect();

    let mut network = Network {
        source_names: [source_names, channel_names].concat(),
        queue_names,
        inputs,
        sources,
        queues,
        upstream_first: Vec::new(),
    };
    let needs: Vec<Vec<usize>> = (0..queue_entries.len())
        .map(|queue| {
            network
                .inputs(queue)
                .unwrap_or_default()
                .iter()
                .filter_map(|&source| network.feeder(source))
                .collect()
        })
        .collect();
    let ordering = ordering::order(&needs);
    for cycle in &ordering.cycles {
        let along_the_flow: Vec<usize> = cycle.iter().rev().copied().collect();
        let text = ordering::cycle_text(&along_the_flow, |queue| network.queue_names[queue]);
        let entry = &queue_entries[cycle[0]];
        let span = &entry.node.get("input").unwrap_or(&entry.node).span;
        let error = Diagnostic::new(
            span,
            format!("these queues feed each other in a cycle: {text}"),
        );
        context.diagnostics.error(
            error.help("cells may only flow forward: remove one of the `departures` inputs"),
        );
    }
    network.upstream_first = ordering.sequence;
    network.warn_of_shared_ancestors(context.diagnostics);
    network.warn_of_unused_channels(context.diagnostics);
    network
}

/// A channel shares the table `sources` with the sources, and a queue's `channel` with the parameters.
fn check_channel_names(channels: &[Entry], sources: &[&str], context: &mut Context<'_>) {
    for Entry { key, key_span, .. } in channels {
        let other = match (sources.contains(&key.as_str()), context.names.position(key)) {
            (true, _) => "a source",
            (_, Some(_)) => "a parameter",
            _ => continue,
        };
        let error = Diagnostic::new(
            key_span,
            format!("`{key}` names both a channel and {other}"),
        );
        context.diagnostics.error(error.help("rename one of them"));
    }
}

/// The tables `[key.NAME]`.
fn named_tables<'n>(file: &Table<'n>, key: &str, diagnostics: &mut Diagnostics) -> &'n [Entry] {
    let Some(node) = file.get(key) else {
        return &[];
    };
    let entries = node
        .entries(&format!("tables named like [{key}.NAME]"), diagnostics)
        .unwrap_or_default();
    let nameless = entries.iter().any(|entry| {
        ["kind", "service"].contains(&entry.key.as_str())
            && !matches!(entry.node.value, Value::Table(_))
    });
    let error = if nameless {
        Diagnostic::new(&node.span, format!("a {key} needs a name"))
            .help(format!("write [{key}.NAME]"))
    } else if let Some(entry) = entries.get(limits::ENTRIES) {
        Diagnostic::new(
            &entry.key_span,
            format!(
                "there are too many of [{key}.NAME]: the limit is {}",
                limits::ENTRIES
            ),
        )
    } else {
        for entry in entries
            .iter()
            .filter(|entry| entry.key.trim().is_empty() || entry.key.contains(char::is_control))
        {
            diagnostics.error(Diagnostic::new(
                &entry.key_span,
                format!("a {key}'s name cannot be blank or hold control characters"),
            ));
        }
        return entries;
    };
    diagnostics.error(error);
    &[]
}

fn read_inputs(
    table: &Table<'_>,
    sources: &[Entry],
    Supplies {
        sources: names,
        channels,
    }: Supplies<'_>,
    diagnostics: &mut Diagnostics,
) -> Option<Vec<usize>> {
    if sources.is_empty() {
        return None;
    }
    let Some(node) = table.get("input") else {
        let inputs: Vec<usize> = (0..sources.len())
            .filter(|&source| !source::is_departures(&sources[source]))
            .collect();
        if inputs.is_empty() && !table.mentions("input") {
            let error = Diagnostic::new(&table.span, format!("{} has no input", table.place));
            diagnostics.error(
                error.help("a `departures` source feeds only the queues that list it in `input`"),
            );
        }
        return Some(inputs).filter(|inputs| !inputs.is_empty() && !table.mentions("input"));
    };
    let mut seen = BTreeSet::new();
    read_all(node.at_least_one("a source's name", diagnostics)?, |name| {
        if let Value::Text(text) = &name.value
            && channels.contains(&text.as_str())
            && !names.contains(&text.as_str())
        {
            let error = Diagnostic::new(&name.span, format!("`{text}` is a channel, not a source"));
            return diagnostics.reject(error.help("name it in the queue's `channel`"));
        }
        let source = name.reference("source", names, diagnostics)?;
        if !seen.insert(source) {
            let error = Diagnostic::new(&name.span, format!("`{}` is listed twice", names[source]));
            return diagnostics.reject(error.help("for several like sources, give it `copies`"));
        }
        Some(source)
    })
}

impl Network<'_> {
    /// `None`, here and below, stands for a mistake that is already reported.
    pub fn inputs(&self, queue: usize) -> Option<&[usize]> {
        self.inputs[queue].as_deref()
    }

    pub fn methods(&self, queue: usize) -> Option<&[Method]> {
        self.queues[queue]
            .as_ref()
            .map(|queue| queue.methods.as_slice())
    }

    /// The queue whose departures this source is.
    fn feeder(&self, source: usize) -> Option<usize> {
        match self.sources[source].origin {
            Some(Origin::Departures { queue, .. }) => Some(queue),
            _ => None,
        }
    }

    /// A queue that was meant to stand behind such a channel would be served in every slot.
    fn warn_of_unused_channels(&self, diagnostics: &mut Diagnostics) {
        for (position, draft) in self.sources.iter().enumerate() {
            let may_use = |queue: &Option<QueueSpec>| {
                queue
                    .as_ref()
                    .is_none_or(|queue| queue.channel == Some(position))
            };
            if draft.role == Role::Channel
                && !self.queues.is_empty()
                && !self.queues.iter().any(may_use)
            {
                let message = format!(
                    "no queue uses the channel `{}`",
                    self.source_names[position]
                );
                diagnostics
                    .warn(Diagnostic::unplaced(message).help("name it in a queue's `channel`"));
            }
        }
    }

    /// A shared queue means shared sources, so it is enough to follow the sources that are not departures.
    fn warn_of_shared_ancestors(&self, diagnostics: &mut Diagnostics) {
        let mut roots = vec![BTreeSet::new(); self.queues.len()];
        for &queue in &self.upstream_first {
            let (mut reached_through, mut shared) = (HashMap::new(), None);
            for &input in self.inputs(queue).unwrap_or_default() {
                let own = BTreeSet::from([input]);
                for &root in self.feeder(input).map_or(&own, |feeder| &roots[feeder]) {
                    shared = shared.or(reached_through
                        .insert(root, input)
                        .map(|earlier| [earlier, input, root]));
                }
            }
            roots[queue] = reached_through.into_keys().collect();
            if let Some(sources) =
                shared.filter(|_| self.methods(queue) != Some(&[Method::Simulation]))
            {
                let ([first, second, root], name) = (
                    sources.map(|source| self.source_names[source]),
                    self.queue_names[queue],
                );
                let message = format!(
                    "the inputs `{first}` and `{second}` of queue `{name}` share the ancestor `{root}`, but are treated as independent"
                );
                diagnostics.warn(
                    Diagnostic::unplaced(message)
                        .help("the `simulation` method keeps inputs dependent where they come from one upstream queue"),
                );
            }
        }
    }

    /// Gives each source and queue the dependence of all that is upstream of it.
    pub fn finish(self) -> Option<(Vec<SourceSpec>, Vec<QueueSpec>)> {
        let spec = |(name, draft): (&str, SourceDraft)| {
            let (record, origin) = (draft.record?, draft.origin?);
            let of_files = match &origin {
                Origin::Trace { spec } => spec.files.dependence,
                _ => Dependence::NONE,
            };
            Some(SourceSpec {
                name: name.to_owned(),
                role: draft.role,
                origin,
                dependence: record.dependence() | of_files,
                record,
            })
        };
        let mut sources: Vec<SourceSpec> = self
            .source_names
            .into_iter()
            .zip(self.sources)
            .map(spec)
            .collect::<Option<_>>()?;
        let mut queues: Vec<QueueSpec> = self.queues.into_iter().collect::<Option<_>>()?;
        for &position in &self.upstream_first {
            let queue = &mut queues[position];
            let inherited: Dependence = queue
                .supplies()
                .map(|source| sources[source].dependence)
                .collect();
            queue.dependence = queue.dependence | inherited;
            queue.dependence_but_capacity = queue.dependence_but_capacity | inherited;
            for source in &mut sources {
                if matches!(source.origin, Origin::Departures { queue, .. } if queue == position) {
                    source.dependence = source.dependence | queue.dependence;
                }
            }
        }
        Some((sources, queues))
    }
}
